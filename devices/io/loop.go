package io

import (
	"errors"
	"fmt"

	"github.com/ecat-slave/ecat-slave/devices/internal/bind"
	"github.com/ecat-slave/ecat-slave/od"
)

type loopSettings struct {
	From   string   `yaml:"from"`
	To     string   `yaml:"to"`
	Gain   *float64 `yaml:"gain"`
	Offset float64  `yaml:"offset"`
}

type loop struct {
	from, to     od.Address
	gain, offset float64
	// verbatim loops copy bytes, which keeps all 64 bits of an integer and the payload of a NaN.
	verbatim bool
}

// resolve returns one loop for two entries, or one for each subindex that two objects share.
func (s loopSettings) resolve(dict *od.Dictionary) ([]loop, error) {
	if s.From == "" || s.To == "" {
		return nil, errors.New("it needs both from and to")
	}
	from, err := dict.Find(s.From)
	if err != nil {
		return nil, err
	}
	to, err := dict.Find(s.To)
	if err != nil {
		return nil, err
	}
	if bind.IsCount(from) != bind.IsCount(to) {
		return nil, fmt.Errorf("one of %s and %s is a whole object; name two entries or two objects", s.From, s.To)
	}
	if !bind.IsCount(from) {
		l, err := s.pair(from, to)
		return []loop{l}, err
	}
	var loops []loop
	for _, spec := range from.Object().Entries[1:] {
		end := dict.Entry(to.Address().Index, spec.Sub)
		if !end.Exists() || spec.Type == od.Padding || end.Spec().Type == od.Padding {
			continue
		}
		l, err := s.pair(dict.Entry(from.Address().Index, spec.Sub), end)
		if err != nil {
			return nil, err
		}
		loops = append(loops, l)
	}
	if len(loops) == 0 {
		return nil, fmt.Errorf("%s and %s have no subindex in common", s.From, s.To)
	}
	return loops, nil
}

func (s loopSettings) pair(from, to od.Entry) (loop, error) {
	l := loop{from: from.Address(), to: to.Address(), gain: 1, offset: s.Offset}
	if s.Gain != nil {
		l.gain = *s.Gain
	}
	scaled := l.gain != 1 || l.offset != 0
	numeric := bind.Numeric(from) && bind.Numeric(to)
	switch {
	case l.from == l.to:
		return l, fmt.Errorf("%v is looped to itself", from)
	case scaled && !numeric:
		return l, fmt.Errorf("gain and offset need numbers, but %v is of type %v and %v of type %v", from, from.Spec().Type, to, to.Spec().Type)
	}
	l.verbatim = !numeric || !scaled && from.Spec().Type == to.Spec().Type
	return l, nil
}

func (l *loop) copy(from, to od.Entry) {
	if l.verbatim {
		to.SetBytes(from.Bytes())
		return
	}
	to.SetFloat(from.Float()*l.gain + l.offset)
}
