package master

import (
	"fmt"
	"slices"

	"github.com/ecat-slave/ecat-slave/registers"
)

// State is a state of the AL state machine.
type State uint8

// The states.
const (
	Init   State = 1
	PreOp  State = 2
	Boot   State = 3
	SafeOp State = 4
	Op     State = 8
)

// String returns the state's name.
func (s State) String() string {
	if name, ok := map[State]string{Init: "INIT", PreOp: "PREOP", Boot: "BOOT", SafeOp: "SAFEOP", Op: "OP"}[s]; ok {
		return name
	}
	return fmt.Sprintf("state 0x%X", uint8(s))
}

// StateError is a state change that a slave refused.
type StateError struct {
	Slave       *Slave
	Want, State State
	Code        uint16
}

func (e *StateError) Error() string {
	return fmt.Sprintf("%v refused %v with 0x%04X and is in %v", e.Slave, e.Want, e.Code, e.State)
}

// ReadStates brings every slave's State, Failed and Code up to date.
func (m *Master) ReadStates() error { return m.readStates(m.Slaves) }

// ReadState brings State, Failed and Code up to date.
func (s *Slave) ReadState() error { return s.master.readStates([]*Slave{s}) }

// readStates gives state 0 to a slave that does not answer.
func (m *Master) readStates(slaves []*Slave) error {
	const code = int(registers.ALStatusCode - registers.ALStatus)
	reads, err := m.probe(slaves, registers.ALStatus, code+2)
	if err != nil {
		return err
	}
	for i, s := range slaves {
		data := reads[i].Data
		s.State, s.Failed, s.Code = State(data[0]&registers.ALStateMask), data[0]&registers.ALError != 0, le.Uint16(data[code:])
	}
	return m.answered(reads)
}

// SetState takes every slave to a state, through those between, and calls Configure on the way if needed.
// A refusal is a *StateError. The slave keeps its error flag until the next state change acknowledges it.
func (m *Master) SetState(want State) error {
	if want >= SafeOp && !m.configured {
		if err := m.Configure(); err != nil {
			return err
		}
	}
	m.target = want
	return m.move(m.Slaves, want)
}

// SetState takes this slave alone to a state. Above PREOP, the master must have been configured.
func (s *Slave) SetState(want State) error {
	if want >= SafeOp && !s.master.configured {
		if err := s.master.Configure(); err != nil {
			return err
		}
	}
	return s.master.move([]*Slave{s}, want)
}

// Request asks for a state and waits for the outcome. It sets nothing up, and checks nothing first.
func (s *Slave) Request(want State) error { return s.master.request([]*Slave{s}, want) }

func (m *Master) move(slaves []*Slave, want State) error {
	if err := m.acknowledge(slaves); err != nil {
		return err
	}
	defer func() {
		m.cycling = m.configured && slices.ContainsFunc(m.Slaves, func(s *Slave) bool { return s.State >= SafeOp })
	}()
	for _, step := range []struct {
		to      State
		applies func(State) bool
		prepare func([]*Slave) error
	}{
		{Init, func(s State) bool { return s != want && (want == Init || want == Boot || !s.running()) && s != Init }, nil},
		{Boot, func(s State) bool { return want == Boot && s == Init }, func(g []*Slave) error { return m.openMailboxes(g, true) }},
		{PreOp, func(s State) bool { return want.running() && s == Init }, func(g []*Slave) error { return m.openMailboxes(g, false) }},
		{SafeOp, func(s State) bool { return want >= SafeOp && s == PreOp }, m.openProcessData},
		{Op, func(s State) bool { return want == Op && s == SafeOp }, m.primeOutputs},
		{want, func(s State) bool { return s != want }, nil},
	} {
		group := filter(slaves, func(s *Slave) bool { return step.applies(s.State) })
		if len(group) == 0 {
			continue
		}
		if step.prepare != nil {
			if err := step.prepare(group); err != nil {
				return err
			}
		}
		if err := m.request(group, step.to); err != nil {
			return err
		}
	}
	return nil
}

// running reports whether the standard mailbox runs in a state.
func (s State) running() bool { return s == PreOp || s == SafeOp || s == Op }

func filter(slaves []*Slave, keep func(*Slave) bool) []*Slave {
	var kept []*Slave
	for _, s := range slaves {
		if keep(s) {
			kept = append(kept, s)
		}
	}
	return kept
}

// acknowledge reads the states and clears the error flags.
func (m *Master) acknowledge(slaves []*Slave) error {
	if err := m.readStates(slaves); err != nil {
		return err
	}
	failed := filter(slaves, func(s *Slave) bool { return s.Failed })
	emulation, err := m.probe(failed, registers.ESCConfig, 1)
	if err != nil {
		return err
	}
	writes := make([]Request, len(failed))
	for i, s := range failed {
		control := uint64(s.State) | registers.ALError
		if emulation[i].Data[0]&registers.ConfigEmulation != 0 {
			control = uint64(s.State) // with no firmware the flag is a copy of the acknowledge bit
		}
		writes[i] = s.write(registers.ALControl, number(control, 2))
	}
	if err := m.store(writes); err != nil {
		return err
	}
	ok, err := m.await(func() (bool, error) {
		err := m.readStates(failed)
		failed = filter(failed, func(s *Slave) bool { return s.Failed })
		return len(failed) == 0, err
	})
	if err == nil && !ok {
		err = fmt.Errorf("%v keeps error 0x%04X after the acknowledge: %w", failed[0], failed[0].Code, ErrTimeout)
	}
	return err
}

// request waits for every slave's outcome, and returns the first refusal.
func (m *Master) request(slaves []*Slave, want State) error {
	writes := make([]Request, len(slaves))
	for i, s := range slaves {
		writes[i] = s.write(registers.ALControl, number(uint64(want), 2))
	}
	if err := m.store(writes); err != nil {
		return err
	}
	pending := slaves
	ok, err := m.await(func() (bool, error) {
		err := m.readStates(pending)
		pending = filter(pending, func(s *Slave) bool { return s.State != want && !s.Failed })
		return len(pending) == 0, err
	})
	if err != nil {
		return err
	}
	for _, s := range slaves {
		if s.Failed {
			return &StateError{s, want, s.State, s.Code}
		}
	}
	if !ok {
		return fmt.Errorf("%v stays in %v when asked for %v: %w", pending[0], pending[0].State, want, ErrTimeout)
	}
	return nil
}
