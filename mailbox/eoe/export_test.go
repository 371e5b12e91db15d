package eoe

// The two halves of the tunnel serve the tests as a master.
type (
	Assembler = assembler
	Frame     = tunnelled
)

var (
	Fragments = fragments
	Parse     = parse
)

const MaxFrame = maxFrame
