package segment_test

import (
	"fmt"
	"strings"
	"time"

	"github.com/ecat-slave/ecat-slave/internal/master"
	reg "github.com/ecat-slave/ecat-slave/registers"
	"github.com/ecat-slave/ecat-slave/sii"
)

// probe does something on the wire, and describes what came of it.
type probe func(r *rig) string

// in runs a probe in a state. In PREOP the mailbox has not been used yet.
func in(state master.State, p probe) probe {
	return func(r *rig) string {
		if state == master.PreOp {
			r.ok(r.s.SetState(state))
		} else {
			r.ok(r.m.SetState(state))
		}
		return p(r)
	}
}

func inPreOp(p probe) probe { return in(master.PreOp, p) }

func asks(payloads ...string) probe {
	return inPreOp(func(r *rig) string { return r.coe(payloads...) })
}

// posts sends the same upload with each of the headers.
func posts(headers ...string) probe {
	return inPreOp(func(r *rig) (all string) {
		for _, header := range headers {
			r.post(header, uploadNumber)
			all += r.drain()
		}
		return all
	})
}

func shows(a reg.Addr) probe {
	return func(r *rig) string { return fmt.Sprintf("%04X", r.get(1, a, 2)) }
}

// until returns how many milliseconds pass until a condition holds.
func until(r *rig, done func() bool) string {
	start := r.seg.Now()
	for i := 0; i < 30000 && !done(); i++ {
		r.seg.Advance(100 * time.Microsecond)
	}
	return fmt.Sprint("took ", r.seg.Now()-start)
}

// takes times a command, by a register's busy bit.
func takes(a reg.Addr, command uint64) probe {
	return func(r *rig) string {
		r.ok(r.s.Set(a, 2, command))
		return until(r, func() bool { return r.get(1, a, 2)&reg.SIIBusy == 0 })
	}
}

// changes times a transition.
func changes(from, to master.State) probe {
	return in(from, func(r *rig) string {
		r.request(to)
		return until(r, func() bool { return r.get(1, reg.ALStatus, 2) != uint64(from) })
	})
}

func starts(dc bool) probe {
	return func(r *rig) string {
		r.m.DC = dc
		return fmt.Sprint(r.m.SetState(master.Op))
	}
}

// underDC runs a probe in OP with SYNC0, and returns the status some cycles later.
func underDC(do func(r *rig)) probe {
	return func(r *rig) string {
		is(r, "start", starts(true)(r), "<nil>")
		do(r)
		for range 20 {
			_ = r.m.Step() // the working counter drops if the slave leaves OP
		}
		return r.status()
	}
}

func opWithoutOutputs(r *rig) string {
	r.ok(r.m.SetState(master.SafeOp))
	r.seg.Advance(200 * ms)
	r.request(master.Op)
	return until(r, func() bool { return r.status() != "04/0000" }) + " " + r.status()
}

func wrongSyncManager(r *rig) string {
	r.ok(r.m.SetState(master.SafeOp))
	r.request(master.PreOp)
	r.ok(r.s.Set(reg.SM(2)+reg.SMActivate, 1, 0))
	r.request(master.SafeOp)
	return r.status() + r.drain()
}

func eepromProblems(r *rig) string {
	image, err := r.s.ReadEEPROM(0, sii.DefaultSize)
	r.ok(err)
	d, problems := sii.Parse(image)
	return fmt.Sprintf("vendor %X with %d PDOs %v", d.Vendor, len(d.RxPDOs), problems)
}

func mapsEntries(r *rig) string {
	return r.coe("0020 2f 0016 00 00000000", "0020 23 0016 01 20000c20", "0020 23 0016 02 20000420", "0020 2f 0016 00 02000000")
}

func writesFile(r *rig) string {
	r.post("0000 00 04", "0200 00000000 61")
	all := r.drain()
	for range 3 {
		r.post("0000 00 04", "0300 01000000"+strings.Repeat("00", 116))
		all += r.drain()
	}
	return all
}

func asksEoE(payload string) probe {
	return inPreOp(func(r *rig) string {
		r.post("0000 00 02", payload)
		return r.drain()
	})
}
