package od

import (
	"fmt"
	"math"
	"slices"
)

// Read returns the value of an entry that exists, if the master may read it in phase p.
// The caller must not change it, and it is valid until the value changes.
func (e Entry) Read(p Phase) ([]byte, error) {
	switch s := e.spec; {
	case s.ReadCode != 0:
		return nil, &Refusal{Reason: s.ReadCode, Found: fmt.Sprintf("%v refuses every read", e)}
	case s.Access&ReadOnly == 0:
		return nil, &Refusal{ErrWriteOnly, fmt.Sprintf("%v was read", e), "it is write-only"}
	case !s.Access.Readable(p):
		return nil, &Refusal{ErrWrongPhase, fmt.Sprintf("%v was read in %v", e, p), "it is readable only in " + phases(s.Access.Readable)}
	}
	for i := range e.dict.hooks {
		if h := &e.dict.hooks[i]; h.Read != nil && h.covers(e) {
			if err := h.Read(e); err != nil {
				return nil, err
			}
		}
	}
	return e.Bytes(), nil
}

// Write stores the master's value in an entry that exists, if Check allows it.
func (e Entry) Write(p Phase, value []byte) error {
	if err := e.Check(p, value); err != nil {
		return err
	}
	e.Commit(value)
	return nil
}

// CheckSize reports whether the master may write size bytes in phase p, before the value has arrived.
func (e Entry) CheckSize(p Phase, size int) error {
	switch s := e.spec; {
	case s.WriteCode != 0:
		return &Refusal{Reason: s.WriteCode, Found: fmt.Sprintf("%v refuses every write", e)}
	case s.Access&WriteOnly == 0:
		return &Refusal{ErrReadOnly, fmt.Sprintf("%v was written", e), "it is read-only"}
	case !s.Access.Writable(p):
		return &Refusal{ErrWrongPhase, fmt.Sprintf("%v was written in %v", e, p), "it is writable only in " + phases(s.Access.Writable)}
	case size > e.size:
		return &Refusal{ErrTooLong, fmt.Sprintf("%d bytes were written to %v", size, e), fmt.Sprintf("it holds %d", e.size)}
	case size < e.size && !e.long:
		return &Refusal{ErrTooShort, fmt.Sprintf("%d bytes were written to %v", size, e), fmt.Sprintf("it holds %d", e.size)}
	}
	return nil
}

// Check reports whether the master may write value in phase p. It changes nothing.
func (e Entry) Check(p Phase, value []byte) error {
	if err := e.CheckSize(p, len(value)); err != nil {
		return err
	}
	if err := e.checkRange(value); err != nil {
		return err
	}
	for i := range e.dict.hooks {
		if h := &e.dict.hooks[i]; h.Check != nil && h.covers(e) {
			if err := h.Check(e, value); err != nil {
				return err
			}
		}
	}
	return nil
}

// Accepts reports whether value has a size, and is within the limits, that an entry that exists allows.
// Access rights and hooks play no part.
func (e Entry) Accepts(value []byte) bool {
	return (len(value) == e.size || (e.long && len(value) < e.size)) && e.checkRange(value) == nil
}

// Commit stores a value that Check has allowed, and runs the hooks.
func (e Entry) Commit(value []byte) {
	if e.spec.Type == Bool {
		e.SetUint(min(Decode(value), 1)) // the standard's true is 0xFF, most masters' is 1
	} else {
		e.SetBytes(value)
	}
	for i := range e.dict.hooks {
		if h := &e.dict.hooks[i]; h.Written != nil && h.covers(e) {
			h.Written(e)
		}
	}
}

func (e Entry) checkRange(value []byte) error {
	s := e.spec
	if s.Type == Bool || s.Type.Class() == Opaque || s.Type.Class() == Text {
		return nil
	}
	refuse := func(reason error, expected string) error {
		return &Refusal{reason, fmt.Sprintf("%s was written to %v", s.Format(value), e), expected}
	}
	highest := e.object.Entries[len(e.object.Entries)-1].Sub
	switch n := Decode(value); {
	case s.Type.Class() == Float && (s.Min != nil || s.Max != nil) && math.IsNaN(toFloat(value)):
		return refuse(ErrBadValue, "it has limits")
	case s.Max != nil && s.compare(value, s.Max) > 0:
		return refuse(ErrTooHigh, "its maximum is "+s.Format(s.Max))
	case s.Min != nil && s.compare(value, s.Min) < 0:
		return refuse(ErrTooLow, "its minimum is "+s.Format(s.Min))
	case s.Bits%8 != 0 && s.Type.Class() == Unsigned && n>>s.Bits != 0:
		return refuse(ErrTooHigh, fmt.Sprintf("it has %d bits", s.Bits))
	case s.Sub == 0 && e.object.Counted() && n > uint64(highest):
		return refuse(ErrTooHigh, fmt.Sprintf("the object has room for %d entries", highest))
	case len(s.Enum) > 0 && !slices.ContainsFunc(s.Enum, func(c Choice) bool { return s.is(c, value) }):
		return refuse(ErrBadValue, "that is not in its enumeration")
	}
	return nil
}

func phases(allowed func(Phase) bool) string {
	var text string
	for p := PreOp; p <= Op; p++ {
		if allowed(p) {
			if text != "" {
				text += " and "
			}
			text += p.String()
		}
	}
	return text
}
