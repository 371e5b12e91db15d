package registers

import (
	"cmp"
	"encoding/binary"
	"slices"
	"sync"
)

// Map is the registers of one kind of chip. It never changes, and chips of a kind share one.
type Map struct {
	// Instances are the registers that exist, by address.
	Instances []Instance
	// Reset holds every value after a reset, packed, with room to read 8 bytes at any Offset.
	Reset []byte

	at [UserRAM]*Instance
}

var maps sync.Map // Profile to *Map

// Map returns the profile's registers.
func (p Profile) Map() *Map {
	m, ok := maps.Load(p)
	if !ok {
		m, _ = maps.LoadOrStore(p, newMap(p))
	}
	return m.(*Map)
}

// At returns the register that holds the byte at a, or nil if the chip has none.
func (m *Map) At(a Addr) *Instance {
	if a >= UserRAM {
		return nil
	}
	return m.at[a]
}

func newMap(p Profile) *Map {
	m := &Map{}
	for row := range table {
		r := &table[row]
		for unit := range max(r.Count, 1) {
			if r.on == nil || r.on(p, unit) {
				m.Instances = append(m.Instances, newInstance(p, row, unit))
			}
		}
	}
	slices.SortFunc(m.Instances, func(a, b Instance) int { return cmp.Compare(a.Start, b.Start) })
	for i := range m.Instances {
		in := &m.Instances[i]
		in.Offset = len(m.Reset)
		m.Reset = binary.LittleEndian.AppendUint64(m.Reset, in.Reset)[:in.Offset+in.Bytes]
		if int(in.Start) < len(p.Info) {
			copy(m.Reset[in.Offset:], p.Info[in.Start:])
		}
		for b := range in.Bytes {
			m.at[in.Start+Addr(b)] = in
		}
	}
	m.Reset = append(m.Reset, make([]byte, 8)...)
	return m
}

func newInstance(p Profile, row, unit int) Instance {
	r := &table[row]
	in := Instance{Register: r, Row: row, Unit: unit, Start: r.Addr + Addr(unit*r.Stride), Bytes: r.Size}
	if r.Time && p.Info.Features()&FeatureDC64 == 0 {
		in.Bytes = 4
	}
	in.Bits = ^uint64(0) >> (64 - 8*in.Bytes)
	if r.ECAT != Read {
		in.Writable[FromECAT] = cmp.Or(r.Mask, in.Bits) & in.Bits
	}
	if r.PDI != Read {
		in.Writable[FromPDI] = cmp.Or(r.PDIMask, r.Mask, in.Bits) & in.Bits
	}
	return in
}
