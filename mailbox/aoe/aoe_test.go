package aoe_test

import (
	"fmt"
	"testing"

	"github.com/ecat-slave/ecat-slave/mailbox"
	"github.com/ecat-slave/ecat-slave/mailbox/aoe"
	"github.com/ecat-slave/ecat-slave/mailbox/internal/rig"
	"github.com/ecat-slave/ecat-slave/od"
)

const slave, master = "010203040506 E903", "0A0B0C0D0101 0180"

func start(t rig.T) *rig.Talk {
	schema, err := od.NewSchema([]od.Object{
		od.NewRecord(0x2000, "", 0,
			od.Spec{Sub: 1, Type: od.Uint16, Access: od.ReadOnly | od.WritePreOp, Max: []byte{0, 0x40}},
			od.Spec{Sub: 2, Type: od.Octets, Access: od.ReadOnly, Default: make([]byte, 83)}),
	})
	if err != nil {
		t.Fatalf("%v", err)
	}
	return rig.TalkTo(t, aoe.NewServer(od.New(schema), aoe.Info{Name: "a name that is too long", Major: 1, Minor: 2, Build: 3}))
}

func request(command int, data string) string {
	return fmt.Sprintf("%s %s %02X00 0400 %02X000000 00000000 78563412 %s", slave, master, command, len(rig.Hex(data)), data)
}

func reply(command int, code, data string) string {
	return fmt.Sprintf("%s %s %02X00 0500 %02X000000 %s0000 78563412 %s", master, slave, command, len(rig.Hex(data)), code, data)
}

func TestDeviceTellsItsNameAndState(t *testing.T) {
	r := start(t)
	r.Ask(request(1, ""), reply(1, "0000", "00000000 01 02 0300 'a name that is ' 00"))
	r.Ask(request(4, ""), reply(4, "0000", "00000000 0600 0200"))
	r.Phase = od.Op
	r.Ask(request(4, ""), reply(4, "0000", "00000000 0500 0800"))
}

func TestEntriesAndTheNetIdAreWrittenAndRead(t *testing.T) {
	r := start(t)
	r.Ask(request(3, "02F30000 01000020 02000000 3412"), reply(3, "0000", "00000000"))
	r.Ask(request(2, "02F30000 01000020 FF000000"), reply(2, "0000", "00000000 02000000 3412"))
	r.Ask(request(3, "01000000 03000000 06000000 010203040506"), reply(3, "0000", "00000000"))
	r.Ask(request(2, "01000000 03000000 06000000"), reply(2, "0000", "00000000 06000000 010203040506"))
	r.Found()
}

func TestRefusalsCarryADSCodes(t *testing.T) {
	r := start(t)
	for _, c := range []struct {
		command             int
		data, result, found string
	}{
		{2, "00400000 00000000 02000000", "02070000 00000000", "aoe-absent"},
		{2, "02F30000 09000020 02000000", "03070000 00000000", "aoe-absent"},
		{2, "02F30000 00010020 FF000000", "01070000 00000000", "aoe-absent"},
		{2, "02F30000 01000020 01000000", "05070000 00000000", "aoe-refused"},
		{2, "02F30000 02000020 FF000000", "05070000 00000000", "aoe-refused"},
		{3, "02F30000 00000020 01000000 01", "04070000", "aoe-refused"},
		{3, "02F30000 01000020 02000000 FFFF", "06070000", "aoe-refused"},
		{3, "02F30000 01000020 04000000 0000", "05070000", "aoe-refused"},
	} {
		r.Ask(request(c.command, c.data), reply(c.command, "0000", c.result))
		r.Found(c.found)
	}
	r.Phase = od.Op
	r.Ask(request(3, "02F30000 01000020 02000000 0000"), reply(3, "0000", "12070000"))
	r.Ask(request(9, ""), reply(9, "0107", ""))
}

func TestMalformedRequestsAreRefused(t *testing.T) {
	r := start(t)
	r.Ask(slave+master+"0200 0400 0C000000 00000000 78563412", reply(2, "0E00", ""))
	r.Ask(reply(1, "0000", ""), "")
	r.Found("aoe-malformed", "aoe-malformed")
	r.Send(make([]byte, 31))
	r.ExpectError(mailbox.SizeTooShort)
	r.Restart(128, 48, false)
	r.Send(rig.Hex(request(1, "")))
	r.ExpectError(mailbox.NoMemory)
}

func FuzzServer(f *testing.F) {
	f.Add(rig.Script(request(1, ""), request(3, "02F30000 01000020 02000000 3412"), request(2, "01000000 03000000 06000000")))
	f.Fuzz(func(t *testing.T, script []byte) {
		r := start(t)
		r.Play(script)
		r.Ask(request(4, ""), reply(4, "0000", "00000000 0600 0200"))
	})
}

func Example() {
	master := start(rig.Example{})
	master.Send(rig.Hex(request(2, "02F30000 00000020 01000000"))) // read 0x2000:0
	payload, _ := master.Receive()
	fmt.Printf("result % X, length % X, value % X\n", payload[32:36], payload[36:40], payload[40:])
	// Output: result 00 00 00 00, length 01 00 00 00, value 02
}
