// Package pace decides when a model whose inputs move needs a step that nobody asked for.
package pace

import (
	"time"

	"github.com/ecat-slave/ecat-slave/devices"
	"github.com/ecat-slave/ecat-slave/od"
)

const (
	// Interval is how old a moving input may get. A master that cycles faster never lets the timer fire.
	Interval = 10 * time.Millisecond
	// Patience is how long inputs keep moving after the last sign of a reader.
	Patience = 2 * time.Second
)

// Pacer keeps process inputs fresh for a slow master, and lets a slave that nobody reads sleep.
// The zero value is ready to use.
type Pacer struct{ due, until time.Duration }

// Prompted reports whether something other than the timer caused the step.
func (p *Pacer) Prompted(c devices.Cycle) bool { return c.Fresh || c.Now < p.due || p.due == 0 }

// After returns the time of a step one Interval from now if wanted, or else devices.Never.
func (p *Pacer) After(c devices.Cycle, wanted bool) time.Duration {
	p.due = devices.Never
	if wanted {
		p.due = c.Now + Interval
	}
	return p.due
}

// Next returns the time of the next step for inputs that are a function of time.
func (p *Pacer) Next(c devices.Cycle, moving bool) time.Duration {
	if p.Prompted(c) {
		p.until = c.Now + Patience
	}
	return p.After(c, moving && c.Phase >= od.SafeOp && c.Now < p.until)
}
