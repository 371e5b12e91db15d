package coe

import (
	"fmt"
	"slices"

	"github.com/ecat-slave/ecat-slave/diag"
	"github.com/ecat-slave/ecat-slave/od"
)

// AbortFault aborts the next transfer, which then changes nothing. [Server.BeforeTransfer] is the place to pick
// which one that is.
type AbortFault struct {
	Code AbortCode
	// MidTransfer lets the first message pass and aborts a segment.
	MidTransfer bool
}

// Moment is when an injected emergency is sent.
type Moment string

// The moments.
const (
	// Now is as soon as the send mailbox is free.
	Now Moment = "now"
	// AheadOfReply is between the next upload or download request and its reply.
	AheadOfReply Moment = "ahead-of-reply"
	// MidTransfer is between the next segment and its reply.
	MidTransfer Moment = "mid-transfer"
)

type interrupt struct {
	Emergency
	at Moment
}

const maxFaults = 64

var errTooManyFaults = fmt.Errorf("%d CoE faults of this kind are armed already", maxFaults)

// InjectAbort arms a fault. It outlasts a stop of the mailbox, and a power cycle.
func (s *Server) InjectAbort(f AbortFault) error {
	if len(s.aborts) == maxFaults {
		return errTooManyFaults
	}
	s.aborts = append(s.aborts, f)
	return nil
}

// InjectEmergency sends an emergency once, at the given moment. It waits for the mailbox to run, except for Now.
func (s *Server) InjectEmergency(e Emergency, at Moment) error {
	switch {
	case at == Now && s.port == nil:
		return fmt.Errorf("cannot send %v: the mailbox runs only in PREOP, SAFEOP and OP", e)
	case at == Now:
		s.fired(e.String())
		s.Emergency(e)
	case at != AheadOfReply && at != MidTransfer:
		return fmt.Errorf("unknown moment %q; use %s, %s or %s", at, Now, AheadOfReply, MidTransfer)
	case len(s.interrupts) == maxFaults:
		return errTooManyFaults
	default:
		s.interrupts = append(s.interrupts, interrupt{e, at})
	}
	return nil
}

// BeforeTransfer has f see each upload or download, and each segment of one, in time to inject a fault.
func (s *Server) BeforeTransfer(f func(a od.Address, direction Step, segment bool)) {
	s.beforeTransfer = f
}

func (s *Server) announce(a od.Address, direction Step, segment bool) {
	if s.beforeTransfer != nil {
		s.beforeTransfer(a, direction, segment)
	}
}

func (s *Server) fired(text string) {
	sink := s.sink
	if s.port != nil {
		sink = s.port.Sink()
	}
	sink.Emit(diag.Event{Kind: diag.FaultFired, Text: text})
}

// interrupt sends an emergency that is due ahead of the coming reply.
func (s *Server) interrupt(at Moment) {
	if at == AheadOfReply && s.options.EmergencyAhead {
		s.port.Send(s.withRegister(Emergency{Code: emergencyGeneric}).appendTo(nil))
	}
	i := slices.IndexFunc(s.interrupts, func(x interrupt) bool { return x.at == at })
	if i < 0 {
		return
	}
	if e := s.withRegister(s.interrupts[i].Emergency); s.port.Send(e.appendTo(nil)) {
		s.interrupts = slices.Delete(s.interrupts, i, i+1)
		s.fired(e.String())
		s.logEmergency(e)
	}
}

// injected returns the abort that is armed for a transfer, if any.
func (s *Server) injected(a od.Address, segment bool) error {
	i := slices.IndexFunc(s.aborts, func(f AbortFault) bool { return f.MidTransfer == segment })
	if i < 0 {
		return nil
	}
	code := s.aborts[i].Code
	s.aborts = slices.Delete(s.aborts, i, i+1)
	s.fired(fmt.Sprintf("SDO abort of %v with %v", a, code))
	return &refusal{code: code}
}
