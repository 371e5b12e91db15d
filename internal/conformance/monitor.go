// Package conformance tells what a master did wrong.
//
// Slaves report what they refuse. A [Monitor] adds the mistakes that only a view of the wire and of all the chips
// can find, and merges the repeats of both. A [Report] writes the result as JSON, JUnit XML or HTML.
package conformance

import (
	"github.com/ecat-slave/ecat-slave/diag"
	"github.com/ecat-slave/ecat-slave/segment"
)

// Monitor watches one segment. Only the goroutine that owns the segment may use it.
type Monitor struct {
	seg    *segment.Segment
	ledger ledger
}

// Watch starts to watch a segment, which should not have seen a frame yet. What the monitor finds goes to the
// segment's subscribers too, as diag.Found events.
func Watch(seg *segment.Segment) *Monitor {
	m := &Monitor{seg: seg}
	seg.Subscribe(m.event)
	seg.SubscribeRepeats(func(b segment.Breach, frame uint64) { m.ledger.repeat(b, frame, seg.Now()) })
	return m
}

// Findings returns copies of the findings so far, never nil: errors first, and then in the order of their first breach.
func (m *Monitor) Findings() []Finding { return m.ledger.findings() }

func (m *Monitor) event(e diag.Event) {
	if e.Kind == diag.Found {
		m.ledger.add(e)
	}
}
