package eoe

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
)

// tapDevice is the operating system's side of a TAP.
type tapDevice interface {
	io.ReadWriteCloser
	Name() string
	configure(Params) error
}

// TAP is a [Network] whose other side is a network interface of this host. Its goroutines do all the I/O.
type TAP struct {
	device  tapDevice
	wake    func()
	in, out chan []byte
	changes chan tapChange
	stop    chan struct{}
	running sync.WaitGroup
	close   func() error
}

type tapChange struct {
	params Params
	done   chan error
}

// OpenTAP makes a TAP interface, on Linux. A %d in name stands for the first free number. netns is "", a name
// that `ip netns` knows, or the path of a network namespace. wake is called, from another goroutine, to have
// the slave stepped.
//
// The interface may be moved to another namespace later. A TAP that exists already is used as it is, and never
// configured.
func OpenTAP(name, netns string, wake func()) (*TAP, error) {
	device, err := openDevice(name, netns)
	if err != nil {
		return nil, fmt.Errorf("EoE TAP %q: %w", name, err)
	}
	t := &TAP{device: device, wake: wake, in: make(chan []byte, queueLength), out: make(chan []byte, queueLength),
		changes: make(chan tapChange, queueLength), stop: make(chan struct{})}
	t.close = sync.OnceValue(func() error {
		close(t.stop)
		defer t.running.Wait()
		return device.Close()
	})
	t.running.Go(t.read)
	t.running.Go(t.write)
	return t, nil
}

// Name returns the name that the interface was given.
func (t *TAP) Name() string { return t.device.Name() }

// Close ends the goroutines, and removes the interface unless it existed before.
func (t *TAP) Close() error { return t.close() }

// Send queues a frame for the host.
func (t *TAP) Send(frame []byte) bool {
	select {
	case t.out <- frame:
		return true
	default:
		return false
	}
}

// Receive returns the next frame from the host, or nil.
func (t *TAP) Receive() []byte {
	if len(t.in) == 0 {
		return nil
	}
	return <-t.in
}

// Configure sets the interface's MAC and IP address. It sets the gateway only in a namespace other than this
// process's, so that a master cannot take over the host's default route.
func (t *TAP) Configure(p Params) <-chan error {
	change := tapChange{p, make(chan error, 1)}
	select {
	case t.changes <- change:
	default:
		change.done <- errors.New("too many changes of IP parameters are waiting")
	}
	return change.done
}

func (t *TAP) read() {
	buffer := make([]byte, maxFrame+1) // so that a longer frame is known for one
	for {
		n, err := t.device.Read(buffer)
		if err != nil {
			return // closed or deleted
		}
		select {
		case t.in <- slices.Clone(buffer[:n]):
			t.wake()
		default: // as a switch does when its queue is full
		}
	}
}

func (t *TAP) write() {
	for {
		select {
		case <-t.stop:
			return
		case frame := <-t.out:
			_, _ = t.device.Write(frame) // fails while the interface is down, like a pulled cable
		case change := <-t.changes:
			if err := t.device.configure(change.params); err != nil {
				change.done <- fmt.Errorf("TAP %s: %w", t.Name(), err)
			}
			close(change.done)
			t.wake()
		}
	}
}
