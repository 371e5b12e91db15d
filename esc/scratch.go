package esc

import "github.com/ecat-slave/ecat-slave/frame"

// Scratch is working memory for frames, which the chips of one segment share so that none needs its own.
// The zero value is ready.
type Scratch struct {
	arrived, bits [frame.MaxSize + 1]byte
	free          [][]access
}

func (s *Scratch) borrow() []access {
	if len(s.free) == 0 {
		return make([]access, 0, 2)
	}
	last := s.free[len(s.free)-1]
	s.free = s.free[:len(s.free)-1]
	return last
}

func (s *Scratch) giveBack(list []access) {
	if list != nil {
		s.free = append(s.free, list[:0])
	}
}
