package soe

import (
	"encoding/binary"
	"slices"

	"github.com/ecat-slave/ecat-slave/od"
)

// The IDNs that the server adds, and the words that start each telegram.
const (
	telegramType = 15
	atList       = 16
	allIDNs      = 17
	mdtList      = 24
	allCommands  = 25
	controlWord  = 134
	statusWord   = 135
	atChoices    = 187
	mdtChoices   = 188

	configurable = 7 // the telegram type whose lists the master writes
)

// telegram is one direction of process data.
type telegram struct {
	name              string
	list, choices     uint16
	word              uint16
	firstPDO, lastPDO uint16
	mappable          od.Access
	standard          [configurable][]uint16 // by telegram type
}

var (
	mdt = &telegram{"MDT", mdtList, mdtChoices, controlWord, od.FirstRxPDO, od.LastRxPDO, od.RxMappable,
		[...][]uint16{1: {80}, 2: {36}, 3: {36}, 4: {47}, 5: {47, 36}, 6: {36}}}
	at = &telegram{"AT", atList, atChoices, statusWord, od.FirstTxPDO, od.LastTxPDO, od.TxMappable,
		[...][]uint16{2: {40}, 3: {51}, 4: {51}, 5: {51, 40}, 6: nil}}
	telegrams = [...]*telegram{mdt, at}
)

// pdo returns the mapping object of a drive's telegram, or nil: the drives take the assigned PDOs in order.
func (t *telegram) pdo(d *od.Dictionary, drive uint8) *od.Object {
	for index := uint16(od.FirstAssignment); index <= od.LastAssignment; index++ {
		for _, pdo := range d.Assigned(index) {
			if pdo < t.firstPDO || pdo > t.lastPDO {
				continue
			}
			if drive == 0 {
				return d.Schema().Object(pdo)
			}
			drive--
		}
	}
	return nil
}

// configured lists the IDNs that follow the control or status word.
func (t *telegram) configured(d *od.Dictionary, drive uint8) []uint16 {
	var idns []uint16
	if pdo := t.pdo(d, drive); pdo != nil {
		mappings, _ := d.Mapped(pdo.Index) // which fails only without the object
		for i, m := range mappings {
			if i > 0 || m.Index != t.word {
				idns = append(idns, m.Index)
			}
		}
	}
	return idns
}

func (t *telegram) allows(e od.Entry) bool {
	return e.Exists() && e.Object().Kind == od.Channels && e.Object().Index != t.word &&
		e.Spec().Access&t.mappable != 0 && !parameter{Entry: e}.isList()
}

func (t *telegram) check(d *od.Dictionary, drive uint8, idns []uint16) error {
	room := 0
	if pdo := t.pdo(d, drive); pdo != nil {
		room = max(len(pdo.Entries)-2, 0) // less the count and the word
	}
	if len(idns) > room {
		return refusal(tooLong, "%d IDNs were put in the %s of drive %d, but it has room for %d", len(idns), t.name, drive, room)
	}
	for _, idn := range idns {
		if !t.allows(d.Entry(idn, drive)) {
			return refusal(invalidData, "%v was put in the %s of drive %d, but %v does not list it", IDN(idn), t.name, drive, IDN(t.choices))
		}
	}
	return nil
}

// configure rewrites the PDO. A telegram with an empty list has no control or status word either.
func (t *telegram) configure(d *od.Dictionary, drive uint8, idns []uint16) {
	pdo := t.pdo(d, drive)
	if pdo == nil {
		return
	}
	if len(idns) > 0 {
		idns = slices.Concat([]uint16{t.word}, idns)
	}
	d.Entry(pdo.Index, 0).SetUint(uint64(len(idns)))
	for i, idn := range idns {
		m := od.Mapping{Address: od.Address{Index: idn, Sub: drive}, Bits: 16}
		if i > 0 {
			m.Bits = 8 * d.Entry(idn, drive).Spec().Size()
		}
		d.Entry(pdo.Index, uint8(i+1)).SetUint(uint64(m.Encode()))
	}
}

func encodeIDNs(idns []uint16) []byte {
	b := make([]byte, 0, 2*len(idns))
	for _, idn := range idns {
		b = binary.LittleEndian.AppendUint16(b, idn)
	}
	return b
}

func decodeIDNs(b []byte) []uint16 {
	idns := make([]uint16, len(b)/2)
	for i := range idns {
		idns[i] = binary.LittleEndian.Uint16(b[2*i:])
	}
	return idns
}

// idns lists a drive's IDNs in the device's dictionary for which keep is true.
func (s *Server) idns(drive uint8, keep func(od.Entry) bool) []uint16 {
	var list []uint16
	for e := range s.dict.All() {
		if a := e.Address(); a.Sub == drive && e.Object().Kind == od.Channels && keep(e) {
			list = append(list, a.Index)
		}
	}
	return list
}

// describe builds the dictionary of the IDNs that the server adds.
func (s *Server) describe() *od.Dictionary {
	const configuration = od.ReadOnly | od.WritePreOp
	var objects []od.Object
	add := func(idn uint16, name string, spec func(drive uint8) od.Spec) {
		o := od.Object{Index: idn, Name: name, Kind: od.Channels}
		for drive := range uint8(s.drives) {
			o.Entries = append(o.Entries, spec(drive))
			o.Entries[drive].Sub = drive
		}
		objects = append(objects, o)
	}
	fixed := func(idns []uint16) od.Spec {
		return od.Spec{Type: od.Octets, Access: od.ReadOnly, Default: encodeIDNs(idns[:min(len(idns), maxList/2)])}
	}
	add(telegramType, "Telegram type", func(uint8) od.Spec {
		return od.Spec{Type: od.Uint16, Access: configuration, Default: od.Encode(configurable, 2), Max: od.Encode(configurable, 2)}
	})
	add(allIDNs, "List of all IDNs", func(drive uint8) od.Spec {
		all := append(s.idns(drive, func(od.Entry) bool { return true }), telegramType, atList, allIDNs, mdtList, allCommands, atChoices, mdtChoices)
		slices.Sort(all)
		return fixed(slices.Compact(all))
	})
	add(allCommands, "List of all procedure commands", func(drive uint8) od.Spec {
		return fixed(s.idns(drive, func(e od.Entry) bool { return s.details(e.Address().Index).Command }))
	})
	for _, t := range telegrams {
		add(t.choices, "List of IDNs that the "+t.name+" can hold", func(drive uint8) od.Spec { return fixed(s.idns(drive, t.allows)) })
		add(t.list, "Configuration of the "+t.name, func(drive uint8) od.Spec {
			spec := od.Spec{Type: od.Octets, Access: configuration}
			if pdo := t.pdo(s.dict, drive); pdo != nil {
				spec.Bits = 16 * max(len(pdo.Entries)-2, len(t.configured(s.dict, drive)))
			}
			return spec
		})
	}
	schema, err := od.NewSchema(objects)
	if err != nil {
		panic(err) // the objects above are valid for every dictionary
	}
	own := od.New(schema)
	for _, t := range telegrams {
		s.hook(own, t)
	}
	return own
}

func (s *Server) hook(own *od.Dictionary, t *telegram) {
	list := func(e od.Entry, value []byte) ([]uint16, bool) {
		if e.Address().Index == t.list {
			return decodeIDNs(value), true
		}
		if kind := binary.LittleEndian.Uint16(value); kind < configurable {
			return t.standard[kind], true
		}
		return nil, false
	}
	hooks := od.Hooks{
		Check: func(e od.Entry, value []byte) error {
			idns, _ := list(e, value)
			return t.check(s.dict, e.Address().Sub, idns)
		},
		Written: func(e od.Entry) {
			if idns, changes := list(e, e.Bytes()); changes {
				t.configure(s.dict, e.Address().Sub, idns)
				s.UnknownLists = false
			}
		},
	}
	own.Hook(telegramType, telegramType, hooks)
	hooks.Read = func(e od.Entry) error {
		if s.UnknownLists {
			return refusal(noIDN, "the %s list is unknown until the master has configured a telegram", t.name)
		}
		e.SetBytes(encodeIDNs(t.configured(s.dict, e.Address().Sub)))
		return nil
	}
	own.Hook(t.list, t.list, hooks)
}
