package cia402

import (
	"slices"

	"github.com/ecat-slave/ecat-slave/devices/internal/bind"
	"github.com/ecat-slave/ecat-slave/od"
)

// objects are the entries of one axis. Any but the controlword and the statusword may be absent.
type objects struct {
	controlword, statusword, errorCode                             od.Entry
	mode, modeDisplay, supportedModes                              od.Entry
	abortOption, quickStopOption, shutdownOption                   od.Entry
	disableOption, haltOption, faultOption                         od.Entry
	targetPosition, targetVelocity, targetTorque                   od.Entry
	positionOffset, velocityOffset, torqueOffset                   od.Entry
	positionDemand, velocityDemand, torqueDemand                   od.Entry
	position, internalPosition, velocity, torque, current          od.Entry
	followingError, followingWindow, followingTimeout              od.Entry
	positionWindow, positionWindowTime                             od.Entry
	velocityWindow, velocityWindowTime, velocityThreshold          od.Entry
	maxTorque, positiveTorque, negativeTorque, maxSpeed            od.Entry
	minPosition, maxPosition                                       od.Entry
	maxProfileVelocity, profileVelocity                            od.Entry
	acceleration, deceleration, quickStopDeceleration              od.Entry
	increments, revolutions                                        od.Entry
	homeOffset, homingMethod, switchSpeed, zeroSpeed, homingRamp   od.Entry
	digitalInputs, probeFunction, probeStatus, load, jammed, shaft od.Entry
	probes                                                         [2]probeObjects
}

// probeObjects are the entries of one touch probe; the arrays hold the rising edge, then the falling one.
type probeObjects struct {
	source          od.Entry
	position, count [2]od.Entry
}

// The subindices of the plant record.
const (
	plantLoad = 1 + iota
	plantJammed
	plantShaft
)

func bindObjects(dict *od.Dictionary, offset uint16) objects {
	sub := func(index uint16, sub uint8) od.Entry {
		// A dictionary of another profile can have something else at the index.
		if e := dict.Entry(index+offset, sub); bind.Numeric(e) && !bind.IsCount(e) {
			return e
		}
		return od.Entry{}
	}
	at := func(index uint16) od.Entry { return sub(index, 0) }
	return objects{
		controlword: at(0x6040), statusword: at(0x6041), errorCode: at(0x603F),
		mode: at(0x6060), modeDisplay: at(0x6061), supportedModes: at(0x6502),
		abortOption: at(0x6007), quickStopOption: at(0x605A), shutdownOption: at(0x605B),
		disableOption: at(0x605C), haltOption: at(0x605D), faultOption: at(0x605E),
		targetPosition: at(0x607A), targetVelocity: at(0x60FF), targetTorque: at(0x6071),
		positionOffset: at(0x60B0), velocityOffset: at(0x60B1), torqueOffset: at(0x60B2),
		positionDemand: at(0x6062), velocityDemand: at(0x606B), torqueDemand: at(0x6074),
		position: at(0x6064), internalPosition: at(0x6063), velocity: at(0x606C), torque: at(0x6077), current: at(0x6078),
		followingError: at(0x60F4), followingWindow: at(0x6065), followingTimeout: at(0x6066),
		positionWindow: at(0x6067), positionWindowTime: at(0x6068),
		velocityWindow: at(0x606D), velocityWindowTime: at(0x606E), velocityThreshold: at(0x606F),
		maxTorque: at(0x6072), positiveTorque: at(0x60E0), negativeTorque: at(0x60E1), maxSpeed: at(0x6080),
		minPosition: sub(0x607D, 1), maxPosition: sub(0x607D, 2),
		maxProfileVelocity: at(0x607F), profileVelocity: at(0x6081),
		acceleration: at(0x6083), deceleration: at(0x6084), quickStopDeceleration: at(0x6085),
		increments: sub(0x608F, 1), revolutions: sub(0x608F, 2),
		homeOffset: at(0x607C), homingMethod: at(0x6098), switchSpeed: sub(0x6099, 1), zeroSpeed: sub(0x6099, 2), homingRamp: at(0x609A),
		digitalInputs: at(0x60FD), probeFunction: at(0x60B8), probeStatus: at(0x60B9),
		probes: [2]probeObjects{
			{sub(0x60D0, 1), [2]od.Entry{at(0x60BA), at(0x60BB)}, [2]od.Entry{at(0x60D5), at(0x60D6)}},
			{sub(0x60D0, 2), [2]od.Entry{at(0x60BC), at(0x60BD)}, [2]od.Entry{at(0x60D7), at(0x60D8)}},
		},
	}
}

// signed reads a value that the profile defines as signed, also where a vendor's file calls it unsigned.
func signed(e od.Entry) int64 {
	if !e.Exists() || e.Spec().Type.Class() != od.Unsigned {
		return e.Int()
	}
	shift := 64 - min(e.Spec().Bits, 64)
	return e.Int() << shift >> shift
}

// magnitude reads a value that the profile defines as unsigned.
func magnitude(e od.Entry) float64 {
	if e.Exists() && e.Spec().Type.Class() == od.Float {
		return min(float64(max(e.Int(), 0)), 1<<32)
	}
	return float64(e.Uint())
}

// limit reads a limit or a window. Vendors' files leave most defaults out, so a zero that is also the
// entry's default stands for "not set", and gives fallback. A zero over another default is meant.
func limit(e od.Entry, fallback float64) float64 {
	x := magnitude(e)
	if x == 0 && (!e.Exists() || !slices.ContainsFunc(e.Spec().Default, func(b byte) bool { return b != 0 })) {
		return fallback
	}
	return x
}

// rate reads a value for which zero makes no sense.
func rate(e od.Entry, fallback float64) float64 {
	if x := magnitude(e); x > 0 {
		return x
	}
	return fallback
}

// option reads an option code.
func option(e od.Entry, fallback int64) int64 {
	if !e.Exists() {
		return fallback
	}
	return signed(e)
}
