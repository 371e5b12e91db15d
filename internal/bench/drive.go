package bench

import (
	"math"
	"time"

	"github.com/ecat-slave/ecat-slave/internal/master"
)

// drive is a CiA 402 axis that the master keeps moving in cyclic synchronous position mode.
type drive struct {
	control, mode, target, status, actual master.Field
	origin                                int64
	since                                 time.Duration
}

const enablingCycles = 100

func findDrives(m *master.Master) (drives []drive) {
	for _, s := range m.Slaves {
		var d drive
		whole := true
		for index, into := range map[uint16]*master.Field{0x6040: &d.control, 0x6060: &d.mode, 0x607A: &d.target, 0x6041: &d.status, 0x6064: &d.actual} {
			field, ok := s.Field(index, 0)
			*into, whole = field, whole && ok
		}
		if whole {
			drives = append(drives, d)
		}
	}
	return drives
}

func (d *drive) enabled() bool { return d.status.Uint()&0x6F == 0x27 }

func (d *drive) steer(now time.Duration) {
	const csp, shutDown, enable, readyToSwitchOn, stroke = 8, 0x06, 0x0F, 0x01, 5000
	d.mode.SetInt(csp)
	if d.control.SetUint(shutDown); d.status.Uint()&readyToSwitchOn != 0 {
		d.control.SetUint(enable)
	}
	if !d.enabled() {
		d.origin, d.since = d.actual.Int(), now
	}
	d.target.SetInt(d.origin + int64(stroke*(1-math.Cos(2*(now-d.since).Seconds()))))
}
