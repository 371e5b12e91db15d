package segment

import (
	"bytes"
	"fmt"
	"time"

	"github.com/ecat-slave/ecat-slave/blueprint"
	"github.com/ecat-slave/ecat-slave/od"
)

// Wires may form a loop that never settles. After maxWireMoves changes for each wire, the next waits for wireSettling.
const (
	maxWireMoves = 4
	wireSettling = time.Millisecond
)

// wire makes one entry follow another.
type wire struct {
	from, to od.Entry
	target   *node
	before   []byte
}

func (s *Segment) connectWires() error {
	for _, w := range s.bp.Wires {
		from, to := s.terminal(w.From), s.terminal(w.To)
		if !from.Exists() || !to.Exists() {
			return fmt.Errorf("the wire from %v to %v names an entry that does not exist", w.From, w.To)
		}
		source := &s.nodes[w.From.Slave]
		source.passive = false
		source.wires = append(source.wires, wire{from: from, to: to, target: &s.nodes[w.To.Slave]})
		s.nodes[w.To.Slave].fed = append(s.nodes[w.To.Slave].fed, source)
	}
	return nil
}

func (s *Segment) terminal(t blueprint.Terminal) od.Entry {
	if t.Slave < 0 || t.Slave >= len(s.nodes) {
		return od.Entry{}
	}
	return s.nodes[t.Slave].slave.Dictionary().Entry(t.Index, t.Sub)
}

// drive carries a slave's values along its wires.
func (s *Segment) drive(n *node) {
	if n.slave.Passive() {
		n.slave.Dictionary() // brings it up to date
	}
	for i := range n.wires {
		w := &n.wires[i]
		w.before = append(w.before[:0], w.to.Bytes()...)
		switch class := w.from.Spec().Type.Class(); {
		case !n.slave.Powered():
			w.to.SetBytes(nil)
		case class == od.Opaque || class == od.Text || w.from.Spec().Type == w.to.Spec().Type:
			w.to.SetBytes(w.from.Bytes())
		default:
			w.to.SetFloat(w.from.Float())
		}
		if bytes.Equal(w.before, w.to.Bytes()) {
			continue
		}
		w.target.slave.Dictionary() // tells its model
		if s.wireMoves++; s.wireMoves > maxWireMoves*len(s.bp.Wires) {
			s.wakeBy(w.target, s.now+wireSettling)
		} else {
			s.queue(w.target)
		}
	}
}
