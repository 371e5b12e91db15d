package esc

import "github.com/ecat-slave/ecat-slave/registers"

// PDI returns the application's side of the chip. It acts at the time of the last Advance or frame.
func (c *Chip) PDI() registers.PDI { return (*pdiPort)(c) }

type pdiPort Chip

func (port *pdiPort) Read(a registers.Addr, p []byte) bool  { return (*Chip)(port).local(false, a, p) }
func (port *pdiPort) Write(a registers.Addr, p []byte) bool { return (*Chip)(port).local(true, a, p) }

func (port *pdiPort) Get(a registers.Addr, size int) uint64 {
	var b [8]byte
	(*Chip)(port).local(false, a, b[:size])
	return le.Uint64(b[:])
}

func (port *pdiPort) Set(a registers.Addr, size int, value uint64) {
	var b [8]byte
	le.PutUint64(b[:], value)
	(*Chip)(port).local(true, a, b[:size])
}

func (c *Chip) local(write bool, a registers.Addr, p []byte) bool {
	if !c.polling && c.loaded {
		c.trigger(&c.pdiWatchdog)
		c.noteDLStatus()
		c.changes |= ChangedTimers
	}
	if int(a)+len(p) > c.ramEnd {
		c.count(registers.PDIErrors)
	}
	ok := c.stream(write, a, p) || c.transfer(pdi, write, int(a), p)
	c.finish(pdi)
	return ok
}
