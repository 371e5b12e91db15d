package al

import (
	"time"

	"github.com/ecat-slave/ecat-slave/registers"
)

// Role is what a device uses a SyncManager for. The values are those of IEC 61158-6-12, Table 23.
type Role uint8

// The roles, named from the master's side.
const (
	Unused Role = iota
	MailboxOut
	MailboxIn
	Outputs
	Inputs
)

// Area is a range of a slave's memory.
type Area struct {
	Start  registers.Addr
	Length int
}

// Channel is how a device describes one SyncManager.
type Channel struct {
	Role Role
	// Area's length counts only where the device describes no PDOs for the SyncManager. A mailbox may lie
	// here as well as at Device.Mailbox: an EEPROM states it twice, and masters differ in which they read.
	Area
	// Control is the control byte. Only its buffer type is checked; the direction follows from Role.
	Control uint8
	// Elastic lets the master choose the length if there are neither PDOs nor a length. A device that has no
	// PDOs in either direction always does.
	Elastic bool
}

// Mailbox is where SM0 and SM1 must lie. The zero value is no mailbox.
type Mailbox struct{ Out, In Area }

// exists reports whether there is a mailbox.
func (m Mailbox) exists() bool { return m.Out.Length > 0 && m.In.Length > 0 }

// Device is what firmware knows about itself. Identical slaves share one, and nothing changes it.
type Device struct {
	// Channels describe the SyncManagers, by number.
	Channels           []Channel
	Mailbox, Bootstrap Mailbox
	// DC is set if the application can run on SYNC pulses. Without it, they are ignored.
	DC bool
	// Identifies is set if the device answers a request for its ID in the status code register.
	Identifies bool
	// Cramped is set if the device's own layout has no room for spare buffers. Only the data must then lie apart.
	Cramped bool
}

// Transition is a request for one state in another. A zero state stands for any other state.
type Transition struct{ From, To State }

// Covers reports whether t stands for a request. One for the present state is covered only by name.
func (t Transition) Covers(from, to State) bool {
	if from == to {
		return t == Transition{from, to}
	}
	return (t.From == 0 || t.From == from) && (t.To == 0 || t.To == to)
}

// Delay is the time that a transition takes.
type Delay struct {
	Transition
	Time time.Duration
}

// Options are a firmware's habits. With the zero value every common master reaches OP, on a jittery host too.
type Options struct {
	// NeedsOutputs refuses OP with 0x001B unless outputs came within the watchdog time.
	NeedsOutputs bool
	// WaitsForOutputs is like NeedsOutputs, but the request waits for them until OpTimeout.
	WaitsForOutputs bool
	// NeedsDC refuses SAFEOP with 0x0030 unless SYNC0 is already activated.
	NeedsDC bool
	// RefusesDC refuses SAFEOP with 0x0030 if SYNC0 is activated.
	RefusesDC bool
	// Sync1Only runs the application on SYNC1, and takes SYNC1 without SYNC0 for activated.
	Sync1Only bool
	// NeedsLock holds OP back under DC until a pulse has followed fresh outputs, refuses it with 0x002D or
	// 0x0032 at OpTimeout, and leaves it with 0x002C when the pulses stop. Without it, the application runs on
	// the master's frames for as long as there are no pulses.
	NeedsLock bool
	// SyncErrorLimit, unless 0, leaves OP with 0x001A when a counter exceeds it. A pulse without fresh outputs
	// adds 3, and one with them takes 1 away. Where the dictionary has 0x10F1:2, that is the limit.
	SyncErrorLimit int
	// MinCycle is the shortest SYNC cycle, where that is longer than ShortestCycle and 0x1C32:5.
	MinCycle time.Duration
	// OpTimeout is how long a request for OP may wait. 0 is 1.5 s.
	OpTimeout time.Duration
	// GenericSMCode answers a wrong process-data SyncManager with 0x0017, not 0x001D or 0x001E.
	GenericSMCode bool
	// Emergencies describes a wrong process-data SyncManager in an emergency too, which upsets some masters.
	Emergencies bool
	// Delays slow transitions down. The first that covers a request counts.
	Delays []Delay
}

const (
	// defaultOpTimeout ends before the 2 s after which the least patient master stops waiting.
	defaultOpTimeout = 1500 * time.Millisecond
	// ShortestCycle is the shortest SYNC cycle that any device accepts.
	ShortestCycle = 10 * time.Microsecond
	// Never is the time of something that is not going to happen.
	Never time.Duration = 1<<63 - 1
)

// Hooks are how the state machine drives the rest of the firmware. Any of them may be nil.
type Hooks struct {
	// StartMailbox runs on the way from INIT to PREOP or BOOT, once SM0 and SM1 are usable.
	StartMailbox func(box Mailbox, boot bool)
	// StopMailbox runs on the way back to INIT.
	StopMailbox func()
	// Emergency sends an emergency to the master.
	Emergency func(code uint16, data [5]byte)
	// Requested runs before a request is answered, in time to inject a fault.
	Requested func(Transition)
	// Failed runs when the error flag has been raised.
	Failed func(code StatusCode)
}

// Pins are the chip's SYNC outputs, which a board wires to interrupts whether or not they raise AL events.
type Pins struct {
	// Listen switches the interrupts on or off. While they are on, Step must run at each pulse.
	Listen func(on bool)
	// Count returns how many pulses SYNC0 or SYNC1 has given.
	Count func(pin int) uint64
}

// Cycle tells the application what a step brought.
type Cycle struct {
	// Due is set if the application should run: process data was exchanged, or a SYNC pulse came.
	Due bool
	// Fresh is set if the dictionary has just taken new outputs.
	Fresh bool
	// Routine is set if process data or a pulse was all that happened: the mailbox has no event.
	Routine bool
	// Period is the time between SYNC pulses, or 0 when the device runs without them.
	Period time.Duration
}
