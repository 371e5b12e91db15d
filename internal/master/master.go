// Package master is a small EtherCAT master that does everything by the book. The commands that need a
// master use it, and so do the tests.
//
//	m := master.InProcess(seg) // or master.New(link)
//	err := m.Start()           // Scan, Configure, SetState(Op)
//	out, _ := m.Slaves[0].Field(0x7000, 1)
//	out.SetUint(1)
//	err = m.Run(10 * time.Millisecond)
//
// A Master and its slaves belong to one goroutine. Once process data is mapped and a slave is in SAFEOP or
// OP, every call that waits keeps the cyclic frames going.
package master

import (
	"encoding/binary"
	"time"

	"github.com/ecat-slave/ecat-slave/frame"
	"github.com/ecat-slave/ecat-slave/link"
)

var le = binary.LittleEndian

// Master drives one segment. Change the settings before the first call that uses them.
type Master struct {
	// Timeout is how long a frame may take to return. Retries is how often a lost one is sent again.
	Timeout time.Duration
	Retries int
	// Patience bounds the wait for a state change, a mailbox or an EEPROM.
	Patience time.Duration
	// Period is the cycle time, and that of SYNC0.
	Period time.Duration
	// DC makes Configure synchronise the clocks and start SYNC on the slaves that have a mode for it.
	DC bool
	// Watchdog is the process-data watchdog that Configure sets. Zero is the usual 100 ms, and a negative
	// value turns it off.
	Watchdog time.Duration
	// Startup runs for each slave in PREOP, before its PDOs are read, and again when Recover restarts it.
	Startup func(*Slave) error
	// Record, unless nil, is shown each frame that came back, with its request. It must copy what it keeps.
	Record func(request, reply []byte)

	// Slaves are those that Scan found, by position.
	Slaves []*Slave

	wire    wire
	builder frame.Builder
	reply   frame.Frame
	index   uint8
	sent    []frame.Datagram

	target     State
	configured bool
	cyclic     []Request // the process image, after the clock's datagram if there is one
	expected   int
	cycling    bool
	nextCycle  time.Duration
	clock      clock
}

// Virtual is a segment in this process that runs on virtual time.
type Virtual interface {
	// Exchange changes the packet in place, and reports whether it came back.
	Exchange(packet []byte) bool
	Advance(d time.Duration)
	Now() time.Duration
}

// InProcess returns a master that calls the segment directly. Only its waits advance the time.
func InProcess(segment Virtual) *Master {
	return newMaster(&virtualWire{segment: segment}, 2*time.Millisecond)
}

// New returns a master that runs over l in real time. The link stays the caller's to close.
func New(l link.Link) (*Master, error) {
	waiter, err := link.NewWaiter(l)
	if err != nil {
		return nil, err
	}
	return newMaster(&realWire{link: l, waiter: waiter, start: time.Now()}, 250*time.Millisecond), nil
}

func newMaster(w wire, timeout time.Duration) *Master {
	return &Master{wire: w, Timeout: timeout, Retries: 7, Patience: 10 * time.Second, Period: time.Millisecond, target: Init}
}

// Close releases what New took. It leaves the slaves as they are.
func (m *Master) Close() error { return m.wire.close() }

// Now returns the master's time: the segment's own in process, and the time since New over a link.
func (m *Master) Now() time.Duration { return m.wire.now() }

// Start takes the segment from any state to OP.
func (m *Master) Start() error {
	if err := m.Scan(); err != nil {
		return err
	}
	return m.SetState(Op)
}

// await polls until done, cycling process data meanwhile. It reports false when Patience runs out.
func (m *Master) await(done func() (bool, error)) (bool, error) {
	deadline := m.Now() + m.Patience
	for pause := 20 * time.Microsecond; ; pause = min(2*pause, time.Millisecond) {
		if err := m.keepAlive(); err != nil {
			return false, err
		}
		if ok, err := done(); ok || err != nil {
			return ok, err
		}
		now := m.Now()
		if now >= deadline {
			return false, nil
		}
		if m.cycling {
			m.wire.sleep(min(pause, m.nextCycle-now))
		} else {
			m.wire.sleep(pause)
		}
	}
}
