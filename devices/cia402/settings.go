package cia402

import (
	"math"

	"github.com/ecat-slave/ecat-slave/devices"
	"github.com/ecat-slave/ecat-slave/od"
)

// settings describe the motor and the machine, alike for each axis.
type settings struct {
	// Resolution is in counts a revolution; 0 takes it from object 0x608F.
	Resolution      uint32  `yaml:"resolution"`
	RatedTorque     float64 `yaml:"rated_torque"`     // N·m
	PeakTorque      float64 `yaml:"peak_torque"`      // times the rated torque
	Inertia         float64 `yaml:"inertia"`          // kg·m²
	Friction        float64 `yaml:"friction"`         // N·m
	ViscousFriction float64 `yaml:"viscous_friction"` // N·m·s/rad
	MaxSpeed        float64 `yaml:"max_speed"`        // rpm
	// StartPosition, LimitSwitches and HomeSwitch are shaft positions in counts.
	StartPosition int32   `yaml:"start_position"`
	LimitSwitches []int64 `yaml:"limit_switches"`
	HomeSwitch    []int64 `yaml:"home_switch"`
	// Plant is the index of the first axis's record of load, jam and shaft position.
	Plant uint16 `yaml:"plant"`
}

// unknownResolution is fine enough that a trajectory meant for a common servo stays within the motor's speed.
const unknownResolution = 1 << 20

// defaults is a 400 W servo motor with a light load.
func defaults() settings {
	return settings{RatedTorque: 1.27, PeakTorque: 3, Inertia: 5e-5, Friction: 0.01, ViscousFriction: 2e-4, MaxSpeed: 6000}
}

func (s *settings) check(params devices.Params, dict *od.Dictionary) error {
	for _, p := range []struct {
		key              string
		value, low, high float64
	}{
		{"rated_torque", s.RatedTorque, 1e-6, 1e6},
		{"peak_torque", s.PeakTorque, 1, 30},
		{"inertia", s.Inertia, 1e-12, 1e6},
		{"friction", s.Friction, 0, s.RatedTorque},
		{"viscous_friction", s.ViscousFriction, 0, 1e6},
		{"max_speed", s.MaxSpeed, 1e-3, 1e6},
	} {
		if math.IsNaN(p.value) || p.value < p.low || p.value > p.high {
			return params.Errorf(p.key, "%s is %v, but must be from %v to %v", p.key, p.value, p.low, p.high)
		}
	}
	for _, p := range []struct {
		key  string
		ends []int64
	}{{"limit_switches", s.LimitSwitches}, {"home_switch", s.HomeSwitch}} {
		if p.ends != nil && (len(p.ends) != 2 || p.ends[0] >= p.ends[1]) {
			return params.Errorf(p.key, "%s is %v, but must be two positions, the lower first", p.key, p.ends)
		}
	}
	if s.Plant != 0 && !dict.Entry(s.Plant, plantLoad).Exists() {
		return params.Errorf("plant", "plant is 0x%04X, but there is no record at that index", s.Plant)
	}
	return nil
}
