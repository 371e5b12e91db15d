package esc_test

import (
	"testing"
	"time"

	"github.com/ecat-slave/ecat-slave/frame"
	reg "github.com/ecat-slave/ecat-slave/registers"
)

type way struct {
	out       int
	processed bool
}

func (b *bench) routes(in int, want way) {
	b.Helper()
	out, processed := b.Route(in)
	equal(b, "the way", way{out, processed}, want)
}

func (b *bench) loop(port int, mode reg.LoopMode) {
	b.Helper()
	b.write(reg.LoopControl, byte(mode)<<(2*port))
}

func TestPortsFollowInTheOrder0312(t *testing.T) {
	b := newBench(t, fourPorts)
	b.routes(0, way{0, true})
	b.SetLink(2, true)
	b.routes(0, way{2, true})
	b.SetLink(1, true)
	b.SetLink(3, true)
	b.routes(0, way{3, true})
	b.routes(3, way{1, false})
	b.routes(1, way{2, false})
	b.routes(2, way{0, false})
}

func TestDLStatusFollowsLinksAndLoops(t *testing.T) {
	b := newBench(t)
	b.shows(reg.DLStatus, "1156")
	b.SetLink(1, true)
	b.SetLink(3, true) // which the chip lacks
	b.shows(reg.DLStatus, "315a")
	b.loop(1, reg.LoopClosed)
	b.shows(reg.DLStatus, "315e")
	_, passed := b.Arrive(1, 0, 0, frame.Intact)
	equal(b, "a closed port passing a frame", passed, false)
	b.loop(2, reg.LoopOpen)
	b.shows(reg.DLStatus, "314a")
}

func TestAutoCloseWaitsForTheMasterOrAFrame(t *testing.T) {
	b := newBench(t)
	b.SetLink(1, true)
	b.loop(1, reg.LoopAutoClose)
	flap := func() {
		equal(b, "port 1 being open", b.Open(1), true)
		b.SetLink(1, false)
		b.SetLink(1, true)
		equal(b, "port 1 being open after its link has returned", b.Open(1), false)
	}
	flap()
	b.loop(1, reg.LoopAutoClose)
	flap()
	b.Arrive(1, 0, 0, frame.BadChecksum)
	equal(b, "port 1 being open after a bad frame", b.Open(1), false)
	_, passed := b.Arrive(1, 0, 0, frame.Intact)
	equal(b, "the opening frame passing", passed, false)
	flap()
	b.shows(reg.LostLinks, "00030000")
}

func TestTemporaryLoopModesRevertAfterASecond(t *testing.T) {
	b := newBench(t)
	b.SetLink(1, true)
	b.write(reg.DLControl, reg.DLForwardingRule|reg.DLTemporary, byte(reg.LoopClosed)<<2)
	equal(b, "the next event", b.NextEvent(), time.Second)
	b.wait(time.Second - 1)
	equal(b, "port 1 being open", b.Open(1), false)
	b.wait(1)
	equal(b, "port 1 being open", b.Open(1), true)
	b.shows(reg.LoopControl, "00")
}

func TestPort0WorksWhenAllAreClosed(t *testing.T) {
	b := newBench(t)
	b.write(reg.LoopControl, 0xFF)
	b.routes(0, way{0, true})
	equal(b, "port 0 being open", b.Open(0), true)
	b.shows(reg.DLStatus+1, "57")
}

func TestClosedPort0SetsTheCirculatingBitAndDestroysTheSecondTime(t *testing.T) {
	b := newBench(t)
	b.SetLink(1, true)
	b.routes(1, way{0, false})
	request := packet(rd(reg.Type, 1))
	request[23] |= 0x40
	f, damage := b.pass(request, frame.Intact)
	equal(b, "with port 0 open, the bit and the damage", f.Datagrams[0].Circulating() && damage == frame.Intact, true)

	b.SetLink(0, false)
	b.routes(1, way{1, true})
	f, _ = b.pass(packet(rd(reg.Type, 1)), frame.Intact)
	b.check(f.Datagrams[0], 1, "11")
	equal(b, "the circulating bit", f.Datagrams[0].Circulating(), true)
	equal(b, "the findings after one round", len(b.log.Findings("frame-circulated")), 0)
	_, damage = b.pass(f.Packet, frame.Intact)
	equal(b, "the damage", damage, frame.Flagged)
	b.found("frame-circulated")
	b.shows(reg.ProcessingErrors, "01")

	b.loop(0, reg.LoopClosed)
	equal(b, "the bit with port 0 closed by the master", b.send(rd(reg.Type, 1))[0].Circulating(), false)
}

func TestErrorCountersTellFirstSightFromForwarded(t *testing.T) {
	b := newBench(t)
	b.SetLink(1, true)
	damage, _ := b.Arrive(0, 0, 0, frame.BadChecksum)
	equal(b, "the damage", damage, frame.Flagged)
	b.Arrive(1, 0, 0, frame.BadSymbol)
	b.Arrive(1, 0, 0, frame.Flagged)
	b.Arrive(2, 0, 0, frame.BadChecksum) // closed
	b.shows(reg.RxErrors, "010001010000000000010000")
}

func TestErrorCountersStopAt255AndClearInGroups(t *testing.T) {
	b := newBench(t)
	for range 300 {
		b.Arrive(0, 0, 0, frame.BadChecksum)
		b.Arrive(0, 0, 0, frame.Flagged)
		b.sendBad(rd(reg.Type, 1))
		b.pdi.Get(0xF000, 1)
		b.SetLink(1, true)
		b.SetLink(1, false)
	}
	b.shows(reg.RxErrors, "ff00000000000000ff000000ffff000000ff0000")
	b.write(reg.ForwardedErrors+3, 0x55)
	b.shows(reg.RxErrors, "000000000000000000000000ffff000000ff0000")
	b.write(reg.ProcessingErrors, 1)
	b.write(reg.LostLinks+2, 1)
	b.shows(reg.ProcessingErrors, "00ff000000000000")
	b.write(reg.PDIErrors, 1)
	b.shows(reg.PDIErrors, "00")
}

func TestApplicationsAccessPastTheMemoryIsCounted(t *testing.T) {
	b := newBench(t)
	b.pdi.Get(0x2FFE, 2)
	b.shows(reg.PDIErrors, "00")
	b.pdi.Get(0x2FFF, 2)
	b.shows(reg.PDIErrors, "01")
}

func TestLostLinkCountsOnlyForAnOpenPortInAutoMode(t *testing.T) {
	b := newBench(t)
	for _, mode := range []reg.LoopMode{reg.LoopClosed, reg.LoopOpen, reg.LoopAuto} {
		b.shows(reg.LostLinks+1, "00")
		b.SetLink(1, true)
		b.loop(1, mode)
		b.SetLink(1, false)
	}
	b.shows(reg.LostLinks+1, "01")
}
