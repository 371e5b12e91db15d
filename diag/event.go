package diag

import "time"

// Kind is the sort of an event.
type Kind string

// The kinds of event.
const (
	// StateChanged is a new AL status; Text is like "PREOP -> SAFEOP".
	StateChanged Kind = "state"
	// Found carries a Finding.
	Found Kind = "finding"
	// MailboxRequest is a message that a slave took from the master; Text sums it up.
	MailboxRequest Kind = "mailbox-request"
	// MailboxReply is a message that a slave posted for the master; Text sums it up.
	MailboxReply Kind = "mailbox-reply"
	// LinkChanged is a cable that came up or went down.
	LinkChanged Kind = "link"
	// PowerChanged is a slave that was switched on or off, or reset.
	PowerChanged Kind = "power"
	// FaultFired is an injected fault that took effect.
	FaultFired Kind = "fault"
	// DeviceSaid is a line from a device model or a script.
	DeviceSaid Kind = "device"
)

// NoSlave is the Slave of an event that concerns the whole segment.
const NoSlave = -1

// Event is something that happened. Its source sets Kind and Text or Finding; the segment adds the rest.
type Event struct {
	Kind    Kind
	Text    string
	Finding Finding
	// Message is the whole mailbox message of a mailbox event. It is valid only during the call to Emit.
	Message []byte

	// Slave is the position from 0, or NoSlave.
	Slave int
	// Name is that slave's name.
	Name string
	// Time is the segment's time.
	Time time.Duration
	// Frame is the number, from 1, that the last frame received has in a capture.
	Frame uint64
}

// Sink takes events, on the goroutine that owns the segment. It must not block.
type Sink interface {
	Emit(Event)
	// Repeat counts one more breach of rule, without details, if the sink has had enough of them from this
	// source, and reports whether it did. Code that can find a fault in every cycle asks first, and
	// builds the finding's text only on false.
	Repeat(rule *Rule) bool
}

// Report sends a finding to s.
func Report(s Sink, f Finding) { s.Emit(Event{Kind: Found, Finding: f}) }

// Discard is a Sink that keeps nothing.
type Discard struct{}

// Emit drops the event.
func (Discard) Emit(Event) {}

// Repeat asks for no details.
func (Discard) Repeat(*Rule) bool { return true }

// Log is a Sink that keeps every event, for tests.
type Log struct{ Events []Event }

// Emit keeps the event.
func (l *Log) Emit(e Event) {
	e.Message = append([]byte(nil), e.Message...)
	l.Events = append(l.Events, e)
}

// Repeat asks for every detail.
func (*Log) Repeat(*Rule) bool { return false }

// Findings returns the findings of the named rule.
func (l *Log) Findings(rule string) []Finding {
	var found []Finding
	for _, e := range l.Events {
		if e.Kind == Found && e.Finding.Rule.Name == rule {
			found = append(found, e.Finding)
		}
	}
	return found
}
