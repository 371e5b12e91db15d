package frame

import "fmt"

// Command is a datagram's service (IEC 61158-4-12, 5.4).
type Command uint8

// The commands. AP picks a slave by position, FP by station address, B all slaves, L by logical address.
const (
	NOP Command = iota
	APRD
	APWR
	APRW
	FPRD
	FPWR
	FPRW
	BRD
	BWR
	BRW
	LRD
	LWR
	LRW
	ARMW
	FRMW
)

// Addressing is how a command picks its slaves.
type Addressing uint8

// The addressing modes. NOP and undefined commands address nobody.
const (
	Nobody Addressing = iota
	ByPosition
	ByStation
	Broadcast
	Logical
)

var commands = [256]struct {
	name          string
	addressing    Addressing
	reads, writes bool
}{
	NOP:  {"NOP", Nobody, false, false},
	APRD: {"APRD", ByPosition, true, false},
	APWR: {"APWR", ByPosition, false, true},
	APRW: {"APRW", ByPosition, true, true},
	FPRD: {"FPRD", ByStation, true, false},
	FPWR: {"FPWR", ByStation, false, true},
	FPRW: {"FPRW", ByStation, true, true},
	BRD:  {"BRD", Broadcast, true, false},
	BWR:  {"BWR", Broadcast, false, true},
	BRW:  {"BRW", Broadcast, true, true},
	LRD:  {"LRD", Logical, true, false},
	LWR:  {"LWR", Logical, false, true},
	LRW:  {"LRW", Logical, true, true},
	ARMW: {"ARMW", ByPosition, true, false},
	FRMW: {"FRMW", ByStation, true, false},
}

// Addressing reports how the command picks its slaves.
func (c Command) Addressing() Addressing { return commands[c].addressing }

// Reads reports whether an addressed slave reads.
func (c Command) Reads() bool { return commands[c].reads }

// Writes reports whether an addressed slave writes.
func (c Command) Writes() bool { return commands[c].writes }

// OthersWrite reports whether every slave that is not addressed stores the data, as for ARMW and FRMW.
func (c Command) OthersWrite() bool { return c == ARMW || c == FRMW }

// Counts reports whether every slave adds one to the position address.
func (c Command) Counts() bool { return c.Addressing() == ByPosition || c.Addressing() == Broadcast }

// String returns the mnemonic.
func (c Command) String() string {
	if c > FRMW {
		return fmt.Sprintf("command 0x%02X", uint8(c))
	}
	return commands[c].name
}
