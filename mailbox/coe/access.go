package coe

import (
	"fmt"
	"math"

	"github.com/ecat-slave/ecat-slave/od"
)

// change is a value that is to be written, once all that come with it have been checked.
type change struct {
	entry od.Entry
	value []byte
}

// read returns the value of an upload. It is valid until the dictionary changes.
func (s *Server) read(a od.Address, complete bool) ([]byte, error) {
	if o, err := s.whole(a, complete); err != nil {
		return nil, err
	} else if o != nil {
		return s.readWhole(o, a.Sub)
	}
	e, err := s.dict.Lookup(a)
	if err != nil {
		return nil, err
	}
	if count := s.dict.Entry(a.Index, 0).Uint(); e.Object().Counted() && !isLayout(a.Index) && uint64(a.Sub) > count {
		return nil, refuse(AbortNoEntry, ruleNoEntry, fmt.Sprintf("%v was read", a), fmt.Sprintf("subindex 0 counts %d entries", count))
	}
	value, err := e.Read(s.port.Phase())
	if err == nil && s.options.PadStrings && e.Spec().Type.Class() == od.Text {
		value = appendPadded(nil, value, e.Spec().Size())
	}
	return value, err
}

// admit checks a download before its value has come, and returns the value's size.
func (s *Server) admit(m SDO) (int, error) {
	size := int(min(m.Size, math.MaxInt32))
	ownSize := m.Expedited && m.Unsized
	if o, err := s.whole(m.Address, m.Complete); err != nil {
		return 0, err
	} else if o != nil {
		if ownSize {
			all := s.layout(o, m.Address.Sub, highest(o))
			size = min(size, all.Size())
		}
		return size, s.admitWhole(o, m.Address.Sub, size)
	}
	e, err := s.dict.Lookup(m.Address)
	if err != nil {
		return 0, err
	}
	if ownSize {
		size = min(size, e.Spec().Size())
	}
	return size, e.CheckSize(s.port.Phase(), size)
}

// write stores the value of a download that admit has let in, wholly or not at all.
func (s *Server) write(a od.Address, complete bool, value []byte) error {
	o, err := s.whole(a, complete)
	changes := []change{{s.dict.Entry(a.Index, a.Sub), value}}
	if o != nil {
		changes, err = s.splitWhole(o, a.Sub, value)
	}
	if err != nil {
		return err
	}
	for _, c := range changes {
		if err := c.entry.Check(s.port.Phase(), c.value); err != nil {
			return err
		}
		if err := s.checkUnmapped(c.entry); err != nil {
			return err
		}
	}
	if isLayout(a.Index) {
		if err := s.checkLayout(a, changes); err != nil {
			return err
		}
	}
	s.failed = nil
	for _, c := range changes {
		c.entry.Commit(c.value)
	}
	return s.failed
}
