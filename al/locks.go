package al

import "github.com/ecat-slave/ecat-slave/registers"

// deactivate locks or unlocks a SyncManager from the firmware's side. A locked one counts no working counter.
func (m *Machine) deactivate(n int, locked bool) {
	a := registers.SM(n) + registers.SMPDIControl
	before := m.pdi.Get(a, 1)
	after := before &^ registers.SMDeactivate
	if locked {
		after |= registers.SMDeactivate
	}
	if after != before {
		m.pdi.Set(a, 1, after)
	}
}

func (m *Machine) lockMailbox(locked bool) {
	if d := m.cfg.Device; d.Mailbox.exists() || (d.Bootstrap.exists() && (!locked || m.State() == Boot)) {
		// A device whose only mailbox is for BOOT uses the same SyncManagers for process data.
		m.deactivate(0, locked)
		m.deactivate(1, locked)
	}
}

func (m *Machine) lock(role Role, locked bool) {
	for n, ch := range m.cfg.Device.Channels {
		if m.cfg.Device.carries(n) && ch.Role == role {
			m.deactivate(n, locked)
		}
	}
}

// lockAfter locks what an error makes untrustworthy, so that the master sees it in the working counter.
func (m *Machine) lockAfter(code StatusCode) {
	m.lock(Outputs, true)
	switch code {
	case NoValidInputs, InvalidInputs, NoValidData, SyncError, FatalSync, NoSync, PLLError, DCSyncIO, DCSyncTimeout:
		m.lock(Inputs, true)
	default:
		m.lock(Inputs, !m.data.hasOutputs)
	}
}

// unlock lets process data flow, as far as a lasting error allows.
func (m *Machine) unlock() {
	if m.local.lasts {
		m.lockAfter(m.local.code)
	} else {
		m.lock(Outputs, false)
		m.lock(Inputs, false)
	}
	m.data.put(m.pdi)
}
