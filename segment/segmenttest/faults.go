package segmenttest

import (
	"slices"

	"github.com/ecat-slave/ecat-slave/blueprint"
	"github.com/ecat-slave/ecat-slave/diag"
	"github.com/ecat-slave/ecat-slave/segment"
)

// Unplug pulls the cable into a slave's port 0, which cuts off all behind it too.
func (s *Segment) Unplug(slave string) {
	s.t.Helper()
	s.onSlave(slave, func(position int) error { return s.seg.Plug(position, 0, false) })
}

// Plug undoes Unplug.
func (s *Segment) Plug(slave string) {
	s.t.Helper()
	s.onSlave(slave, func(position int) error { return s.seg.Plug(position, 0, true) })
}

// Power switches a slave on or off.
func (s *Segment) Power(slave string, on bool) {
	s.t.Helper()
	s.onSlave(slave, func(position int) error {
		s.seg.Power(position, on)
		return nil
	})
}

// Fault is one that has been injected.
type Fault struct {
	s  *Segment
	id int
}

// Inject adds a fault, in the words of the command line: "lose-frame count=3", "break slave=2 at=1s for=500ms".
func (s *Segment) Inject(words string) Fault {
	s.t.Helper()
	spec, err := blueprint.ParseFaultWords([]string{words})
	s.must(err)
	f := Fault{s: s}
	s.With(func(seg *segment.Segment) { f.id, err = seg.Inject(spec) })
	s.must(err)
	return f
}

// Fired returns how often the fault has taken effect, or 0 once it is cleared.
func (f Fault) Fired() (times int) {
	f.s.With(func(seg *segment.Segment) {
		for _, status := range seg.Faults() {
			if status.ID == f.id {
				times = int(status.Fired)
			}
		}
	})
	return times
}

// Clear removes the fault, and puts right what it holds.
func (f Fault) Clear() { f.s.With(func(seg *segment.Segment) { seg.ClearFault(f.id) }) }

// Finding is one mistake of the master, with its repeats.
type Finding struct {
	Rule     string
	Severity diag.Severity
	// Slave is a position, or diag.NoSlave.
	Slave int
	// Message says what was found, what was expected, and the likely fix.
	Message string
	Count   uint64
}

// Findings returns the master's mistakes of a severity or a graver one, the gravest first.
func (s *Segment) Findings(least diag.Severity) (list []Finding) {
	s.With(func(*segment.Segment) {
		for _, f := range s.monitor.Findings() {
			if f.Severity >= least {
				list = append(list, Finding{f.Rule, f.Severity, f.Slave, f.Message, f.Count})
			}
		}
	})
	return list
}

// FailOn marks the test as failed, with the message, for each finding so far of a severity or a graver one.
func (s *Segment) FailOn(least diag.Severity) {
	s.t.Helper()
	for _, f := range s.Findings(least) {
		s.t.Errorf("%v %s: %s", f.Severity, f.Rule, f.Message)
	}
}

const maxEvents = 1 << 16

func (s *Segment) record(e diag.Event) {
	if len(s.events) == 2*maxEvents {
		s.events = slices.Delete(s.events, 0, maxEvents)
	}
	e.Message = slices.Clone(e.Message)
	s.events = append(s.events, e)
}

// Events returns the events of the given kinds, or of all, oldest first. At least the last 65,536 are kept.
func (s *Segment) Events(kinds ...diag.Kind) (list []diag.Event) {
	s.With(func(*segment.Segment) {
		for _, e := range s.events {
			if len(kinds) == 0 || slices.Contains(kinds, e.Kind) {
				list = append(list, e)
			}
		}
	})
	return list
}
