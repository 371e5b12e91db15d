package demo

import (
	"errors"
	"time"

	"github.com/ecat-slave/ecat-slave/internal/master"
)

// The objects, commands and states of a drive: IEC 61800-7-201.
const (
	controlword    = 0x6040
	statusword     = 0x6041
	modeOfOp       = 0x6060
	targetPosition = 0x607A

	profileVelocity     = 0x6081
	profileAcceleration = 0x6083
	profileDeceleration = 0x6084

	profilePosition = 1

	disableVoltage  = 0x00
	shutdown        = 0x06
	switchOn        = 0x07
	enableOperation = 0x0F
	newSetPoint     = 0x10
	faultReset      = 0x80

	stateMask        = 0x6F
	readyToSwitchOn  = 0x21
	switchedOn       = 0x23
	operationEnabled = 0x27
	faultBit         = 0x08
	disabledBit      = 0x40
	reachedBit       = 1 << 10
	setPointTakenBit = 1 << 12
)

// revolution is that of the built-in drive, in counts.
const revolution = 1 << 16

// axis enables a drive and sends it to and fro in profile position mode, where the drive keeps the time, and the
// jitter of a desktop does not shake the motor.
type axis struct {
	slave                         *master.Slave
	control, status, mode, target master.Field

	rested, faulted time.Duration // for how long
}

func newAxis(s *master.Slave) (*axis, bool) {
	a := &axis{slave: s}
	for index, field := range map[uint16]*master.Field{
		controlword: &a.control, statusword: &a.status, modeOfOp: &a.mode, targetPosition: &a.target,
	} {
		var ok bool
		if *field, ok = s.Field(index, 0); !ok {
			return nil, false
		}
	}
	return a, true
}

// setUp gives a drive ramps that are slow enough to watch. It does without those that the drive refuses.
func setUp(s *master.Slave) error {
	if isDrive, err := hasProfile(s); !isDrive {
		return err
	}
	for _, index := range []uint16{profileVelocity, profileAcceleration, profileDeceleration} {
		err := s.DownloadUint(index, 0, 4, 4*revolution)
		if _, refused := errors.AsType[*master.Abort](err); err != nil && !refused {
			return err
		}
	}
	return nil
}

func hasProfile(s *master.Slave) (bool, error) {
	const deviceType, drives = 0x1000, 402
	if s.Protocols&master.CoE == 0 {
		return false, nil
	}
	n, err := s.UploadUint(deviceType, 0)
	if _, refused := errors.AsType[*master.Abort](err); refused {
		return false, nil
	}
	return uint16(n) == drives, err
}

func (a *axis) step(elapsed time.Duration) {
	const stroke, rest = 6 * revolution, 400 * time.Millisecond
	a.mode.SetInt(profilePosition)
	status, control := a.status.Uint(), a.control.Uint()
	switch {
	case !running(a.slave) || status&stateMask != operationEnabled || control&enableOperation != enableOperation:
		a.control.SetUint(a.command(status, elapsed))
	case status&setPointTakenBit != 0:
		a.control.SetUint(enableOperation)
	case status&reachedBit != 0 && control&newSetPoint == 0:
		if a.rested += elapsed; a.rested >= rest {
			a.rested = 0
			a.target.SetInt(stroke - a.target.Int())
			a.control.SetUint(enableOperation | newSetPoint)
		}
	}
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
