package segment

import (
	"fmt"

	"github.com/ecat-slave/ecat-slave/diag"
	"github.com/ecat-slave/ecat-slave/frame"
)

var ruleMalformed = diag.Define(diag.Rule{Name: "frame-malformed", Severity: diag.Error, Clause: "IEC 61158-4-12, 5.4",
	Summary: "A frame that ends inside a datagram or after one marked \"more\", or is too long. The slaves destroy it.",
	Fix:     "Check each datagram's length, and clear the \"more\" bit of the last."})

func (s *Segment) reportMalformed() {
	sink := s.Sink(diag.NoSlave)
	if sink.Repeat(ruleMalformed) {
		return
	}
	f := diag.Finding{Rule: ruleMalformed, Action: "destroyed a frame", Found: fmt.Sprintf("it ends after %d bytes", len(s.arrived)),
		Expected: fmt.Sprintf("datagram %d is not complete", len(s.request.Datagrams)+1)}
	if len(s.arrived) > frame.MaxSize {
		f.Found, f.Expected = "it is too long", fmt.Sprintf("a slave takes %d bytes at most", frame.MaxSize)
	}
	diag.Report(sink, f)
}
