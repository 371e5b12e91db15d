// Package devices is what a device does: the behaviour behind its object dictionary.
//
// A [Model] reads its outputs from the dictionary and sets its inputs there. It never sees a frame, so
// it drives any dictionary that has the objects it needs. Subpackages hold the built-in models.
package devices

import (
	"math"
	"time"

	"github.com/ecat-slave/ecat-slave/diag"
	"github.com/ecat-slave/ecat-slave/od"
)

// Never is the time of something that is not going to happen.
const Never time.Duration = math.MaxInt64

// Model is a device's behaviour. Only the goroutine that owns the segment calls it.
type Model interface {
	// Start runs at each power-on, with the dictionary as the device boots with it and without hooks.
	// The model looks up its entries, adds its hooks, and forgets all that a power cycle loses.
	Start(dict *od.Dictionary, host Host) error
	// Step runs after new outputs or a SYNC0 pulse, after the master has read the inputs, after a change of
	// phase or of a value by mailbox or by the user, and at the time that it last returned, which may be Never.
	// It must not block, and should not allocate.
	Step(c Cycle) (next time.Duration)
}

// Cycle is what a model knows at one step.
type Cycle struct {
	// Now is the segment's time. It never goes back, and may be the same twice.
	Now time.Duration
	// Phase is how far the master has started the device. Outputs follow the master only in od.Op; on
	// leaving it they return to their defaults.
	Phase od.Phase
	// Fresh is set when the outputs were just taken from a new cycle of process data.
	Fresh bool
	// Period is the SYNC0 cycle time, or 0 when the device runs without one.
	Period time.Duration
}

// Host is what the firmware does for a model.
type Host interface {
	// Sink takes the model's messages and findings.
	diag.Sink
	// Emergency tells the master of an error, or with code 0 of its end, where the device has a way to.
	// The error register, 0x1001, is the model's to set first.
	Emergency(code uint16, data [5]byte)
	// Fail raises a local error with an AL status code: the device leaves OP and stays out until Recover.
	Fail(code uint16, reason string)
	// Recover ends the local error.
	Recover()
	// Latch sets the level of latch input 0 or 1 of the distributed clock.
	Latch(input int, level bool)
}

// Faulter is a model in which a fault can be provoked.
type Faulter interface {
	// Fault raises the error with the given emergency code on one axis or channel, counted from 0.
	Fault(channel int, code uint16) error
}

// Params is a model's section of a device file.
type Params interface {
	// Decode fills the struct that into points to, by its yaml tags. An unknown key or a bad value
	// is an error with file and line.
	Decode(into any) error
	// Errorf returns an error that starts with the file and line of key, or of the section if key is "" or absent.
	Errorf(key, format string, args ...any) error
	// ReadFile reads a text file named relative to the device file, as UTF-8, and returns its path for messages.
	ReadFile(name string) (text []byte, path string, err error)
}

// Builder checks a model's parameters against a schema, once for all slaves of a kind, and returns what
// makes the model of each.
type Builder func(params Params, schema *od.Schema) (func() Model, error)
