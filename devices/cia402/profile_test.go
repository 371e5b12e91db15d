package cia402_test

import (
	"fmt"
	"testing"
	"time"
)

const immediately, relative, blend = 0x20, 0x40, 0x200

func (b bench) setPoint(goal, bits int64) {
	b.Helper()
	b.Set(target, goal)
	b.send(0x1F | bits)
	b.wantBits(bit12, bit12)
	b.send(0x0F | bits)
}

func TestMoveTakesTheTimeOfItsTrapezoid(t *testing.T) {
	b := newBench(t).enable(pp)
	b.setPoint(10*turn, 0)
	b.wantBits(bit12|reached, 0)
	if took := b.await(reached); (took - 1100*ms).Abs() > 5*ms {
		t.Errorf("took %v", took)
	}
	b.Want(position, 10*turn)
}

func TestRelativeMovesAddUp(t *testing.T) {
	b := newBench(t).enable(pp)
	b.setPoint(1000, relative)
	b.setPoint(-3000, relative)
	b.await(reached)
	b.Want(position, -2000)
}

func TestBufferedSetPointWaitsAndAThirdIsReported(t *testing.T) {
	b := newBench(t).enable(pp)
	b.setPoint(turn, 0)
	b.setPoint(-turn, 0)
	b.wantBits(bit12, bit12)
	b.setPoint(5*turn, 0)
	b.until(func() bool { return !b.has(bit12) })
	b.Near(position, turn, 5)
	b.await(reached)
	b.Want(position, -turn)
	b.wantFindings("drive-set-point-overrun")
}

func TestImmediateSetPointReplacesTheMove(t *testing.T) {
	b := newBench(t).enable(pp)
	b.setPoint(10*turn, 0)
	b.Run(200 * ms)
	b.setPoint(0, immediately)
	b.until(func() bool {
		b.Near(position, 0, 3*turn)
		return b.has(reached)
	})
	b.Want(position, 0)
}

func TestBlendedSetPointDoesNotStopBetween(t *testing.T) {
	b := newBench(t).enable(pp)
	b.setPoint(2*turn, 0)
	b.setPoint(4*turn, blend)
	b.until(func() bool { return b.Get(position) >= 2*turn })
	b.Want(velocity, 10*turn)
	b.await(reached)
	b.Want(position, 4*turn)
}

func TestHaltedMoveGoesOnAfterwards(t *testing.T) {
	b := newBench(t).enable(pp)
	b.setPoint(10*turn, 0)
	b.Run(200 * ms)
	b.send(0x10F)
	b.await(reached)
	b.Near(position, 2*turn, turn/10)
	b.send(0x0F)
	b.await(reached)
	b.Want(position, 10*turn)
}

func TestTargetReachedWaitsForTheWindowTime(t *testing.T) {
	b := newBench(t).enable(pv)
	b.wantBits(bit12, bit12)
	b.Set("0x606E", 50)
	b.Set(targetVelocity, 10*turn)
	b.Run(ms)
	if took := b.await(reached); (took - 150*ms).Abs() > ms {
		t.Errorf("took %v", took)
	}
	b.wantBits(bit12, 0)
}

func TestMoveEndsExactlyAfterOneLongStep(t *testing.T) {
	for _, step := range []time.Duration{2 * time.Second, time.Hour} {
		b := newBench(t).enable(pp)
		b.setPoint(-123457, 0)
		b.Step(step, true)
		b.Want(position, -123457)
		b.wantBits(0x6F|reached, enabled|reached)
	}
}

// The limit switches are at ±0.75 turns, the home switch from 0.25 to 0.5, and an index pulse at each whole turn.
func TestEveryHomingMethodFindsItsHomeFromEverySide(t *testing.T) {
	const left, right, limit = turn / 4, turn / 2, 3 * turn / 4
	for method, home := range map[int64]int64{
		1: 0, 2: 0, 3: 0, 4: turn, 5: turn, 6: 0, 7: 0, 8: turn, 9: 0, 10: turn, 11: turn, 12: 0, 13: turn, 14: 0,
		17: -limit, 18: limit, 19: left, 20: left, 21: right, 22: right,
		23: left, 24: left, 25: right, 26: right, 27: right, 28: right, 29: left, 30: left,
	} {
		for _, from := range []int64{-turn, -turn / 2, 3 * turn / 8, 5 * turn / 8, turn} {
			t.Run(fmt.Sprintf("%d from %d", method, from), func(t *testing.T) {
				b := newBench(t).enable(pp)
				b.setPoint(from, 0)
				b.await(reached)
				b.home(method)
				b.Want("Shaft position", home)
			})
		}
	}
}

func (b bench) home(method int64) {
	b.Helper()
	b.Set("0x6060", homing)
	b.Set("0x6098", method)
	b.Set("0x607C", 777)
	b.send(0x0F, 0x1F)
	b.await(reached)
	b.wantBits(bit12|bit13, bit12)
	b.Want(position, 777)
}

func TestHomingOnTheIndexOrOnTheSpot(t *testing.T) {
	for method, home := range map[int64]int64{33: 0, 34: turn, 35: 1234, 37: 1234} {
		b := newBench(t).enable(pp)
		b.setPoint(1234, 0)
		b.await(reached)
		b.home(method)
		b.Want("Shaft position", home)
	}
}

func TestHomingTakesASwitchThatAUserWorks(t *testing.T) {
	b := newBench(t).enable(homing)
	b.Set("0x6098", 17)
	b.send(0x1F)
	b.Run(50 * ms)
	b.Set("0x60FD", 1)
	b.Run(100 * ms)
	b.Want(velocity, turn)
	b.Set("0x60FD", 0)
	b.Step(0, false)
	released := b.Get("Shaft position")
	b.await(reached | bit12)
	b.Want("Shaft position", released)
}

func TestHomingIsInterruptedByItsStartBit(t *testing.T) {
	b := newBench(t).enable(homing)
	b.Set("0x6098", 1)
	b.send(0x1F)
	b.Run(50 * ms)
	b.wantBits(reached|bit12|bit13, 0)
	b.send(0x0F)
	b.await(reached)
	b.wantBits(bit12|bit13, 0)
}

func TestUnknownHomingMethodIsAnErrorAndReported(t *testing.T) {
	b := newBench(t).enable(homing)
	b.Set("0x6098", 15)
	b.send(0x1F)
	b.wantBits(bit13, bit13)
	b.wantFindings("drive-homing-method")
}

func TestTouchProbeStoresTheFirstEdgeOrEveryOne(t *testing.T) {
	b := cruise(t)
	b.Set("0x60B8", 0x1331) // probe 1 once, on both edges; probe 2 on every rising edge
	var at []int64
	for _, levels := range []int64{3 << 16, 0, 3 << 16} {
		b.Run(10 * ms)
		b.Set("0x60FD", levels)
		b.Step(0, false)
		at = append(at, b.Get(position))
	}
	b.Want("0x60B9", 0x0307)
	b.Want("0x60BA", at[0])
	b.Want("0x60BB", at[1])
	b.Want("0x60BC", at[2])
	b.Want("0x60D7", 2)
	if b.Latches != [2]bool{true, true} {
		t.Error("the probes do not reach the distributed clock's latches")
	}
	b.Set("0x60B8", 0)
	b.Run(ms)
	b.Want("0x60B9", 0)
}

func TestTouchProbeStoresTheIndexPulse(t *testing.T) {
	b := cruise(t)
	b.Set("0x60B8", 0x15)
	b.Run(300 * ms)
	b.Want("0x60B9", 3)
	b.Want("0x60BA", 2*turn)
}
