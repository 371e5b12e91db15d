package demo

import (
	"math"
	"slices"
	"time"

	"github.com/ecat-slave/ecat-slave/internal/master"
)

// task works the outputs of one slave, once a cycle.
type task interface{ step(elapsed time.Duration) }

// tasksFor tells what a slave is by its process data, and leaves alone those that it does not know.
func tasksFor(slaves []*master.Slave) (tasks []task) {
	for _, s := range slaves {
		outputs := slices.DeleteFunc(slices.Clone(s.Fields), func(f master.Field) bool { return !f.Output || f.Index < firstObject })
		all := func(bits int) bool {
			return len(outputs) > 0 && !slices.ContainsFunc(outputs, func(f master.Field) bool { return f.Bits != bits })
		}
		if a, ok := newAxis(s); ok {
			tasks = append(tasks, a)
		} else if all(1) {
			tasks = append(tasks, &lamps{outputs: outputs})
		} else if all(16) {
			tasks = append(tasks, &ramps{outputs: outputs})
		}
	}
	return tasks
}

// firstObject is the lowest index that is not padding.
const firstObject = 0x1000

// lamps is a running light over digital outputs.
type lamps struct {
	outputs []master.Field
	time    time.Duration
}

func (l *lamps) step(elapsed time.Duration) {
	const dwell, group = 500 * time.Millisecond, 4
	l.time += elapsed
	for i, f := range l.outputs {
		if f.SetUint(0); i%group == int(l.time/dwell%group) {
			f.SetUint(1)
		}
	}
}

// ramps gives each analog output a sawtooth, slower than that of the one before.
type ramps struct {
	outputs []master.Field
	time    time.Duration
}

func (r *ramps) step(elapsed time.Duration) {
	const fastest, top = 3 * time.Second, 10000
	r.time += elapsed
	for i, f := range r.outputs {
		length := time.Duration(i+1) * fastest
		f.SetInt(int64(r.time % length * top / length))
	}
}

// The objects, commands and states of a drive: IEC 61800-7-201.
const (
	controlword    = 0x6040
	statusword     = 0x6041
	modeOfOp       = 0x6060
	actualPosition = 0x6064
	targetPosition = 0x607A

	cyclicPosition = 8

	disableVoltage  = 0x00
	shutdown        = 0x06
	switchOn        = 0x07
	enableOperation = 0x0F
	faultReset      = 0x80

	stateMask        = 0x6F
	readyToSwitchOn  = 0x21
	switchedOn       = 0x23
	operationEnabled = 0x27
	faultBit         = 0x08
	disabledBit      = 0x40
)

// axis enables a drive and swings it to and fro in cyclic synchronous position mode.
type axis struct {
	slave                                 *master.Slave
	control, status, mode, actual, target master.Field

	origin          int64
	moving, faulted time.Duration // for how long
}

func newAxis(s *master.Slave) (*axis, bool) {
	a := &axis{slave: s}
	for index, field := range map[uint16]*master.Field{
		controlword: &a.control, statusword: &a.status, modeOfOp: &a.mode, actualPosition: &a.actual, targetPosition: &a.target,
	} {
		var ok bool
		if *field, ok = s.Field(index, 0); !ok {
			return nil, false
		}
	}
	return a, true
}

func (a *axis) step(elapsed time.Duration) {
	const stroke, swing = 4 << 16, 4 * time.Second
	a.mode.SetInt(cyclicPosition)
	status := a.status.Uint()
	if running(a.slave) && status&stateMask == operationEnabled && a.control.Uint() == enableOperation {
		a.moving = (a.moving + elapsed) % swing
		a.target.SetInt(a.origin + int64(stroke*(1-math.Cos(2*math.Pi*float64(a.moving)/float64(swing)))/2))
		return
	}
	a.origin, a.moving = a.actual.Int(), 0
	a.target.SetInt(a.origin)
	a.control.SetUint(a.command(status, elapsed))
}

// command returns the controlword that leads on towards Operation enabled.
func (a *axis) command(status uint64, elapsed time.Duration) uint64 {
	const faultShown = 2 * time.Second
	switch {
	case !running(a.slave):
	case status&faultBit != 0:
		if a.faulted += elapsed; a.faulted >= faultShown {
			a.faulted = 0
			return faultReset
		}
	case status&disabledBit != 0:
		return shutdown
	case status&stateMask == readyToSwitchOn:
		return switchOn
	case status&stateMask == switchedOn:
		return enableOperation
	}
	return disableVoltage
}
