package segmenttest

import (
	"fmt"
	"slices"

	"github.com/ecat-slave/ecat-slave/al"
	"github.com/ecat-slave/ecat-slave/od"
	"github.com/ecat-slave/ecat-slave/segment"
)

// onSlave runs f with a slave's position, and fails the test with its error.
func (s *Segment) onSlave(slave string, f func(position int) error) {
	s.t.Helper()
	position, err := s.seg.Find(slave)
	s.must(err)
	s.With(func(*segment.Segment) { err = f(position) })
	if err != nil {
		s.must(fmt.Errorf("slave %s: %w", slave, err))
	}
}

func (s *Segment) onEntry(slave, entry string, f func(od.Entry) error) {
	s.t.Helper()
	s.onSlave(slave, func(position int) error {
		e, err := s.seg.Slave(position).Dictionary().Find(entry)
		if err != nil {
			return err
		}
		return f(e)
	})
}

func read[T any](s *Segment, slave, entry string, of func(od.Entry) T) (value T) {
	s.t.Helper()
	s.onEntry(slave, entry, func(e od.Entry) error {
		value = of(e)
		return nil
	})
	return value
}

// Get returns a value as text: a decimal number, true or false, a string, or hexadecimal bytes.
func (s *Segment) Get(slave, entry string) string {
	s.t.Helper()
	return read(s, slave, entry, func(e od.Entry) string { return e.Spec().Format(e.Bytes()) })
}

// Int returns a value as a whole number.
func (s *Segment) Int(slave, entry string) int64 {
	s.t.Helper()
	return read(s, slave, entry, od.Entry.Int)
}

// Float returns a value as a real number.
func (s *Segment) Float(slave, entry string) float64 {
	s.t.Helper()
	return read(s, slave, entry, od.Entry.Float)
}

// Bytes returns a value as it travels.
func (s *Segment) Bytes(slave, entry string) []byte {
	s.t.Helper()
	return read(s, slave, entry, func(e od.Entry) []byte { return slices.Clone(e.Bytes()) })
}

// Set changes a value from the device's own side, as a sensor would. The master, a model or a wire may overwrite it.
func (s *Segment) Set(slave, entry, value string) {
	s.t.Helper()
	s.onEntry(slave, entry, func(e od.Entry) error {
		if e.Forced() {
			return fmt.Errorf("%v is forced; Force the new value, or Release it first", e)
		}
		return write(e, value, e.SetBytes)
	})
}

// Force is Set for a value that holds against master and model, until Release.
func (s *Segment) Force(slave, entry, value string) {
	s.t.Helper()
	s.onEntry(slave, entry, func(e od.Entry) error { return write(e, value, e.Force) })
}

func write(e od.Entry, text string, store func([]byte)) error {
	value, err := e.Spec().Parse(text)
	if err != nil {
		return fmt.Errorf("%v: %w", e, err)
	}
	store(value)
	return nil
}

// Release lets a forced value change again.
func (s *Segment) Release(slave, entry string) {
	s.t.Helper()
	s.onEntry(slave, entry, func(e od.Entry) error {
		e.Release()
		return nil
	})
}

// State returns a slave's state, and its status code, which is al.NoError unless the error flag is set.
// A slave that is switched off has state 0.
func (s *Segment) State(slave string) (state al.State, code al.StatusCode) {
	s.t.Helper()
	s.onSlave(slave, func(position int) error {
		if sl := s.seg.Slave(position); sl.Powered() {
			state, code = sl.State(), sl.Code()
		}
		return nil
	})
	return state, code
}
