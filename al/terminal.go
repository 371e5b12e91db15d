package al

import (
	"fmt"
	"slices"

	"github.com/ecat-slave/ecat-slave/diag"
	"github.com/ecat-slave/ecat-slave/od"
	"github.com/ecat-slave/ecat-slave/registers"
)

// Terminal moves the process data of a device without firmware, as a digital I/O interface does: it checks nothing,
// and withdraws outputs while the watchdog is expired. It is not safe for concurrent use.
type Terminal struct {
	blocks []block
	// current is set while the blocks hold the SyncManagers' settings.
	current bool
}

// NewTerminal lays out a device's fixed process image over dict.
func NewTerminal(d *Device, dict *od.Dictionary) *Terminal {
	blocks, _ := d.plan(dict) // a vendor's faulty mapping leaves that SyncManager without data
	for i := range blocks {
		blocks[i].buffer = make([]byte, blocks[i].size)
	}
	return &Terminal{blocks: blocks}
}

// window returns where a block's data lies, and room for all of the SyncManager's buffer, which must be accessed
// whole. Without a SyncManager the data lies in plain memory.
func (b *block) window() (registers.Addr, []byte) {
	set := b.set
	if !set.enabled || set.Length == 0 {
		return b.channel.Start, b.buffer[:b.size]
	}
	if set.Length > len(b.buffer) {
		b.buffer = make([]byte, set.Length)
	}
	return set.Start, b.buffer[:set.Length]
}

// Step takes the master's outputs into the dictionary, and reports whether they are new. Unless drive is set they
// stay at their defaults.
func (t *Terminal) Step(pdi registers.PDI, drive bool) (fresh bool) {
	if len(t.blocks) == 0 {
		return false // a coupler has no PDI
	}
	events := pdi.Get(registers.ALEventRequest, 4)
	if !t.current || events&registers.ALEventSMActivation != 0 {
		acknowledgeSMs(pdi)
		t.readSMs(pdi)
		t.current = true
	}
	for i := range t.blocks {
		b := &t.blocks[i]
		if b.size == 0 || b.channel.Role != Outputs {
			continue
		}
		written := b.signalled(pdi, events)
		if at, data := b.window(); (written || !b.set.enabled) && at >= registers.DigitalOutputs && pdi.Read(at, data) {
			b.filled = true
		}
		if drive && b.filled && (b.set.control&registers.SMWatchdog == 0 || watchdogRuns(pdi)) {
			b.image.Unpack(b.buffer)
			fresh = fresh || written
		} else {
			b.image.Reset()
		}
	}
	return fresh
}

func (t *Terminal) readSMs(pdi registers.PDI) {
	for i := range t.blocks {
		if b := &t.blocks[i]; b.size > 0 {
			b.set = readSM(pdi, b.sm)
		}
	}
}

// Publish hands the dictionary's inputs to the master. A Terminal that is never stepped may serve many chips.
func (t *Terminal) Publish(pdi registers.PDI) {
	if !t.current {
		t.readSMs(pdi)
	}
	for i := range t.blocks {
		b := &t.blocks[i]
		if b.channel.Role != Inputs || b.size == 0 {
			continue
		}
		at, data := b.window()
		b.image.Pack(b.buffer)
		// Plain memory starts out as zeros, and a chip makes room for it only when it is written.
		b.filled = b.filled || slices.ContainsFunc(data, func(v byte) bool { return v != 0 })
		if at >= registers.DigitalOutputs && (b.set.enabled || b.filled) {
			pdi.Write(at, data)
		}
	}
}

// Audit reports the SyncManagers that do not fit their PDOs, which no firmware is there to refuse.
func (t *Terminal) Audit(pdi registers.PDI, sink diag.Sink) {
	t.readSMs(pdi)
	for i := range t.blocks {
		if b := &t.blocks[i]; b.set.enabled && b.set.Length != b.size {
			diag.Report(sink, b.wrongLength(ruleTerminalSM).Finding)
		}
	}
}

// ReportExpiry tells of a watchdog that has expired in OP on a device without firmware.
func ReportExpiry(pdi registers.PDI, sink diag.Sink) {
	diag.Report(sink, diag.Finding{
		Rule: ruleWatchdog, Action: "withdrew its outputs", Found: "cyclic frames stopped in OP",
		Expected: fmt.Sprintf("the watchdog allows %v between them", watchdogTime(pdi)),
	})
}
