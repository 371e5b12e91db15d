package al

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/ecat-slave/ecat-slave/diag"
	"github.com/ecat-slave/ecat-slave/od"
	"github.com/ecat-slave/ecat-slave/registers"
)

// Block is the process data of one SyncManager.
type Block struct {
	SM int
	// Role is Outputs or Inputs.
	Role Role
	// Size is the length in bytes. It exceeds the image's only where the device describes no PDOs.
	Size  int
	PDOs  []uint16
	Image od.Image
}

// block is a Block in use.
type block struct {
	sm      int
	channel Channel
	size    int
	pdos    []uint16
	image   od.Image
	// opaque blocks have no PDOs but a length; elastic ones take that length from the master.
	opaque, elastic bool

	set    setting
	buffer []byte
	// filled is set once the buffer holds outputs from the master.
	filled bool
}

// objection is a reason to refuse a state.
type objection struct {
	diag.Finding
	code StatusCode
}

// carries reports whether SyncManager n is for process data.
func (d *Device) carries(n int) bool {
	role := d.Channels[n].Role
	return (role == Outputs || role == Inputs) && n < registers.MaxUnits && (n >= 2 || !d.Mailbox.Exists())
}

// Blocks returns the process data that the dictionary now describes. A SyncManager whose mapping is invalid is empty.
func (d *Device) Blocks(dict *od.Dictionary) []Block {
	blocks, _ := d.plan(dict)
	return export(blocks)
}

func export(blocks []block) []Block {
	list := make([]Block, len(blocks))
	for i, b := range blocks {
		list[i] = Block{b.sm, b.channel.Role, b.size, b.pdos, b.image}
	}
	return list
}

// plan lays out every SyncManager's process data, and returns the first objection to it.
func (d *Device) plan(dict *od.Dictionary) (blocks []block, bad *objection) {
	for n, ch := range d.Channels {
		if !d.carries(n) {
			continue
		}
		b := block{sm: n, channel: ch}
		var err error
		if d.Layout != nil {
			b.image, err = d.Layout(dict, n, ch.Role)
		} else {
			err = b.layOut(dict)
		}
		if !b.opaque {
			b.size = b.image.Size()
		}
		if err != nil && bad == nil {
			bad = &objection{diag.Finding{Rule: ruleMapping, Found: fmt.Sprintf("for SM%d, %v", n, err)}, InvalidInputMapping}
			if ch.Role == Outputs {
				bad.code = InvalidOutputMapping
			}
		}
		blocks = append(blocks, b)
	}
	return blocks, bad
}

// pdoRange returns the indices of the PDOs of a direction.
func pdoRange(role Role) (first, last uint16) {
	if role == Outputs {
		return od.FirstRxPDO, od.LastRxPDO
	}
	return od.FirstTxPDO, od.LastTxPDO
}

func hasPDOs(s *od.Schema, role Role) bool {
	first, last := pdoRange(role)
	return slices.ContainsFunc(s.Objects(), func(o od.Object) bool { return first <= o.Index && o.Index <= last })
}

func (b *block) layOut(dict *od.Dictionary) error {
	schema, assignment := dict.Schema(), od.FirstAssignment+uint16(b.sm)
	b.pdos = dict.Assigned(assignment)
	if o := schema.Object(assignment); len(b.pdos) == 0 && (o == nil || len(o.Entries) == 1 || !hasPDOs(schema, b.channel.Role)) {
		b.opaque, b.size = true, b.channel.Length
		// A device that describes its other direction and leaves this SyncManager off has no use for it.
		b.elastic = b.size == 0 && (b.channel.Enabled || (!hasPDOs(schema, Outputs) && !hasPDOs(schema, Inputs)))
		return nil
	}
	mappings, err := dict.Mapped(b.pdos...)
	if err != nil {
		return err
	}
	if err := b.checkChanges(dict, assignment); err != nil {
		return err
	}
	b.image = dict.Layout(mappings)
	return nil
}

// changed reports whether an entry differs from its default. What a vendor ships is taken to work, however odd.
func changed(e od.Entry) bool {
	return e.Exists() && !bytes.Equal(bytes.TrimRight(e.Bytes(), "\x00"), bytes.TrimRight(e.Spec().Default, "\x00"))
}

// firstObject is where the data types end. Mapping one of those leaves a gap.
const firstObject = 0x1000

func (b *block) checkChanges(dict *od.Dictionary, assignment uint16) error {
	first, last := pdoRange(b.channel.Role)
	mappable, direction := od.TxMappable, "an input"
	if b.channel.Role == Outputs {
		mappable, direction = od.RxMappable, "an output"
	}
	for i, pdo := range b.pdos {
		if (pdo < first || pdo > last) && changed(dict.Entry(assignment, uint8(i+1))) {
			return fmt.Errorf("0x%04X is assigned, but its PDOs lie in 0x%04X-0x%04X", pdo, first, last)
		}
		for sub := range uint8(dict.Entry(pdo, 0).Uint()) {
			word := dict.Entry(pdo, sub+1)
			mapping := od.DecodeMapping(uint32(word.Uint()))
			if mapping.Index < firstObject || !changed(word) {
				continue
			}
			switch e := dict.Entry(mapping.Index, mapping.Sub); {
			case !e.Exists():
				return fmt.Errorf("PDO 0x%04X maps %v, but there is no such entry", pdo, mapping.Address)
			case e.Spec().Access&mappable == 0:
				return fmt.Errorf("PDO 0x%04X maps %v, but that cannot be %s", pdo, e, direction)
			case mapping.Bits > 8*e.Spec().Size():
				return fmt.Errorf("PDO 0x%04X maps %d bits of %v, but it has %d", pdo, mapping.Bits, e, e.Spec().Bits)
			}
		}
	}
	return nil
}

// need says where the block's length comes from.
func (b *block) need() string {
	switch {
	case b.size == 0:
		return "no process data is assigned to it"
	case b.opaque:
		return fmt.Sprintf("the EEPROM gives it %d", b.size)
	case len(b.pdos) == 0:
		return fmt.Sprintf("its process data needs %d", b.size)
	case len(b.pdos) == 1:
		return fmt.Sprintf("its PDO (0x%04X) needs %d", b.pdos[0], b.size)
	}
	names := make([]string, len(b.pdos))
	for i, pdo := range b.pdos {
		names[i] = fmt.Sprintf("0x%04X", pdo)
	}
	return fmt.Sprintf("its PDOs (%s) need %d", strings.Join(names, ", "), b.size)
}

func bytesText(n int) string {
	if n == 1 {
		return "1 byte"
	}
	return fmt.Sprintf("%d bytes", n)
}
