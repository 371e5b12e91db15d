package segment

import (
	"time"

	"github.com/ecat-slave/ecat-slave/esc"
)

const (
	never = esc.Never
	// shortestSleep holds off a chip whose SYNC unit a master has set to fire every nanosecond.
	shortestSleep = 5 * time.Microsecond
	// longestSleep bounds how long a timer that an earlier one has replaced stays in the heap.
	longestSleep = 10 * time.Second
)

// timer wakes a slave or runs a function.
type timer struct {
	at   time.Duration
	node *node
	run  func()
}

// timers is a binary heap by time. container/heap would allocate at every push.
type timers []timer

func (h timers) next() time.Duration {
	if len(h) == 0 {
		return never
	}
	return h[0].at
}

func (h *timers) push(t timer) {
	*h = append(*h, t)
	heap, i := *h, len(*h)-1
	for ; i > 0 && heap[(i-1)/2].at > t.at; i = (i - 1) / 2 {
		heap[i] = heap[(i-1)/2]
	}
	heap[i] = t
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
		heap[i] = heap[child]
	}
	heap[i] = last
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
		switch t := s.timers.pop(); {
		case t.run != nil:
			t.run()
		case t.at == t.node.wakeAt:
			t.node.wakeAt, t.node.woken = never, s.now
			s.step(t.node)
		}
	}
	s.stepPending()
}
