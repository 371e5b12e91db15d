package esc

import (
	"github.com/ecat-slave/ecat-slave/registers"
	"github.com/ecat-slave/ecat-slave/syncmanager"
)

// SyncManager returns the settings of SyncManager n, or the zero value if the chip has none such.
func (c *Chip) SyncManager(n int) syncmanager.Settings {
	if n < 0 || n >= len(c.channels) {
		return syncmanager.Settings{}
	}
	return c.channels[n].Settings
}

func (c *Chip) admitSMSetting(a access) reason {
	switch {
	case c.channels[a.in.Unit].Activate&registers.SMEnable == 0:
		return accepted
	case a.value&a.bits == 0 || (a.value^c.stored(a.in))&a.bits == 0:
		return readOnly // clearing, or writing the same again, is a habit that does no harm
	}
	return smEnabled
}

func (c *Chip) configureSM(a access) {
	base, ch := registers.SM(a.in.Unit), &c.channels[a.in.Unit]
	s := syncmanager.Settings{
		Start:      registers.Addr(c.get(base + registers.SMStart)),
		Length:     uint16(c.get(base + registers.SMLength)),
		Control:    uint8(c.get(base + registers.SMControl)),
		Activate:   uint8(c.get(base + registers.SMActivate)),
		PDIControl: uint8(c.get(base + registers.SMPDIControl)),
	}
	// Spares that lie a whole memory apart meet nothing. No length, however wrong, puts them further.
	if memory := c.ramEnd - userRAM; c.cfg.HiddenSpares || int(s.Length) > memory {
		s.Stride = uint16(memory)
	}
	if s.Active() != ch.Active() || s.Deactivated() != ch.Deactivated() || s.Control != ch.Control {
		c.changes |= ChangedMapping
	}
	ch.Configure(s)
}

func (c *Chip) activateSM(a access) {
	c.configureSM(a)
	c.smChanged |= 1 << a.in.Unit
	c.changes |= ChangedControl
	c.stirred = true
}

func (c *Chip) acknowledgeSM(a access) {
	if a.side == pdi {
		c.smChanged &^= 1 << a.in.Unit
	}
}

func (c *Chip) showSM(in *registers.Instance, _ registers.Side) uint64 {
	return uint64(c.channels[in.Unit].Status())
}

// completeSM exchanges the buffer that a side has finished with.
func (c *Chip) completeSM(n int, side registers.Side) {
	ch := &c.channels[n]
	ch.Complete(side)
	if ch.Control&registers.SMWatchdog != 0 && side == ch.Writer() {
		c.trigger(&c.watchdog)
	}
	switch {
	case side == ecat:
		if c.stirred = true; ch.Activate&registers.SMStampECAT != 0 {
			c.stamp(registers.ECATExchangeTime)
		}
	case ch.Activate&registers.SMStampPDI != 0:
		c.stamp(registers.PDIExchangeTime)
	}
}

// smEvents returns a bit for each SyncManager that interrupts a side.
func (c *Chip) smEvents(side registers.Side) (events uint32) {
	for i := range c.channels {
		if c.channels[i].Interrupts(side) {
			events |= 1 << i
		}
	}
	return events
}
