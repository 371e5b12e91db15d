package od

import (
	"cmp"
	"fmt"
	"slices"
	"sync"
)

// MaxValueSize is the largest capacity of one entry, in bytes.
const MaxValueSize = 16 << 20

// Kind is an object's shape. The values are the object codes of IEC 61158-6-12, Table 62.
type Kind uint8

// The shapes. Subindex 0 of a TypeDef, StructDef, Array or Record with further entries counts them.
const (
	DomainObject Kind = 2
	TypeDef      Kind = 5
	StructDef    Kind = 6
	Var          Kind = 7
	Array        Kind = 8
	Record       Kind = 9
	// Channels is one value for each channel, such as each drive of a servo, from subindex 0 and with no count.
	Channels Kind = 0x80
)

// Object describes one index.
type Object struct {
	Index uint16
	Name  string
	Kind  Kind
	// Type is the type of a Var or of an Array's elements, or a record's type. It may be 0.
	Type Type
	// Entries include subindex 0, and may have holes.
	Entries []Spec
	// Excludes lists, for a PDO mapping, the PDOs that may not be assigned together with it.
	Excludes []uint16
	// Mandatory marks a PDO mapping that must stay assigned, unless one that it excludes takes its place.
	Mandatory bool
}

// Counted reports whether subindex 0 holds the number of entries.
func (o *Object) Counted() bool {
	return o.Kind == Array || o.Kind == Record || (o.Kind != Channels && len(o.Entries) > 1)
}

// Spec describes one entry. Values are little-endian, in whole bytes.
type Spec struct {
	Sub  uint8
	Name string
	Type Type
	// Bits is the size, or the capacity of a variable type. NewSchema fills in 0 from the type or the default.
	Bits   int
	Access Access
	// Default, Min and Max are nil where there is none. A missing default is zero, or empty.
	Default, Min, Max []byte
	// Unit is the physical unit's code, or 0.
	Unit uint32
	// Enum lists the permitted values, and EnumType is the index, from 0x0800, that describes them.
	Enum     []Choice
	EnumType Type
	// ReadCode and WriteCode, unless 0, refuse each read or write by the master.
	ReadCode, WriteCode Code
}

// Choice is one value of an enumeration.
type Choice struct {
	Value uint32
	Label string
}

// Size returns the entry's size, or capacity, in bytes.
func (s *Spec) Size() int { return (s.Bits + 7) / 8 }

// slot is where a dictionary keeps an entry's value.
type slot struct {
	spec   *Spec
	object *Object
	at     int // offset among the fixed-size values, or position among the variable ones
	size   int
	long   bool
}

// Schema is the unchanging description of a dictionary. It is safe for concurrent use.
type Schema struct {
	objects  []Object
	slots    [][]slot // by object
	defaults []byte   // the fixed-size values at power-on
	longs    int
	// byName lists the slots by their folded names. It is made when first needed.
	byName func() map[string][]*slot
}

// NewSchema checks and sorts a copy of objects.
func NewSchema(objects []Object) (*Schema, error) {
	s := &Schema{objects: slices.Clone(objects), slots: make([][]slot, len(objects))}
	s.byName = sync.OnceValue(s.indexNames)
	slices.SortStableFunc(s.objects, func(a, b Object) int { return cmp.Compare(a.Index, b.Index) })
	for i := range s.objects {
		o := &s.objects[i]
		if i > 0 && s.objects[i-1].Index == o.Index {
			return nil, fmt.Errorf("object 0x%04X is defined twice", o.Index)
		}
		o.Entries = slices.Clone(o.Entries)
		slices.SortStableFunc(o.Entries, func(a, b Spec) int { return cmp.Compare(a.Sub, b.Sub) })
		if len(o.Entries) == 0 || (o.Entries[0].Sub != 0 && o.Kind != Channels) {
			return nil, fmt.Errorf("object 0x%04X has no subindex 0", o.Index)
		}
		s.slots[i] = make([]slot, len(o.Entries))
		for j := range o.Entries {
			e := &o.Entries[j]
			if j > 0 && o.Entries[j-1].Sub == e.Sub {
				return nil, fmt.Errorf("entry %v is defined twice", Address{o.Index, e.Sub})
			}
			if err := e.complete(); err != nil {
				return nil, fmt.Errorf("entry %v: %w", Address{o.Index, e.Sub}, err)
			}
			s.slots[i][j] = s.place(o, e)
		}
		if len(s.defaults) > MaxValueSize {
			return nil, fmt.Errorf("at object 0x%04X the values of fixed size exceed %d bytes in all", o.Index, MaxValueSize)
		}
	}
	return s, nil
}

// maxFixedSize bounds what every dictionary holds for an entry, used or not.
const maxFixedSize = 1 << 13

func (s *Spec) complete() error {
	if s.Bits == 0 {
		s.Bits = cmp.Or(s.Type.Bits(), 8*len(s.Default))
	}
	limit := maxFixedSize
	if s.Type.Variable() {
		limit = MaxValueSize
	} else if s.Type.Class() != Opaque {
		limit = 8
	}
	if s.Bits < 0 || s.Bits > 8*limit {
		return fmt.Errorf("%d bits is more than the %d that a %v may have", s.Bits, 8*limit, s.Type)
	}
	for _, value := range [][]byte{s.Default, s.Min, s.Max} {
		if len(value) > s.Size() {
			return fmt.Errorf("a default or limit of %d bytes does not fit its %d", len(value), s.Size())
		}
	}
	return nil
}

func (s *Schema) place(o *Object, e *Spec) slot {
	if e.Type.Variable() {
		s.longs++
		return slot{spec: e, object: o, at: s.longs - 1, size: e.Size(), long: true}
	}
	at := len(s.defaults)
	s.defaults = append(s.defaults, make([]byte, e.Size())...)
	copy(s.defaults[at:], e.Default)
	placed := slot{spec: e, object: o, at: at, size: e.Size()}
	placed.trim(s.defaults[at:])
	return placed
}

// Objects returns the objects by index. The caller must not change them.
func (s *Schema) Objects() []Object { return s.objects }

// Object returns the object at index, or nil. The caller must not change it.
func (s *Schema) Object(index uint16) *Object {
	if i, ok := s.find(index); ok {
		return &s.objects[i]
	}
	return nil
}

func (s *Schema) find(index uint16) (int, bool) {
	return slices.BinarySearchFunc(s.slots, index, func(o []slot, index uint16) int { return cmp.Compare(o[0].object.Index, index) })
}
