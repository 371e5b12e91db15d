package esc_test

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"testing"
	"time"

	"github.com/ecat-slave/ecat-slave/diag"
	"github.com/ecat-slave/ecat-slave/esc"
	"github.com/ecat-slave/ecat-slave/fmmu"
	"github.com/ecat-slave/ecat-slave/frame"
	reg "github.com/ecat-slave/ecat-slave/registers"
	"github.com/ecat-slave/ecat-slave/sii"
)

const (
	ram = reg.ProcessRAM

	outputs    = reg.SMMasterWrites
	inputs     = reg.SMMasterReads
	mailboxOut = reg.SMMailbox | reg.SMMasterWrites
	mailboxIn  = reg.SMMailbox | reg.SMMasterReads
)

// bench is one chip with a master on port 0.
type bench struct {
	*testing.T
	*esc.Chip
	pdi reg.PDI
	log diag.Log
	now time.Duration
}

// image returns an EEPROM that starts with the given bytes and has a good checksum.
func image(config ...byte) []byte {
	eeprom := make([]byte, 128)
	for i := 16; i < len(eeprom); i++ {
		eeprom[i] = byte(i)
	}
	copy(eeprom, config)
	eeprom[14] = sii.Checksum(eeprom)
	return eeprom
}

func newBench(t *testing.T, changes ...func(*esc.Config)) *bench {
	b := &bench{T: t}
	cfg := esc.Config{Profile: reg.ET1100.Profile(), EEPROM: image(), Sink: &b.log}
	for _, change := range changes {
		change(&cfg)
	}
	b.Chip = esc.New(cfg, 0)
	b.SetLink(0, true)
	b.pdi = b.PDI()
	return b
}

func chip(c reg.Chip) func(*esc.Config) { return func(cfg *esc.Config) { cfg.Profile = c.Profile() } }

func eeprom(image []byte) func(*esc.Config) { return func(cfg *esc.Config) { cfg.EEPROM = image } }

func features(set, unset uint16) func(*esc.Config) {
	return func(cfg *esc.Config) { cfg.Profile.Info.SetFeatures(cfg.Profile.Info.Features()&^unset | set) }
}

func fourPorts(cfg *esc.Config) { cfg.Profile.Info[reg.PortDescriptor] = 0xFF }

type op struct {
	cmd      frame.Command
	adp, ado uint16
	data     []byte
}

func rd(a reg.Addr, size int) op     { return op{frame.APRD, 0, uint16(a), make([]byte, size)} }
func wr(a reg.Addr, data ...byte) op { return op{frame.APWR, 0, uint16(a), data} }

func logical(cmd frame.Command, address uint32, data ...byte) op {
	return op{cmd, uint16(address), uint16(address >> 16), data}
}

func littleEndian(value uint64, size int) []byte {
	return binary.LittleEndian.AppendUint64(nil, value)[:size]
}

func packet(ops ...op) []byte {
	var b frame.Builder
	for _, o := range ops {
		b.Add(o.cmd, 0x5A, o.adp, o.ado, o.data)
	}
	return b.Packet()
}

func (b *bench) pass(packet []byte, damage frame.Damage) (*frame.Frame, frame.Damage) {
	f := new(frame.Frame)
	f.Parse(packet)
	return f, b.Process(f, b.now, damage)
}

// send passes one good frame.
func (b *bench) send(ops ...op) []frame.Datagram {
	f, _ := b.pass(packet(ops...), frame.Intact)
	return f.Datagrams
}

// sendBad passes one frame with a wrong FCS.
func (b *bench) sendBad(ops ...op) { b.pass(packet(ops...), frame.BadChecksum) }

// expect sends a datagram and checks its working counter and, unless that is "", its data.
func (b *bench) expect(o op, wkc uint16, data string) {
	b.Helper()
	b.check(b.send(o)[0], wkc, data)
}

func (b *bench) check(d frame.Datagram, wkc uint16, data string) {
	b.Helper()
	if got := hex.EncodeToString(d.Data()); d.WKC() != wkc || (data != "" && got != data) {
		b.Errorf("%v 0x%04X: working counter %d and data %s, want %d and %s", d.Command(), d.ADO(), d.WKC(), got, wkc, data)
	}
}

func (b *bench) write(a reg.Addr, data ...byte) {
	b.Helper()
	b.expect(wr(a, data...), 1, "")
}

func (b *bench) set(a reg.Addr, size int, value uint64) {
	b.Helper()
	b.write(a, littleEndian(value, size)...)
}

func (b *bench) get(a reg.Addr, size int) uint64 {
	b.Helper()
	d := b.send(rd(a, size))[0]
	b.check(d, 1, "")
	return binary.LittleEndian.Uint64(append(bytes.Clone(d.Data()), make([]byte, 8)...))
}

// shows checks what the master reads.
func (b *bench) shows(a reg.Addr, data string) {
	b.Helper()
	b.expect(rd(a, len(data)/2), 1, data)
}

// local checks what the application reads, where "" is a refusal.
func (b *bench) local(a reg.Addr, size int, data string) {
	b.Helper()
	p := make([]byte, size)
	if !b.pdi.Read(a, p) {
		p = nil
	}
	if got := hex.EncodeToString(p); got != data {
		b.Errorf("the PDI reads %q at %v, want %q", got, a, data)
	}
}

func (b *bench) wait(d time.Duration) {
	b.now += d
	b.Advance(b.now)
}

func (b *bench) sm(n int, start reg.Addr, length int, control byte) {
	b.Helper()
	b.write(reg.SM(n), byte(start), byte(start>>8), byte(length), byte(length>>8), control, 0, reg.SMEnable, 0)
}

func (b *bench) fmmu(n int, e fmmu.Entry) {
	b.Helper()
	e.Enabled = true
	registers := e.Encode()
	b.write(reg.FMMU(n), registers[:]...)
}

func whole(logical uint32, length uint16, physical reg.Addr, direction uint8) fmmu.Entry {
	return fmmu.Entry{Logical: logical, Length: length, EndBit: 7, Physical: physical, Type: direction}
}

func (b *bench) found(rule string) {
	b.Helper()
	if len(b.log.Findings(rule)) == 0 {
		b.Errorf("no finding %s among %v", rule, b.log.Events)
	}
}

func equal[T comparable](b *bench, what string, got, want T) {
	b.Helper()
	if got != want {
		b.Errorf("%s is %v, want %v", what, got, want)
	}
}
