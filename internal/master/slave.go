package master

import (
	"fmt"
	"time"

	"github.com/ecat-slave/ecat-slave/frame"
	"github.com/ecat-slave/ecat-slave/registers"
)

// Slave is what the master knows of one slave.
type Slave struct {
	// Description is what its EEPROM says. Identical slaves share one.
	*Description
	Position int
	Station  uint16
	Alias    uint16
	Serial   uint32
	Info     registers.Info
	DLStatus uint16
	// Parent is the position of the slave that it hangs off, or -1, and ParentPort is the port there.
	Parent, ParentPort int

	// State, Failed and Code are the AL status as last read.
	State  State
	Failed bool
	Code   uint16

	// Clock and Delay, the propagation delay from the reference clock, are set by MeasureDelays.
	Clock registers.DCLevel
	Delay time.Duration
	// Sync is the DC mode that Configure starts if the master uses DC. Scan picks the first that has
	// a SYNC signal; Startup may change it.
	Sync SyncMode

	// Outputs and Inputs are its part of the process image, after Configure. Fields lie in them.
	Outputs, Inputs []byte
	Fields          []Field
	// Emergencies are those that have arrived, at most the last 256.
	Emergencies []Emergency

	master *Master
	blocks []block
	mail   *mailbox
	latch  uint64 // its local time when the measuring frame passed
}

// String names the slave in messages.
func (s *Slave) String() string {
	switch {
	case s == nil:
		return "an unknown slave"
	case s.Description == nil || s.Name == "":
		return fmt.Sprintf("slave %d", s.Position)
	}
	return fmt.Sprintf("slave %d (%s)", s.Position, s.Name)
}

// Open reports whether frames pass through a port.
func (s *Slave) Open(port int) bool { return s.DLStatus&(registers.DLLoopClosed<<(2*port)) == 0 }

// Read fills p from the slave's memory.
func (s *Slave) Read(a registers.Addr, p []byte) error {
	return s.master.store([]Request{{Command: frame.FPRD, ADP: s.Station, ADO: a, Data: p}})
}

// Write stores p in the slave's memory.
func (s *Slave) Write(a registers.Addr, p []byte) error {
	return s.master.store([]Request{s.write(a, append([]byte(nil), p...))})
}

// Get reads a number of size bytes, at most 8.
func (s *Slave) Get(a registers.Addr, size int) (uint64, error) {
	data := make([]byte, size)
	err := s.Read(a, data)
	return numberOf(data), err
}

// Set writes a number of size bytes, at most 8.
func (s *Slave) Set(a registers.Addr, size int, value uint64) error {
	return s.Write(a, number(value, size))
}

func (s *Slave) write(a registers.Addr, data []byte) Request {
	return Request{Command: frame.FPWR, ADP: s.Station, ADO: a, Data: data}
}

// at returns the slave with a station address, or nil.
func (m *Master) at(station uint16) *Slave {
	if len(m.Slaves) == 0 {
		return nil
	}
	if i := int(station - m.Slaves[0].Station); i < len(m.Slaves) {
		return m.Slaves[i]
	}
	return nil
}
