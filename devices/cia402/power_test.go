package cia402_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/ecat-slave/ecat-slave/devices"
	"github.com/ecat-slave/ecat-slave/od"
)

func (b bench) provoke(code uint16) {
	if err := b.Model.(devices.Faulter).Fault(0, code); err != nil {
		b.Fatal(err)
	}
	b.Run(ms)
}

func TestEveryCommandInEveryState(t *testing.T) {
	commands := []int64{0x00, 0x02, 0x06, 0x07, 0x0F}
	for _, row := range []struct {
		path []int64
		to   [5]int64
	}{
		{nil, [5]int64{disabled, disabled, ready, disabled, disabled}},
		{[]int64{6}, [5]int64{disabled, disabled, ready, on, enabled}},
		{[]int64{6, 7}, [5]int64{disabled, disabled, ready, on, enabled}},
		{[]int64{6, 7, 15}, [5]int64{disabled, stopping, ready, on, enabled}},
		{[]int64{6, 7, 15, 2}, [5]int64{disabled, stopping, stopping, stopping, enabled}},
	} {
		for i, command := range commands {
			t.Run(fmt.Sprintf("%x then %x", row.path, command), func(t *testing.T) {
				b := newBench(t)
				b.Set("0x605A", 6)
				b.send(row.path...)
				b.send(command, command)
				b.wantState(row.to[i])
			})
		}
	}
}

func TestQuickStopFollowsItsOptionCode(t *testing.T) {
	for code, want := range map[int64]struct {
		takes time.Duration
		state int64
	}{
		0: {3 * ms, disabled}, 1: {100 * ms, disabled}, 2: {10 * ms, disabled}, 3: {ms, disabled}, 4: {ms, disabled},
		5: {100 * ms, stopping}, 6: {10 * ms, stopping}, 7: {ms, stopping}, 8: {ms, stopping},
	} {
		b := cruise(t)
		b.Set("0x605A", code)
		b.send(0x0B)
		if took := b.until(func() bool { return b.Get(velocity) == 0 }); (took - want.takes).Abs() > ms {
			t.Errorf("option %d stopped in %v, want %v", code, took, want.takes)
		}
		b.Run(2 * ms)
		b.wantState(want.state)
	}
}

func TestDisableOperationRampsDownFirst(t *testing.T) {
	b := cruise(t)
	b.send(7)
	b.Run(50 * ms)
	b.wantState(enabled)
	b.Near(velocity, 5*turn, turn/10)
	b.Run(55 * ms)
	b.wantState(on)
}

func TestHaltStopsAndResumes(t *testing.T) {
	for code, takes := range map[int64]time.Duration{1: 100 * ms, 2: 10 * ms} {
		b := cruise(t)
		b.Set("0x605D", code)
		b.send(0x10F)
		if took := b.await(reached); (took - takes).Abs() > ms {
			t.Errorf("option %d halted in %v, want %v", code, took, takes)
		}
		b.wantState(enabled)
		b.send(0x0F)
		b.await(reached)
		b.Near(velocity, 10*turn, 100)
	}
}

func TestFaultStopsTheMotorAndIsResetByARisingEdge(t *testing.T) {
	b := cruise(t)
	b.provoke(0x2310)
	b.wantState(reacting)
	b.Want("0x603F", 0x2310)
	b.Want("0x1001", 3)
	b.Run(15 * ms)
	b.send(6, 7, 15)
	b.wantState(faulted)
	b.Want(velocity, 0)
	b.send(0x80)
	b.wantState(disabled)
	b.Want("0x603F", 0)
	b.Want("0x1001", 0)
	if !slices.Equal(b.Emergencies, []uint16{0x2310, 0}) {
		t.Errorf("emergencies %x", b.Emergencies)
	}
	b.wantFindings()
}

func TestFaultResetHeldHighDoesNothingAndIsReportedOnce(t *testing.T) {
	b := newBench(t)
	b.send(0x80)
	b.provoke(0x3210)
	b.Run(100 * ms)
	b.wantState(faulted)
	b.wantFindings("drive-fault-reset-held")
	b.send(0, 0x80)
	b.wantState(disabled)
}

func TestEnablingWithoutShutdownIsReportedOnce(t *testing.T) {
	b := newBench(t)
	b.send(15, 15, 15)
	b.wantState(disabled)
	b.wantFindings("drive-state-skipped")
}

func TestLeavingOpStopsTheMotorWithNoMoreFrames(t *testing.T) {
	for code, want := range map[int64]int64{0: disabled, 1: faulted, 2: disabled, 3: disabled} {
		b := cruise(t)
		b.Set("0x6007", code)
		b.Cycle.Phase = od.SafeOp
		b.Step(ms, false)
		if !b.Idle(100 * ms) {
			t.Errorf("option %d: the model keeps stepping", code)
		}
		b.Want(velocity, 0)
		b.wantState(want)
		b.send(6, 7, 15)
		b.wantState(want)
	}
}

func TestStopEndsEvenWithoutTorque(t *testing.T) {
	b := cruise(t)
	b.Set("0x6072", 1)
	b.Set("Load torque", -500)
	b.provoke(0x2310)
	b.Run(100 * ms)
	b.wantState(faulted)
	b.Want(velocity, 0)
}

func TestFaultRefusesWhatItCannotRaise(t *testing.T) {
	f := newBench(t).Model.(devices.Faulter)
	if f.Fault(1, 0x2310) == nil || f.Fault(-1, 0x2310) == nil || f.Fault(0, 0) == nil {
		t.Error("a missing axis or code 0 was accepted")
	}
}
