package al_test

import (
	"slices"
	"testing"

	"github.com/ecat-slave/ecat-slave/al"
	"github.com/ecat-slave/ecat-slave/od"
	"github.com/ecat-slave/ecat-slave/registers"
)

func TestSafeOpChecksEveryProcessDataSM(t *testing.T) {
	for _, c := range []struct {
		rule, words string
		spoil       func(*rig)
		code        al.StatusCode
		emergency   [5]byte
	}{
		{"sm-length", "SM2 is 6 bytes long, but its PDOs (0x1600, 0x1601) need 4", func(r *rig) { r.SetSM(2, outputsAt, 6, 0x64) }, 0x1D, [5]byte{8, 4, 0, 4, 0}},
		{"sm-length", "SM3 is 1 byte long, but its PDO (0x1A00) needs 2", func(r *rig) { r.SetSM(3, inputsAt, 1, 0x20) }, 0x1E, [5]byte{12, 2, 0, 2, 0}},
		{"sm-length", "no process data is assigned to it", func(r *rig) { r.assign(0x1C12) }, 0x1D, [5]byte{8}},
		{"sm-address", "SM2 starts at 0x1200, but the device has it at 0x1100", func(r *rig) { r.SetSM(2, 0x1200, 4, 0x64) }, 0x1D, [5]byte{9, 0, 0x11, 0, 0x11}},
		{"sm-settings", "it must be three buffers that the master writes", func(r *rig) { r.SetSM(2, outputsAt, 4, 0x60) }, 0x1D, [5]byte{10, 0x24, 0, 1, 0}},
		{"sm-settings", "SM3 has control 0x22, a mailbox", func(r *rig) { r.SetSM(3, inputsAt, 2, 0x22) }, 0x1E, [5]byte{14, 0x20, 0, 1, 0}},
		{"sm-settings", "SM3 is disabled", func(r *rig) { r.Write(registers.SM(3)+registers.SMActivate, 0) }, 0x1E, [5]byte{14, 0x20, 0, 1, 0}},
		{"sm-buffers-overlap", "takes up 0x1100-0x11B3, but SM3 starts at 0x1180", func(r *rig) {
			r.assign(0x1C12, 0x1602)
			r.SetSM(2, outputsAt, 60, 0x64)
		}, 0x1D, [5]byte{8, 60, 0, 60, 0}},
		{"sm-buffers-overlap", "the memory ends at 0x2FFF", func(r *rig) {
			r.assign(0x1C12, 0x1602)
			r.SetSM(2, 0x2F80, 60, 0x64)
		}, 0x1D, [5]byte{8, 60, 0, 60, 0}},
	} {
		t.Run(c.words, func(t *testing.T) {
			r := rigIn(t, al.PreOp)
			c.spoil(r)
			r.expect(al.PreOp, al.NoError)
			r.request(al.SafeOp)
			r.expect(al.PreOp, c.code)
			r.found(c.rule, c.words)
			if len(r.emergencies) > 0 {
				t.Errorf("emergencies by default: %v", r.emergencies)
			}

			r.machine.Options = al.Options{GenericSMCode: true, Emergencies: true}
			r.request(al.SafeOp | ack)
			r.expect(al.PreOp, al.InvalidSM)
			if want := []emergency{{0xA000, c.emergency}}; !slices.Equal(r.emergencies, want) {
				t.Errorf("emergencies: %x, want %x", r.emergencies, want)
			}
		})
	}
}

func TestMasterMayMoveSMsThatHaveOutgrownTheirPlace(t *testing.T) {
	r := rigIn(t, al.PreOp)
	r.assign(0x1C12, 0x1602)
	r.SetSM(2, outputsAt, 60, 0x64)
	r.SetSM(3, 0x1200, 2, 0x20)
	r.reach(al.SafeOp)
	if got := r.Get(0x1200, 2); got != 0x1234 {
		t.Errorf("the moved inputs are %#x", got)
	}
}

func TestLengthFollowsTheAssignmentAtEachSafeOp(t *testing.T) {
	r := rigIn(t, al.SafeOp)
	r.request(al.PreOp)
	r.assign(0x1C13, 0x1A01, 0x1A00)
	r.request(al.SafeOp)
	r.expect(al.PreOp, al.InvalidInputs)
	r.SetSM(3, inputsAt, 3, 0x20)
	r.request(al.SafeOp | ack)
	if got := r.Get(inputsAt, 3); got != 0x1234<<1|1 {
		t.Errorf("17 bits of inputs are packed as %#x", got)
	}
}

func TestEmptySMMayBeDisabledOrOfZeroLength(t *testing.T) {
	for _, setting := range [][]byte{{0, 0x11, 4, 0, 0x64, 0, 0, 0}, {0, 0x11, 0, 0, 0x64, 0, 1, 0}} {
		r := rigIn(t, al.PreOp)
		r.assign(0x1C12)
		r.SetSM(2, 0, 0, 0)
		r.Write(registers.SM(2), setting...)
		r.reach(al.SafeOp)
	}
}

func TestInconsistentMappingIsRefusedByDirection(t *testing.T) {
	for words, c := range map[string]struct {
		index uint16
		value uint64
		code  al.StatusCode
	}{
		"PDO 0x1A07":              {0x1C13, 0x1A07, al.InvalidInputMapping},
		"maps 0x6000:0 as an out": {0x1600, 0x60000010, al.InvalidOutputMapping},
		"there is no such entry":  {0x1A00, 0x60770010, al.InvalidInputMapping},
	} {
		r := rigIn(t, al.PreOp)
		r.assign(c.index, c.value)
		r.request(al.SafeOp)
		r.expect(al.PreOp, c.code)
		r.found("pdo-layout-invalid", words)
	}
}

func TestSMWithoutPDOsTakesTheEEPROMsLengthOrElseTheMasters(t *testing.T) {
	r := rigIn(t, al.PreOp, without(od.FirstRxPDO, od.LastAssignment), func(r *rig) { r.device.Channels[2].Length = 8 })
	r.request(al.SafeOp)
	r.found("sm-length", "SM2 is 4 bytes long, but the device needs 8")
	r.SetSM(2, outputsAt, 8, 0x64)
	r.SetSM(3, inputsAt, 11, 0x20)
	r.request(al.SafeOp | ack)
	r.expect(al.SafeOp, al.NoError)
	if !r.Write(outputsAt, make([]byte, 8)...) || r.Read(inputsAt, 11) == nil {
		t.Error("process data does not flow")
	}
}

func TestInputDeviceRefusesAnOutputSM(t *testing.T) {
	r := rigIn(t, al.PreOp, without(od.FirstRxPDO, od.LastRxPDO), without(0x1C12, 0x1C12))
	r.request(al.SafeOp)
	r.expect(al.PreOp, al.InvalidOutputs)
}

func TestProcessDataIsLockedBelowSafeOp(t *testing.T) {
	r := rigIn(t, al.PreOp)
	r.expectFlow(false, false)
	r.reach(al.Op)
	r.request(al.PreOp)
	r.expectFlow(false, false)
}

func TestChangingTheMailboxShutsDownToInit(t *testing.T) {
	for _, s := range []al.State{al.PreOp, al.SafeOp, al.Op} {
		r := rigIn(t, s)
		r.Write(registers.SM(1)+registers.SMActivate, registers.SMEnable|registers.SMRepeat)
		r.expect(s, al.NoError)
		r.SetSM(0, 0x1000, 64, 0x26)
		r.expect(al.Init, al.InvalidMailbox)
		r.found("mailbox-sm", "left "+s.String()+" with 0x0016")
		r.expectFlow(false, false)
		if r.mailbox != "" {
			t.Errorf("the mailbox runs on after %v", s)
		}
	}
}
