package esc

import (
	"github.com/ecat-slave/ecat-slave/fmmu"
	"github.com/ecat-slave/ecat-slave/frame"
	"github.com/ecat-slave/ecat-slave/registers"
	"github.com/ecat-slave/ecat-slave/syncmanager"
)

// Forecast is what a logical datagram will come back with, known without executing it. Process data always
// succeeds, so a reply can leave before the chips have taken their outputs. The zero value is empty.
type Forecast struct {
	wkc  uint16
	taps []tap
}

// tap is one place that the datagram reads.
type tap struct {
	chip    *Chip
	channel *syncmanager.Channel // nil for plain RAM
	status  bool                 // the channel's status byte, not its buffer
	span    fmmu.Span
}

// Reset empties the forecast.
func (f *Forecast) Reset() { f.wkc, f.taps = 0, f.taps[:0] }

// Add adds the next chip on the datagram's way. It reports false, and spoils the forecast, if the outcome there
// depends on the moment. The forecast holds until ChangedMapping, for a datagram that is its frame's only
// access to SyncManagers and RAM.
func (f *Forecast) Add(c *Chip, d frame.Datagram) bool {
	cmd, start := d.Command(), int64(d.Logical())
	if c.guarded || !c.executes(cmd) {
		return false
	}
	var (
		used  uint16
		moved [2]bool
	)
	for i, spans := range [2][]fmmu.Span{c.fmmus.Reads, c.fmmus.Writes} {
		write := i == 1
		for _, s := range spans {
			if s = s.Cut(start, start+int64(len(d.Data()))); s.Empty() || (write && !cmd.Writes()) || (!write && !cmd.Reads()) {
				continue
			}
			if moved[i] = true; !f.addSpan(c, s, write, &used) {
				return false
			}
		}
	}
	f.wkc += worth(cmd, moved[0], moved[1])
	return true
}

func (f *Forecast) addSpan(c *Chip, s fmmu.Span, write bool, used *uint16) bool {
	for address, size := s.PhysicalBytes(); size > 0; {
		n, channel := c.stretch(address, size)
		t := tap{chip: c, span: s.CutPhysical(address, address+n)}
		if c.barred(ecat, write, address) != accepted {
			return false
		}
		if channel != noChannel {
			t.channel = &c.channels[channel]
			whole := address == int(t.channel.Start) && n == int(t.channel.Length)
			if !whole || t.channel.Mailbox() || t.channel.Deactivated() || write != (t.channel.Writer() == ecat) || *used&(1<<channel) != 0 {
				return false
			}
			*used |= 1 << channel
		}
		if address < userRAM && !t.register(address, n, write) {
			return false
		}
		if !write {
			f.taps = append(f.taps, t)
		}
		address, size = address+n, size-n
	}
	return true
}

// register reports whether an access to registers is one of the two that cyclic frames make: digital
// outputs, and the status of a mailbox.
func (t *tap) register(address, size int, write bool) bool {
	in, _, n := t.chip.registerAt(address, size)
	switch {
	case in == nil || n < size:
		return false
	case write:
		return in.Addr == registers.DigitalOutputs
	case t.channel != nil || !t.chip.isSMStatus(address):
		return false
	}
	t.channel, t.status = &t.chip.channels[in.Unit], true
	return t.channel.Mailbox()
}

// Apply makes d the reply, and changes no chip.
func (f *Forecast) Apply(d frame.Datagram) {
	data, start := d.Data(), int64(d.Logical())
	for i := range f.taps {
		t := &f.taps[i]
		address, size := t.span.PhysicalBytes()
		memory := t.chip.cfg.Scratch.bits[:size]
		if t.span.Aligned() {
			memory = data[t.span.From>>3-start:][:size]
		}
		switch {
		case t.status:
			memory[0] = t.channel.Status()
		case t.channel != nil:
			t.chip.readRAM(address+t.channel.NextRead(), memory)
		default:
			t.chip.readRAM(address, memory)
		}
		if !t.span.Aligned() {
			t.span.ToFrame(data, start, memory)
		}
	}
	d.AddWKC(f.wkc)
}
