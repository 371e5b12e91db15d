package frame

// Damage is the state of a frame's check sequence. Virtual links carry none, so it travels beside the frame.
type Damage uint8

// The states of a frame (IEC 61158-4-12, 4.5 and 6.2).
const (
	// Intact is a good frame.
	Intact Damage = iota
	// BadChecksum is a frame with a wrong FCS that no slave has seen yet.
	BadChecksum
	// BadSymbol is a frame with a physical-layer error that no slave has seen yet.
	BadSymbol
	// Flagged is a bad frame that a slave has marked, so that later ones count it as forwarded.
	Flagged
)
