package od

import (
	"errors"
	"fmt"
)

// The reasons for refusing an access. Each protocol maps them to its own codes; match with errors.Is.
var (
	ErrNoObject       = errors.New("no such object")
	ErrNoEntry        = errors.New("no such subindex")
	ErrUnsupported    = errors.New("unsupported access")
	ErrWriteOnly      = errors.New("the entry is write-only")
	ErrReadOnly       = errors.New("the entry is read-only")
	ErrWrongPhase     = errors.New("not allowed in this state")
	ErrTooLong        = errors.New("the value is too long")
	ErrTooShort       = errors.New("the value is too short")
	ErrTooHigh        = errors.New("the value is too high")
	ErrTooLow         = errors.New("the value is too low")
	ErrBadValue       = errors.New("the value is not permitted")
	ErrMaxBelowMin    = errors.New("the maximum is below the minimum")
	ErrCountNotZero   = errors.New("subindex 0 must be 0 first")
	ErrMapped         = errors.New("the entry is mapped to an active RxPDO")
	ErrNotMappable    = errors.New("the entry cannot be mapped")
	ErrMappingTooLong = errors.New("the mapping is too long")
	ErrConflict       = errors.New("the value conflicts with another parameter")
	ErrInternal       = errors.New("internal conflict in the device")
	ErrHardware       = errors.New("hardware error")
	ErrCannotStore    = errors.New("the value cannot be stored")
	ErrLocalControl   = errors.New("the device is under local control")
	ErrNoMemory       = errors.New("out of memory")
)

// Code is a refusal in a protocol's own numbering, such as an SDO abort code, passed on as it is.
type Code uint32

// Error returns the code in hexadecimal.
func (c Code) Error() string { return fmt.Sprintf("code 0x%08X", uint32(c)) }

// Refusal is a reason with its details.
type Refusal struct {
	// Reason is one of the Err values, or a Code.
	Reason error
	// Found and Expected read as one sentence, joined by ", but ".
	Found, Expected string
}

// Error returns the sentence.
func (r *Refusal) Error() string {
	if r.Expected == "" {
		return r.Found
	}
	return r.Found + ", but " + r.Expected
}

// Unwrap returns the reason.
func (r *Refusal) Unwrap() error { return r.Reason }
