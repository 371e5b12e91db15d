package sii_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/ecat-slave/ecat-slave/internal/testenv"
	"github.com/ecat-slave/ecat-slave/sii"
)

func Example() {
	image, _ := sii.Build(&sii.Description{
		Identity: sii.Identity{Vendor: 0x00E5CA70, Product: 7},
		General:  sii.General{Order: "valve"},
	})
	d, problems := sii.Parse(image)
	fmt.Println(len(image), d.General.Order, d.Product, problems)
	// Output: 2048 valve 7 []
}

func sample() *sii.Description {
	return &sii.Description{
		Config:    sii.Config{0x05, 0x0C, 0x03, 0x44, 0x64, 0, 0x22, 0x11, 0x34, 0x12},
		Identity:  sii.Identity{Vendor: 0x01020304, Product: 5, Revision: 6, Serial: 7},
		Bootstrap: sii.Mailbox{Receive: sii.Area{Start: 0x1000, Length: 0x200}, Send: sii.Area{Start: 0x1200, Length: 0x201}},
		Mailbox:   sii.Mailbox{Receive: sii.Area{Start: 0x1000, Length: 0x80}, Send: sii.Area{Start: 0x1080, Length: 0x81}},
		Protocols: sii.CoE | sii.FoE | sii.VoE, Size: 2048,
		General: sii.General{
			Order: "A", Name: "Bü", Group: "C", CoE: sii.SDO | sii.CompleteAccess, Flags: sii.NoLRW | sii.IDInMemory,
			Current: -2000, Ports: [4]sii.Port{sii.PortMII, sii.PortEBUS, 0, sii.PortMII}, IDAddress: 0x0F80,
		},
		FMMUs:        []sii.FMMU{sii.FMMUOutputs, sii.FMMUInputs, sii.FMMUMailboxStatus},
		SyncManagers: []sii.SyncManager{{Start: 0x1100, Length: 2, Control: 0x64, Enable: sii.SMEnabled | sii.SMOpOnly, Type: sii.SMOutputs}},
		Other:        []sii.Category{{Type: 0x0800, Data: []byte{1, 2}}},
		TxPDOs:       []sii.PDO{{Index: 0x1A00, SM: sii.Unassigned}},
		RxPDOs:       []sii.PDO{{Index: 0x1600, Name: "C", Flags: sii.PDOFixed, Entries: []sii.Entry{{Index: 0x7000, Sub: 1, Name: "A", Type: 6, Bits: 16}}}},
		DCModes:      []sii.DCMode{{Name: "A", Description: "C", Activate: 0x0300, Cycle0: 1, Shift0: -1, Shift1: 3, Sync0Factor: 4, Sync1Factor: 5}},
	}
}

func build(t testing.TB, d *sii.Description) []byte {
	t.Helper()
	image, err := sii.Build(d)
	if err != nil {
		t.Fatal(err)
	}
	return image
}

func TestChecksumMatchesKnownImages(t *testing.T) {
	if zeros, coupler := sii.Checksum(make([]byte, 14)), sii.Checksum(append([]byte{0, 0x0D}, make([]byte, 126)...)); zeros != 0x30 || coupler != 0x46 {
		t.Errorf("got 0x%02X and 0x%02X, want 0x30 and 0x46", zeros, coupler)
	}
}

func TestImageHasTheLayoutOfTheStandard(t *testing.T) {
	image := build(t, sample())
	want := strings.Join([]string{
		"050c034464002211341200000000", fmt.Sprintf("%02x00", sii.Checksum(image)),
		"04030201 05000000 06000000 07000000 0000000000000000",
		"00100002 00120102 00108000 80108100 2c00", strings.Repeat("0000", 0x3E-0x1D), "0f00 0100",
		"0a00 0400 03 0141 0242fc 0143",
		"1e00 1000 03000102 00 21 01 00 0000 00 12 30f8 0000 3110 800f", strings.Repeat("00", 12),
		"2800 0200 010203ff",
		"2900 0400 0011 0200 64 00 09 03",
		"0008 0100 0102",
		"3200 0400 001a 00 ff 00 00 0000",
		"3300 0800 0016 01 00 00 03 1000 0070 01 01 06 10 0000",
		"3c00 0c00 01000000 ffffffff 03000000 0500 0003 0400 01 03 00000000",
		"ffff",
	}, "")
	want = strings.ReplaceAll(want, " ", "")
	if got := fmt.Sprintf("%x", image[:len(want)/2]); got != want || len(image) != 2048 || len(bytes.Trim(image[len(want)/2:], "\xff")) != 0 {
		t.Errorf("got %d bytes\n%s, want\n%s", len(image), got, want)
	}
}

func TestParseInvertsBuild(t *testing.T) {
	name := rapid.StringMatching(`[a-zä°日 ]{0,12}`)
	entry := rapid.Custom(func(t *rapid.T) sii.Entry {
		return sii.Entry{Index: rapid.Uint16().Draw(t, "index"), Name: name.Draw(t, "name"), Bits: rapid.IntRange(0, 255).Draw(t, "bits")}
	})
	pdo := rapid.Custom(func(t *rapid.T) sii.PDO {
		return sii.PDO{Index: rapid.Uint16Min(1).Draw(t, "index"), Name: name.Draw(t, "name"), Entries: rapid.SliceOfN(entry, 0, 8).Draw(t, "entries")}
	})
	testenv.Property(t, func(rt *rapid.T) {
		want := sample()
		want.Size, want.RxPDOs, want.TxPDOs = 8192, rapid.SliceOfN(pdo, 0, 8).Draw(rt, "rx"), rapid.SliceOfN(pdo, 0, 8).Draw(rt, "tx")
		got, problems := sii.Parse(build(t, want))
		if diff := cmp.Diff(*want, got, cmpopts.EquateEmpty()); diff != "" || problems != nil {
			rt.Fatal(diff, problems)
		}
	})
}

func TestCrowdedImageGrowsAndKeepsTheImportantStrings(t *testing.T) {
	d := sample()
	d.General.Name = strings.Repeat("x", 300)
	for i := range 300 {
		d.TxPDOs = append(d.TxPDOs, sii.PDO{Index: 0x1A01 + uint16(i), Entries: []sii.Entry{{Index: 0x6000, Name: fmt.Sprint("Entry ", i)}}})
	}
	image := build(t, d)
	got, problems := sii.Parse(image)
	if len(image) != 8192 || got.Size != 8192 || problems != nil {
		t.Errorf("%d bytes, stated %d, problems %v", len(image), got.Size, problems)
	}
	if len(got.General.Name) != 255 || got.RxPDOs[0].Name != "C" || got.TxPDOs[1].Entries[0].Name != "Entry 0" || got.TxPDOs[300].Entries[0].Name != "" {
		t.Errorf("wrong strings survive: %+v", got.General)
	}
}

func TestDamagedImageGivesWhatItCan(t *testing.T) {
	good := build(t, sample())
	used := sample().Used()
	for _, c := range []struct {
		name, problem string
		image         []byte
		product       uint32
		pdos          int
	}{
		{"erased", "blank", bytes.Repeat([]byte{0xFF}, 2048), 0, 0},
		{"zeroed", "blank", make([]byte, 2048), 0, 0},
		{"short", "fixed area", good[:40], 5, 0},
		{"no categories", "", good[:128], 5, 0},
		{"checksum", "checksum", slices.Concat([]byte{0x99}, good[1:]), 5, 1},
		{"check switched off", "", slices.Concat(good[:14], []byte{0xA4, 0x88}, good[16:]), 5, 1},
		{"no end marker", "end marker", slices.Concat(good[:used-2], make([]byte, 64)), 5, 1},
		{"cut", "past the end", good[:used-8], 5, 1},
		{"half a record", "middle of a record", slices.Concat(good[:used-2], []byte{41, 0, 1, 0, 0, 0, 0xFF, 0xFF}), 5, 1},
	} {
		d, problems := sii.Parse(c.image)
		if d.Product != c.product || len(d.RxPDOs) != c.pdos || (problems == nil) != (c.problem == "") || !strings.Contains(fmt.Sprint(problems), c.problem) {
			t.Errorf("%s: product %d, %d PDOs, problems %q", c.name, d.Product, len(d.RxPDOs), problems)
		}
	}
}

func TestAliasKeepsTheChecksumRight(t *testing.T) {
	image := build(t, sample())
	sii.SetAlias(image, 0xBEEF)
	sii.SetSerial(image, 99)
	if d, problems := sii.Parse(image); d.Config.Alias() != 0xBEEF || d.Serial != 99 || problems != nil {
		t.Errorf("alias 0x%X, serial %d, problems %v", d.Config.Alias(), d.Serial, problems)
	}
}

func TestRealImagesSurviveRebuilding(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(testenv.Shared(t, "vendor-files"), "pairs", "*.bin"))
	rigs, _ := filepath.Glob(filepath.Join(testenv.Shared(t, "silicon"), "rigs", "*", "*.bin"))
	if len(paths) == 0 || len(rigs) == 0 {
		t.Fatal("no images")
	}
	for _, path := range append(paths, rigs...) {
		image, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		want, problems := sii.Parse(image)
		rebuilt := build(t, &want)
		got, _ := sii.Parse(rebuilt)
		got.Size = want.Size
		if diff := cmp.Diff(want, got); diff != "" || problems != nil || !bytes.Equal(image[:0x20], rebuilt[:0x20]) {
			t.Errorf("%s: %v %s", path, problems, diff)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(build(f, sample())[:sample().Used()])
	f.Fuzz(func(t *testing.T, image []byte) {
		d, _ := sii.Parse(image)
		rebuilt, err := sii.Build(&d)
		if err != nil {
			return
		}
		if again, problems := sii.Parse(rebuilt); problems != nil || again.Identity != d.Identity || len(again.RxPDOs) != len(d.RxPDOs) {
			t.Errorf("a rebuilt image differs, or has problems: %v", problems)
		}
	})
}
