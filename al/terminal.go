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
	driven bool
}

// NewTerminal lays out a device's fixed process image over dict.
func NewTerminal(d *Device, dict *od.Dictionary) *Terminal {
	blocks, _ := d.plan(dict) // a vendor's faulty mapping leaves that SyncManager without data
	for i := range blocks {
		blocks[i].buffer = make([]byte, blocks[i].size)
	}
	return &Terminal{blocks: blocks}
}

// Blocks returns the process data.
func (t *Terminal) Blocks() []Block { return export(t.blocks) }

// window returns where a block's data lies, and room for all of the SyncManager's buffer, which must be accessed
// whole. Without a SyncManager the data lies in plain memory.
func (b *block) window(set setting) (registers.Addr, []byte) {
	if !set.enabled || set.Length == 0 {
		return b.channel.Start, b.buffer[:b.size]
	}
	if set.Length > len(b.buffer) {
		b.buffer = make([]byte, set.Length)
	}
	return set.Start, b.buffer[:set.Length]
}

// Step takes the master's outputs into the dictionary. Unless drive is set they stay at their defaults.
func (t *Terminal) Step(pdi registers.PDI, drive bool) (c Cycle) {
	driven := false
	for i := range t.blocks {
		b := &t.blocks[i]
		if b.size == 0 {
			continue
		}
		b.set = readSM(pdi, b.sm)
		status := pdi.Get(registers.SM(b.sm)+registers.SMStatus, 1)
		if b.channel.Role == Inputs {
			c.Due = c.Due || status&registers.SMRead != 0
			continue
		}
		written := status&registers.SMWritten != 0
		if at, data := b.window(b.set); (written || !b.set.enabled) && at >= registers.DigitalOutputs && pdi.Read(at, data) {
			b.filled = true
		}
		c.Due = c.Due || written
		if drive && b.filled && (b.set.control&registers.SMWatchdog == 0 || watchdogRuns(pdi)) {
			b.image.Unpack(b.buffer)
			driven, c.Fresh = true, c.Fresh || written
		} else {
			b.image.Reset()
		}
	}
	c.Due, t.driven = c.Due || driven != t.driven, driven
	return c
}

// Publish hands the dictionary's inputs to the master.
func (t *Terminal) Publish(pdi registers.PDI) {
	for i := range t.blocks {
		b := &t.blocks[i]
		if b.channel.Role != Inputs || b.size == 0 {
			continue
		}
		set := readSM(pdi, b.sm)
		at, data := b.window(set)
		b.image.Pack(b.buffer)
		if at < registers.DigitalOutputs {
			continue
		}
		// Memory starts out as zeros, and a chip makes room for it only when it is written.
		if set.enabled || b.filled || slices.ContainsFunc(data, func(v byte) bool { return v != 0 }) {
			b.filled = pdi.Write(at, data) && !set.enabled || b.filled
		}
	}
}

// Audit reports the SyncManagers that do not fit their PDOs, which no firmware is there to refuse.
func (t *Terminal) Audit(pdi registers.PDI, sink diag.Sink) {
	for i := range t.blocks {
		b := &t.blocks[i]
		if b.size == 0 {
			continue
		}
		if set := readSM(pdi, b.sm); set.enabled && set.Length != b.size {
			diag.Report(sink, diag.Finding{Rule: ruleTerminalSM, Found: fmt.Sprintf("SM%d is %s long", b.sm, bytesText(set.Length)), Expected: b.need()})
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
