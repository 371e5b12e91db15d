package segment

import (
	"time"

	"github.com/ecat-slave/ecat-slave/esc"
)

const (
	never = esc.Never
	// shortestSleep holds off a chip whose SYNC unit a master has set to fire every nanosecond.
	shortestSleep = 5 * time.Microsecond
)

// timer wakes a slave or runs a function.
type timer struct {
	at   time.Duration
	node *node
	run  func()
}

// timers is a binary heap by time, with at most one for each slave. container/heap would allocate at every push.
type timers []timer

func (h timers) next() time.Duration {
	if len(h) == 0 {
		return never
	}
	return h[0].at
}

func (h *timers) push(t timer) {
	*h = append(*h, t)
	h.raise(len(*h)-1, t)
}

// raise replaces the timer at i by one that is no later.
func (h timers) raise(i int, t timer) {
	for ; i > 0 && h[(i-1)/2].at > t.at; i = (i - 1) / 2 {
		h.put(i, h[(i-1)/2])
	}
	h.put(i, t)
}

func (h timers) put(i int, t timer) {
	if h[i] = t; t.node != nil {
		t.node.timer = i
	}
}

func (h *timers) pop() timer {
	heap := *h
	top, last := heap[0], heap[len(heap)-1]
	heap[len(heap)-1] = timer{}
	if *h = heap[:len(heap)-1]; len(*h) == 0 {
		return top
	}
	heap, i := *h, 0
	for child := 1; child < len(heap); i, child = child, 2*child+1 {
		if child+1 < len(heap) && heap[child+1].at < heap[child].at {
			child++
		}
		if heap[child].at >= last.at {
			break
		}
		heap.put(i, heap[child])
	}
	heap.put(i, last)
	return top
}

// After runs f between frames, once the segment's time has moved on by d.
func (s *Segment) After(d time.Duration, f func()) {
	if d < never-s.now {
		s.timers.push(timer{at: s.now + max(d, 1), run: f})
	}
}

// runTimers runs all that is due.
func (s *Segment) runTimers() {
	for s.timers.next() <= s.now {
		if t := s.timers.pop(); t.run != nil {
			t.run()
		} else {
			t.node.wakeAt, t.node.woken = never, s.now
			s.step(t.node)
		}
	}
	s.stepPending()
}
