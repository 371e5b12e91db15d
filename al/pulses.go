package al

import (
	"fmt"

	"github.com/ecat-slave/ecat-slave/diag"
	"github.com/ecat-slave/ecat-slave/registers"
)

// tick reports whether the application's cycle has come.
func (s *synchroniser) tick(m *Machine, written, read bool) bool {
	if !s.seen && m.now >= s.nextReview {
		s.review(m)
	}
	if s.period == 0 {
		if written || (read && !m.data.hasOutputs) {
			s.frame(m)
		}
		return written || read
	}
	if m.now >= s.due && s.pulse(m) {
		return true
	}
	return !s.pulsing && (written || read)
}

// frame measures the master's cycle.
func (s *synchroniser) frame(m *Machine) {
	if s.framed {
		s.objects.measured(m.now - s.lastFrame)
	}
	s.framed, s.lastFrame = true, m.now
}

// pulse looks at the SYNC unit, and reports whether it has fired since the last look.
func (s *synchroniser) pulse(m *Machine) bool {
	before, now := s.expected, m.pdi.Get(registers.SystemTime, 8)
	s.expected = m.pdi.Get(s.source, 8)
	running := m.pdi.Get(registers.SyncActivation, 1)&registers.SyncRun != 0
	wait := s.ahead(s.expected, now)
	// A pulse moves the register on to the next; a restart by the master moves it further.
	fired := running && s.expected != before && wait >= 0 && wait <= 2*s.period
	s.schedule(m)
	if !fired {
		if s.pulsing && (!running || wait < 0 || wait > 2*s.period) {
			s.stopped(m)
		}
		return false
	}
	m.pdi.Get(registers.Sync0Status, 2) // acknowledges both pulses
	if skipped := s.ahead(s.expected, before)/s.period - 1; skipped > 0 && s.pulsing {
		s.objects.overrun(uint64(skipped))
	}
	s.seen, s.pulsing = true, true
	s.locked = m.data.arrived || !m.data.hasOutputs
	if m.State() == Op && m.data.hasOutputs {
		s.judge(m)
	}
	return true
}

func (s *synchroniser) stopped(m *Machine) {
	s.pulsing, s.locked = false, false
	if m.State() != Op {
		return
	}
	f := diag.Finding{Rule: ruleSyncStopped, Found: m.pulseName() + " has stopped", Expected: fmt.Sprintf("the device runs on it, every %v", s.period)}
	if m.Options.NeedsLock {
		m.leave(SafeOp, FatalSync, f)
	} else {
		diag.Report(m.cfg.Sink, f)
	}
}

// missWeight is how many good cycles make up for a missed one.
const missWeight = 3

// judge counts a pulse in OP, by whether outputs came ahead of it.
func (s *synchroniser) judge(m *Machine) {
	s.objects.judged(s.locked)
	if s.locked {
		s.errors = max(s.errors-1, 0)
		return
	}
	s.errors += missWeight
	limit := s.objects.errorLimit(m.Options.SyncErrorLimit)
	if exceeded := limit > 0 && s.errors > limit; exceeded {
		m.leave(SafeOp, SyncError, diag.Finding{
			Rule: ruleSyncError, Found: fmt.Sprintf("%s pulses without new outputs took the error counter to %d", m.pulseName(), s.errors),
			Expected: fmt.Sprintf("its limit is %d", limit),
		})
	} else if m.watchdog.armed && !m.cfg.Sink.Repeat(ruleSyncMissed) {
		diag.Report(m.cfg.Sink, diag.Finding{
			Rule: ruleSyncMissed, Found: fmt.Sprintf("the newest outputs were %v old at a %s pulse", m.now-m.watchdog.last, m.pulseName()),
			Expected: fmt.Sprintf("the cycle is %v", s.period),
		})
	}
}
