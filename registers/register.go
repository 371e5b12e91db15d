package registers

import (
	"fmt"
	"math/bits"
)

// Side is one of the two ways into a chip.
type Side uint8

// The sides.
const (
	// FromECAT is the master's side.
	FromECAT Side = iota
	// FromPDI is the local application's side.
	FromPDI
)

// Access is what one side may do with a register.
type Access uint8

// The rights.
const (
	Read Access = iota
	ReadWrite
	// ReadTrigger is a register where a write counts and has an effect, but is not stored.
	ReadTrigger
)

// Register is one row of the map.
type Register struct {
	Addr Addr
	// Size is at most 8 bytes.
	Size int
	Name string
	// ECAT and PDI are the rights of each side. The chip may refuse a write for the moment all the same.
	ECAT, PDI Access
	// Mask has the writable bits, or is 0 for all. A byte with none is read-only.
	Mask uint64
	// PDIMask replaces Mask for the PDI, unless it is 0.
	PDIMask uint64
	Reset   uint64
	// Count and Stride repeat the register for each port or unit.
	Count, Stride int
	// Time marks a clock value: its upper half is absent on a 32-bit clock, and reading its first byte
	// freezes the rest.
	Time   bool
	Fields []Field

	on func(p Profile, unit int) bool // which chips have it; nil for all
}

// Field names some bits of a register.
type Field struct {
	Name string
	Mask uint64
}

// Of extracts the field from a register's value.
func (f Field) Of(value uint64) uint64 { return value & f.Mask >> bits.TrailingZeros64(f.Mask) }

// Instance is a register, or one of its repeats, as a chip has it.
type Instance struct {
	*Register
	// Row is the register's place in Table.
	Row int
	// Unit is the port, FMMU, SyncManager or other repeat.
	Unit int
	// Start and Bytes are where it is and how long.
	Start Addr
	Bytes int
	// Offset is where its value lies in a copy of Map.Reset.
	Offset int
	// Bits has a one for each of its bits, and Writable for those that each Side may write.
	Bits     uint64
	Writable [2]uint64
}

// Access returns a side's rights.
func (r *Register) Access(s Side) Access {
	if s == FromPDI {
		return r.PDI
	}
	return r.ECAT
}

// String returns the name, with the number of a repeat.
func (in *Instance) String() string {
	if in.Count > 0 {
		return fmt.Sprintf(in.Name, in.Unit)
	}
	return in.Name
}
