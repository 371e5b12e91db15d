package clone

import (
	"fmt"
	"strings"

	"github.com/ecat-slave/ecat-slave/al"
	"github.com/ecat-slave/ecat-slave/blueprint"
	"github.com/ecat-slave/ecat-slave/registers"
	"github.com/ecat-slave/ecat-slave/sii"
)

// gaps lists what the twin of a slave had to guess or leave out.
func (w *witness) gaps(im *image, d *blueprint.Device, learnt *dictionary, slaves int) (list []string) {
	note := func(missing bool, format string, args ...any) {
		if missing {
			list = append(list, fmt.Sprintf(format, args...))
		}
	}
	read := 0
	for a := range registers.Addr(len(registers.Info{})) {
		if w.knows(a) {
			read++
		}
	}
	note(read < len(registers.Info{}), "the chip: it is taken for %v, which fits the answers", d.Profile.Chip)
	note(!w.linksSeen && slaves > 1, "its ports: it is taken to be in a line")
	note(!im.has(identityAt, 8), "its vendor and product code")
	used := usedBytes(im.data)
	note(!im.has(0, used), "%d of the %d bytes in use in its EEPROM", used-im.count(0, used), used)
	note(!im.has(sii.ESCConfig, 1) && !w.knows(registers.ESCConfig) && !w.mirrors && !w.thinks && w.mail.spoken == 0,
		"whether it has firmware: it is taken to have %s", map[bool]string{true: "none", false: "some"}[d.Emulated()])
	if has := d.SII.Protocols.Has; learnt != nil {
		note(has(sii.CoE) && w.mail.listed == nil, "its object list: %d entries were seen, and the other objects follow from the EEPROM", len(learnt.now))
		note(learnt.madeUp != nil, "the mapping of %s: it is made up to fit the SyncManagers", indices(learnt.madeUp))
		note(has(sii.SoE), "its IDNs")
	}
	note(d.SII.Protocols.Has(sii.FoE) && w.mail.foe.files == nil, "its files")
	note(w.mail.spoken.Has(sii.EoE|sii.AoE|sii.VoE), "what lies behind %v: those messages are not cloned", w.mail.spoken&(sii.EoE|sii.AoE|sii.VoE))
	return list
}

func indices(list []uint16) string {
	names := make([]string, len(list))
	for i, index := range list {
		names[i] = fmt.Sprintf("0x%04X", index)
	}
	return strings.Join(names, ", ")
}

// usedBytes returns the length of an image up to its end marker.
func usedBytes(data []byte) int {
	at := sii.HeaderSize
	for at+categoryHead <= len(data) && le.Uint16(data[at:]) != categoryEnd {
		at += categoryHead + 2*int(le.Uint16(data[at+2:]))
	}
	return min(at, len(data))
}

// notes returns what the user should know about the twin as a whole.
func (b *builder) notes() (list []string) {
	if b.trace.varies {
		list = append(list, "some frames passed fewer slaves; the twin has all of them, always")
	}
	if b.trace.lost > 0 {
		list = append(list, fmt.Sprintf("frames that did not come back (%d) are not replayed", b.trace.lost))
	}
	for i, w := range b.slaves {
		for _, state := range w.alwaysRefused() {
			if b.habits[i].refuses {
				list = append(list, fmt.Sprintf("slave %d always refused %v with %v, and the capture does not show why; an entry under faults makes the twin do so",
					i, state, al.StatusCode(w.refused[state])))
			}
		}
	}
	return list
}
