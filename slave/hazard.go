package slave

import (
	"github.com/ecat-slave/ecat-slave/al"
	"github.com/ecat-slave/ecat-slave/mailbox/coe"
	"github.com/ecat-slave/ecat-slave/od"
)

// Hazard is told what firmware is about to do, in time to inject a fault that spoils it. It must not step the slave.
type Hazard interface {
	// Transition is a request that [Slave.Machine] is about to answer.
	Transition(al.Transition)
	// Reply is a request, with its header, whose reply [Slave.Mailbox] is about to queue.
	Reply(request []byte)
	// Transfer is an upload or download, or a segment of one, that [Slave.CoE] is about to serve.
	Transfer(a od.Address, direction coe.Step, segment bool)
}

// SetHazard sets the hazard, or with nil removes it. It outlasts restarts and power cycles.
func (s *Slave) SetHazard(h Hazard) { s.hazard = h }

func (s *Slave) beforeTransition(t al.Transition) {
	if s.hazard != nil {
		s.hazard.Transition(t)
	}
}

func (s *Slave) beforeReply(request []byte) {
	if s.hazard != nil {
		s.hazard.Reply(request)
	}
}

func (s *Slave) beforeTransfer(a od.Address, direction coe.Step, segment bool) {
	if s.hazard != nil {
		s.hazard.Transfer(a, direction, segment)
	}
}
