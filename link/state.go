package link

import (
	"runtime"
	"sync/atomic"
)

// state is what every link has: a carrier, a waiter to wake, and a gate that keeps
// Close from taking a descriptor away under a running Receive or Send.
type state struct {
	gate
	up   atomic.Bool
	wake atomic.Pointer[func()]
}

// Up reports the carrier.
func (s *state) Up() bool { return s.up.Load() && !s.closed() }

// Notify implements [Notifier].
func (s *state) Notify(wake func()) { s.wake.Store(&wake) }

func (s *state) notify() {
	if wake := s.wake.Load(); wake != nil && *wake != nil {
		(*wake)()
	}
}

func (s *state) setUp(up bool) {
	if s.up.Swap(up) != up {
		s.notify()
	}
}

// gate counts the calls in progress, without a lock. The zero value is open.
type gate struct{ users atomic.Int32 }

const gateShut = 1 << 30

// enter reports whether the gate is open. If so, the caller must leave soon.
func (g *gate) enter() bool {
	if g.users.Add(1)&gateShut != 0 {
		g.leave()
		return false
	}
	return true
}

func (g *gate) leave() { g.users.Add(-1) }

func (g *gate) closed() bool { return g.users.Load()&gateShut != 0 }

// shut closes the gate and waits for those inside. It is true for the first caller only.
func (g *gate) shut() bool {
	if g.users.Or(gateShut)&gateShut != 0 {
		return false
	}
	for g.users.Load() != gateShut {
		runtime.Gosched()
	}
	return true
}
