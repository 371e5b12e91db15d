package master

import (
	"errors"
	"fmt"

	"github.com/ecat-slave/ecat-slave/frame"
	"github.com/ecat-slave/ecat-slave/registers"
)

// Recover brings the slaves that have left the master's state back to it, and returns them. Call it after a
// wrong working counter. One that fell to SAFEOP is acknowledged; one that fell further or restarted is set up
// afresh, with Startup. Slaves that cannot be reached get state 0 and are left for a later call.
func (m *Master) Recover() ([]*Slave, error) {
	if err := m.readdress(); err != nil {
		return nil, err
	}
	if err := m.ReadStates(); err != nil && !errors.Is(err, ErrNoAnswer) {
		return nil, err
	}
	strays := filter(m.Slaves, func(s *Slave) bool { return s.State != 0 && (s.Failed || s.State != m.target) })
	if fallen := filter(strays, func(s *Slave) bool { return s.State < SafeOp }); len(fallen) > 0 && m.target.running() {
		if err := m.restart(fallen); err != nil {
			return nil, err
		}
	}
	return strays, m.move(strays, m.target)
}

// readdress gives slaves that have lost their station address the one that their place in the order implies.
func (m *Master) readdress() error {
	n, err := m.Count()
	if err != nil {
		return err
	}
	reads := make([]Request, n)
	for i := range reads {
		reads[i] = Request{Command: frame.APRD, ADP: uint16(-i), ADO: registers.StationAddress, Data: make([]byte, 2)}
	}
	if err := m.Batch(reads); err != nil {
		return err
	}
	next := 0
	for position, r := range reads {
		if s := m.at(le.Uint16(r.Data)); s != nil {
			next = s.Position + 1
			continue
		}
		if r.WKC == 0 || next >= len(m.Slaves) {
			break
		}
		s := m.Slaves[next]
		next++
		if err := m.Batch([]Request{s.address(position)}); err != nil {
			return err
		}
		identity, err := s.ReadEEPROM(siiVendor/2, 8)
		if err != nil {
			return err
		}
		if vendor, product := le.Uint32(identity), le.Uint32(identity[4:]); vendor != s.Vendor || product != s.Product {
			return errors.Join(fmt.Errorf("position %d holds product 0x%08X of vendor 0x%08X, not %v; scan again", position, product, vendor, s),
				s.Set(registers.StationAddress, 2, 0))
		}
	}
	return nil
}
