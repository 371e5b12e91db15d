package al_test

import (
	"testing"

	"github.com/ecat-slave/ecat-slave/al"
	"github.com/ecat-slave/ecat-slave/registers"
)

func TestPowerOnGivesInitWithALockedMailbox(t *testing.T) {
	r := newRig(t)
	r.expect(al.Init, al.NoError)
	r.setMailbox(r.device.Mailbox)
	if r.Write(0x1000, make([]byte, 128)...) {
		t.Error("the mailbox took a message in INIT")
	}
	r.request(al.PreOp)
	if !r.Write(0x1000, make([]byte, 128)...) || r.mailbox != "standard" {
		t.Errorf("the mailbox (%q) does not run in PREOP", r.mailbox)
	}
}

func TestRepeatedRequestIsEvaluatedAgain(t *testing.T) {
	r := newRig(t)
	r.request(al.PreOp | ack)
	r.expect(al.Init, al.InvalidMailbox)
	r.setMailbox(r.device.Mailbox)
	r.request(al.PreOp | ack)
	r.expect(al.PreOp, al.NoError)
}

func TestPreOpNeedsTheStandardMailbox(t *testing.T) {
	for words, spoil := range map[string]func(*rig){
		"SM0 is 128 bytes at 0x1200, but the mailbox is 128 bytes at 0x1000": func(r *rig) { r.SetSM(0, 0x1200, 128, 0x26) },
		"SM1 is 64 bytes at 0x1080":                                      func(r *rig) { r.SetSM(1, 0x1080, 64, 0x22) },
		"three buffers that the master writes, but it must be a mailbox": func(r *rig) { r.SetSM(0, 0x1000, 128, 0x24) },
		"but it must be a mailbox that the master reads":                 func(r *rig) { r.SetSM(1, 0x1080, 128, 0x26) },
		"SM1 is disabled": func(r *rig) { r.Write(registers.SM(1)+registers.SMActivate, 0) },
	} {
		t.Run(words, func(t *testing.T) {
			r := newRig(t)
			r.setMailbox(r.device.Mailbox)
			spoil(r)
			r.expect(al.Init, al.NoError)
			r.request(al.PreOp)
			r.expect(al.Init, al.InvalidMailbox)
			r.found("mailbox-sm", words)
		})
	}
}

func TestMailboxMayFollowEitherOfTwoDescriptionsThatDisagree(t *testing.T) {
	for length, want := range map[int]outcome{128: {al.PreOp, 0}, 64: {al.PreOp, 0}, 96: {al.Init, al.InvalidMailbox}} {
		r := newRig(t, func(r *rig) { r.device.Channels[1].Area = al.Area{Start: 0x1080, Length: 64} })
		r.setMailbox(r.device.Mailbox)
		r.SetSM(1, 0x1080, length, 0x22)
		r.request(al.PreOp)
		r.Write(registers.SM(1)+registers.SMActivate, registers.SMEnable)
		r.expect(want.state, want.code)
	}
}

func TestWatchdogAndInterruptBitsAreTheMastersChoice(t *testing.T) {
	r := newRig(t)
	r.SetSM(0, 0x1000, 128, 0x56)
	r.SetSM(1, 0x1080, 128, 0x02)
	r.request(al.PreOp)
	r.SetSM(2, outputsAt, 4, 0x04)
	r.SetSM(3, inputsAt, 2, 0x50)
	r.reach(al.Op)
	r.output(9)
	r.expectValue(0x7000, 0, 9)
}

func TestSlaveWithoutMailboxHasProcessDataFromSM0(t *testing.T) {
	r := newRig(t, func(r *rig) {
		r.device = al.Device{Channels: r.device.Channels[2:]}
		r.objects[5].Index, r.objects[6].Index = 0x1C10, 0x1C11
	})
	r.request(al.PreOp)
	r.request(al.SafeOp)
	r.expect(al.PreOp, al.InvalidOutputs)
	r.SetSM(0, outputsAt, 4, 0x64)
	r.SetSM(1, inputsAt, 2, 0x20)
	r.request(al.SafeOp | ack)
	r.reach(al.Op)
	r.expectValue(0x7000, 0, 1)
}
