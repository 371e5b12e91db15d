package slave

import (
	"slices"

	"github.com/ecat-slave/ecat-slave/al"
	"github.com/ecat-slave/ecat-slave/blueprint"
	"github.com/ecat-slave/ecat-slave/esc"
	"github.com/ecat-slave/ecat-slave/mailbox"
	"github.com/ecat-slave/ecat-slave/mailbox/coe"
	"github.com/ecat-slave/ecat-slave/registers"
	"github.com/ecat-slave/ecat-slave/sii"
)

func (s *Slave) quirks() *blueprint.Quirks { return s.bp.QuirksInForce() }

func chipDelays(q *blueprint.Quirks) esc.Delays {
	return esc.Delays{EEPROMRead: q.EEPROMRead, EEPROMWrite: q.EEPROMWrite, EEPROMRecovery: q.EEPROMRecovery, MII: q.MIIDelay}
}

// habits returns the options that a device's description and its quirks call for.
func habits(d *blueprint.Device, q *blueprint.Quirks) al.Options {
	uses := func(bit uint16) bool {
		return slices.ContainsFunc(d.SII.DCModes, func(m sii.DCMode) bool { return m.Activate>>8&bit != 0 })
	}
	delays := []al.Delay{
		{Transition: al.Transition{To: al.Init}, Time: q.InitDelay},
		{Transition: al.Transition{To: al.PreOp}, Time: q.PreOpDelay},
		{Transition: al.Transition{To: al.Boot}, Time: q.BootDelay},
		{Transition: al.Transition{To: al.SafeOp}, Time: q.SafeOpDelay},
		{Transition: al.Transition{To: al.Op}, Time: q.OpDelay},
	}
	return al.Options{
		NeedsOutputs: q.NeedsOutputs || d.OpNeedsOutputs, WaitsForOutputs: q.WaitsForOutputs, OpTimeout: q.OpTimeout,
		NeedsDC:   q.NeedsDC || d.Sync == blueprint.SyncRequired && !q.RefusesDC && !q.NoDC,
		RefusesDC: q.RefusesDC || d.Sync == blueprint.SyncRefused && !q.NeedsDC,
		Sync1Only: q.Sync1Only || uses(registers.Sync1Enable) && !uses(registers.Sync0Enable),
		NeedsLock: q.NeedsLock, SyncErrorLimit: int(q.SyncErrorLimit), MinCycle: q.MinCycle, GenericSMCode: q.GenericSMCode,
		Emergencies: q.StateEmergencies || d.CoE.StateEmergencies,
		Delays:      append([]al.Delay(nil), slices.DeleteFunc(delays, func(d al.Delay) bool { return d.Time == 0 })...),
	}
}

func mailboxOptions(q *blueprint.Quirks) mailbox.Options {
	o := mailbox.Options{
		Numbering: mailbox.Numbering(q.Numbering), FirstCounter: q.FirstCounter, KeepCounter: q.KeepCounter, ServeRepeats: q.ServeRepeats,
		Addressing: mailbox.Addressing(q.Addressing), ClearPadding: q.ClearPadding, NoReopen: q.NoReopen, NoRepeat: q.NoRepeat,
		ReplyDelay: q.ReplyDelay, EoEAhead: q.EoEAhead, StartFull: q.StartFull, QueueLength: int(q.QueueLength),
	}
	if q.Numbering == "own" {
		o.Numbering = mailbox.CountOwn
	}
	if q.Addressing == "echo" {
		o.Addressing = mailbox.AddressEcho
	}
	return o
}

var valueParts = map[string]coe.ValueInfo{"unit": coe.WithUnit, "default": coe.WithDefault, "min": coe.WithMin, "max": coe.WithMax}

// coeOptions withholds what the EEPROM does not offer. An image without a general category says nothing either way.
func coeOptions(d *blueprint.Device, q *blueprint.Quirks) coe.Options {
	offered := d.SII.General.CoE
	if q.ServesUnoffered {
		offered = 0
	}
	o := coe.Options{
		NoCompleteAccess: q.NoCompleteAccess || offered != 0 && offered&sii.CompleteAccess == 0,
		NoInfo:           q.NoInfo || offered != 0 && offered&sii.SDOInfo == 0,
		EmptyFirstReply:  q.EmptyFirstReply || d.CoE.EmptyFirstReply,
		UncheckedMapping: q.UncheckedMapping || d.CoE.UncheckedMapping,

		NoSegments: q.NoSegments, NoMailboxPDOs: q.NoMailboxPDOs, IgnoreComplete: q.IgnoreComplete, UnpaddedCount: q.UnpaddedCount,
		CompleteCapacity: q.CompleteCapacity, CompleteVariables: q.CompleteVariables, PlainUploadReply: q.PlainUploadReply,
		PlainDownloadReply: q.PlainDownloadReply, NoExpedited: q.NoExpedited, EchoReserved: q.EchoReserved, PadStrings: q.PadStrings,
		IgnoreToggle: q.IgnoreToggle, AbortAsResponse: q.AbortAsResponse, EmergencyAhead: q.EmergencyAhead, Timeout: q.SDOTimeout,
		MaxTransfer: int(q.MaxTransfer), MaxPDOEntries: int(q.MaxPDOEntries), MaxPDOSize: int(q.MaxPDOSize),
		RefuseMapped: q.RefuseMapped, RestoreAtRestart: q.RestoreAtRestart,
		ListFragment: int(q.ListFragment), ListTypes: q.ListTypes, WholeNames: q.WholeNames, HoleErrors: q.HoleErrors,
		EchoValueInfo: q.EchoValueInfo, InfoErrorsAsAborts: q.InfoErrorsAsAborts,
	}
	for _, part := range q.OmitValues {
		o.OmitValues |= valueParts[part]
	}
	for from, to := range q.AbortCodes {
		if o.AbortCodes == nil {
			o.AbortCodes = map[coe.AbortCode]coe.AbortCode{}
		}
		o.AbortCodes[coe.AbortCode(from)] = coe.AbortCode(to)
	}
	return o
}

// parameterStore returns where 0x1010 saves to.
func (s *Slave) parameterStore() coe.Store {
	if s.quirks().ForgetsParameters {
		return sieve{}
	}
	return s.parameters()
}

// sieve is a store that takes all and keeps nothing.
type sieve struct{}

func (sieve) Load() []byte      { return nil }
func (sieve) Save([]byte) error { return nil }
