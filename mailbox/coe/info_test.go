package coe_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/ecat-slave/ecat-slave/mailbox"
	"github.com/ecat-slave/ecat-slave/mailbox/coe"
	"github.com/ecat-slave/ecat-slave/od"
)

func text(s string) string { return fmt.Sprintf("%x", s) }

func TestListsPickObjectsByAccess(t *testing.T) {
	d := start(t, coe.Options{})
	d.ask("0080 01000000 0000", "0080 02000000 0000 1a00 0200 0300 0000 0100")
	d.ask("0080 01000000 0200", "0080 02000000 0200 0070 0170")
	d.ask("0080 01000000 0300", "0080 02000000 0300 f310 321c 0060")
	d.ask("0080 01000000 0400", "0080 02000000 0400")
	d.ask("0080 01000000 0500", "0080 02000000 0500 0020")
}

func TestIDNsDoNotShowInCoE(t *testing.T) {
	idn := od.Object{Index: 0x8001, Kind: od.Channels, Entries: []od.Spec{{Type: od.Uint16, Access: rw | od.Backup}}}
	d := start(t, coe.Options{}, idn)
	d.ask("0080 01000000 0400", "0080 02000000 0400")
	d.ask("0080 03000000 0180", "0080 07000000 00000206")
	d.ask("0080 05000000 0180 00 00", "0080 07000000 00000206")
	d.refused(up(0x8001, 0), 0x06020000, "sdo-no-object", "no object 0x8001")
	d.refused(down(0x8001, 0, "0100"), 0x06020000, "sdo-no-object", "no object 0x8001")
}

func TestListComesInFragmentsThatSplitNoIndex(t *testing.T) {
	for size, options := range map[int]coe.Options{33: {}, 128: {ListFragment: 20}} {
		d := start(t, options)
		d.Restart(128, size, false)
		d.Send(mailbox.CoE, hex("0080 01000000 0100"))
		d.Same(d.Take(), "1a00 0000 00 13 0080 82000200 0100 0010 0110 0810 1010 1110 1810 f310 0016 0116")
		d.Same(d.Take(), "1a00 0000 00 23 0080 82000100 001a 001c 121c 131c 321c 0020 0120 0220 0320 0420")
		d.Same(d.Take(), "1400 0000 00 33 0080 02000000 0520 0620 0720 0820 0060 0070 0170")
		d.Silent()
	}
}

func TestNewRequestCancelsTheFragmentsNotYetPosted(t *testing.T) {
	d := start(t, coe.Options{ListFragment: 4})
	d.Send(mailbox.CoE, hex("0080 01000000 0100"))
	d.ask(up(0x1001, 0), "0080 82000d00 0100 0010")
	d.next("0030 4f 011000 00000000")
	d.Silent()
}

func TestObjectDescriptions(t *testing.T) {
	d := start(t, coe.Options{})
	d.ask("0080 03000000 0010", "0080 04000000 0010 0700 00 07"+text("Device type"))
	d.ask("0080 03000000 121c", "0080 04000000 121c 0600 02 08")
	d.ask("0080 03000000 321c", "0080 04000000 321c 2900 20 09"+text("SM output parameter"))
}

func TestEntryDescriptionHasOnlyWhatWasAskedForAndExists(t *testing.T) {
	d := start(t, coe.Options{})
	d.ask("0080 05000000 0020 00 07", "0080 06000000 0020 00 00 0300 1000 3f02"+text("Limited"))
	d.ask("0080 05000000 0020 00 78", "0080 06000000 0020 00 78 0300 1000 3f02 00002600 0500 f6ff 0a00"+text("Limited"))
	d.ask("0080 05000000 0020 00 40", "0080 06000000 0020 00 40 0300 1000 3f02 0a00"+text("Limited"))
	d.ask("0080 05000000 0620 01 78", "0080 06000000 0620 01 10 0100 0100 3f00 01"+text("Flag"))
	d.ask("0080 05000000 0120 00 78", "0080 06000000 0120 00 00 0f00 ffff 3f00"+text("Blob"))
	d.ask("0080 05000000 0016 0a 00", "0080 06000000 0016 0a 00 0700 2000 0f00")
}

func TestHoleIsDescribedAsEmpty(t *testing.T) {
	start(t, coe.Options{}).ask("0080 05000000 321c 07 7f", "0080 06000000 321c 07 00 0000 0000 0000")
}

func TestEnumerationIsFoundThroughItsEntrysType(t *testing.T) {
	d := start(t, coe.Options{})
	d.ask("0080 05000000 0520 00 00", "0080 06000000 0520 00 00 0008 0800 3f00"+text("Mode"))
	d.has(0x0800, 0, "02")
	d.has(0x0800, 2, "04000000"+text("off"))
	d.set(0x2005, 0, "04")
}

func TestLongNameIsCutOrSentInFragments(t *testing.T) {
	long := variable(0x3000, strings.Repeat("n", 112), od.Spec{Type: od.Uint8})
	start(t, coe.Options{}, long).ask("0080 03000000 0030", "0080 04000000 0030 0500 00 07"+text(long.Name[:110]))
	d := start(t, coe.Options{WholeNames: true}, long)
	d.ask("0080 03000000 0030", "0080 84000100 0030 0500 00 07"+text(long.Name[:110]))
	d.next("0080 04000000" + text("nn"))
}

func TestInformationErrors(t *testing.T) {
	d := start(t, coe.Options{})
	for _, c := range []struct{ request, code, rule string }{
		{"01000000 0600", "00000106", "sdo-info-list"},
		{"03000000 5555", "00000206", "sdo-no-object"},
		{"05000000 5555 00 00", "00000206", "sdo-no-object"},
		{"05000000 1810 05 00", "11000906", "sdo-no-subindex"},
	} {
		d.ask("0080"+c.request, "0080 07000000"+c.code)
		d.Found(c.rule, "SDO information")
	}
}
