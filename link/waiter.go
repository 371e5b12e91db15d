package link

import (
	"sync/atomic"
	"time"
)

// pollInterval is the longest sleep when a link is no [Notifier].
const pollInterval = 200 * time.Microsecond

// buffered is a link that can hold packets of which its descriptor says nothing.
type buffered interface{ pending() bool }

// Waiter puts a goroutine to sleep until one of its links needs it.
// One goroutine at a time may Wait, and any may Wake or Close.
// A link belongs to the last waiter that was made for it.
type Waiter struct {
	gate     gate
	phase    atomic.Uint32
	closing  atomic.Bool
	buffered []buffered
	blind    bool
	sleeper  *sleeper
}

// The phases let Wake skip its system call unless somebody sleeps.
const (
	awake uint32 = iota
	asleep
	woken
)

// NewWaiter returns a waiter for the links. It skips nil ones.
func NewWaiter(links ...Link) (*Waiter, error) {
	s, err := newSleeper(links)
	if err != nil {
		return nil, err
	}
	w := &Waiter{sleeper: s}
	for _, l := range links {
		if b, ok := l.(buffered); ok {
			w.buffered = append(w.buffered, b)
		}
		if n, ok := l.(Notifier); ok {
			n.Notify(w.Wake)
		} else if l != nil {
			w.blind = true
		}
	}
	return w, nil
}

// Wait returns when a link may have a packet or has changed its carrier, on Wake, or after
// the timeout, which is none if negative. It may return early for no reason.
func (w *Waiter) Wait(timeout time.Duration) error {
	if !w.gate.enter() {
		return ErrClosed
	}
	defer w.gate.leave()
	if w.blind && (timeout < 0 || timeout > pollInterval) {
		timeout = pollInterval
	}
	var err error
	if w.phase.CompareAndSwap(awake, asleep) && !w.pending() && !w.closing.Load() {
		err = w.sleeper.sleep(timeout)
	}
	w.phase.Store(awake)
	if w.closing.Load() {
		return ErrClosed
	}
	return err
}

func (w *Waiter) pending() bool {
	for _, b := range w.buffered {
		if b.pending() {
			return true
		}
	}
	return false
}

// Wake ends the Wait in progress, or else the next one.
func (w *Waiter) Wake() {
	if w.phase.Swap(woken) == asleep && w.gate.enter() {
		w.sleeper.interrupt()
		w.gate.leave()
	}
}

// Close ends a Wait in progress with [ErrClosed]. It leaves the links open.
func (w *Waiter) Close() error {
	if w.closing.Swap(true) {
		return nil
	}
	w.sleeper.interrupt()
	w.gate.shut()
	return w.sleeper.close()
}
