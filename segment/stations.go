package segment

import "slices"

// stations finds slaves by station address or enabled alias. Address 0, which all have at first, is left out.
type stations map[uint16][]*node

func (index stations) update(n *node) {
	address, alias := n.chip.Stations()
	if alias == address {
		alias = 0
	}
	for i, station := range [2]uint16{address, alias} {
		if old := n.stations[i]; old != station && old != 0 {
			at := slices.Index(index[old], n)
			index[old] = slices.Delete(index[old], at, at+1)
		}
	}
	for i, station := range [2]uint16{address, alias} {
		if n.stations[i] != station && station != 0 {
			index[station] = append(index[station], n)
		}
	}
	n.stations = [2]uint16{address, alias}
}

// answers reports whether a slave has a station address.
func (n *node) answers(station uint16) bool {
	if station == 0 {
		return n.chip.Answers(0)
	}
	return n.stations[0] == station || n.stations[1] == station
}
