// Package wiretest lets tests talk to a mailbox protocol as a master does: through frames into a chip.
package wiretest

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ecat-slave/ecat-slave/diag"
	"github.com/ecat-slave/ecat-slave/esc"
	"github.com/ecat-slave/ecat-slave/frame"
	"github.com/ecat-slave/ecat-slave/mailbox"
	"github.com/ecat-slave/ecat-slave/od"
	"github.com/ecat-slave/ecat-slave/registers"
)

// T is the part of a test that a Rig needs.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
}

// Example is a T for examples, which panics.
type Example struct{}

// Helper does nothing.
func (Example) Helper() {}

// Fatalf panics.
func (Example) Fatalf(format string, args ...any) { panic(fmt.Sprintf(format, args...)) }

// Rig is a chip with a mailbox handler and one protocol.
type Rig struct {
	Log     diag.Log
	Now     time.Duration
	Phase   od.Phase
	Handler *mailbox.Handler
	// Next is what the handler's last step returned.
	Next time.Duration

	t       T
	chip    *esc.Chip
	kind    mailbox.Type
	layout  mailbox.Layout
	counter uint8
}

// New returns a rig in PREOP, with mailboxes of 128 bytes.
func New(t T, p mailbox.Protocol) *Rig {
	r := &Rig{t: t, kind: p.Type(), Phase: od.PreOp}
	r.chip = esc.New(esc.Config{Profile: registers.ET1100.Profile(), EEPROM: eeprom(), Sink: diag.Discard{}}, 0)
	r.Handler = mailbox.New(r.chip.PDI(), &r.Log, mailbox.Options{}, p)
	r.Restart(128, 128, false)
	return r
}

// eeprom is the configuration area of a chip with an SPI interface, and its checksum.
func eeprom() []byte {
	image := make([]byte, 128)
	image[0], image[14] = 0x05, 0xFF
	for _, b := range image[:14] {
		image[14] ^= b
		for range 8 {
			image[14] = image[14]<<1 ^ image[14]>>7*0x07
		}
	}
	return image
}

// Restart stops the mailbox, and starts it with other sizes, in PREOP or Bootstrap.
func (r *Rig) Restart(receive, send int, boot bool) {
	r.Handler.Stop()
	r.layout = mailbox.Layout{Receive: mailbox.Area{Start: 0x1000, Size: receive}, Send: mailbox.Area{Start: 0x1800, Size: send}, Boot: boot}
	r.access(frame.APWR, registers.SM(0), make([]byte, 2*registers.SMSize))
	r.access(frame.APWR, registers.SM(0), []byte{0x00, 0x10, byte(receive), byte(receive >> 8), 0x26, 0, 1, 0, 0x00, 0x18, byte(send), byte(send >> 8), 0x22, 0, 1, 0})
	r.Handler.Start(r.layout)
	r.Step()
}

// Step runs the firmware.
func (r *Rig) Step() {
	r.chip.Advance(r.Now)
	r.Next = r.Handler.Step(r.Now, r.Phase)
}

func (r *Rig) access(c frame.Command, a registers.Addr, data []byte) ([]byte, bool) {
	var b frame.Builder
	var f frame.Frame
	b.Reset()
	d := b.Add(c, 0, 0, uint16(a), data)
	f.Parse(b.Packet())
	r.chip.Process(&f, r.Now, frame.Intact)
	r.Step()
	return d.Data(), d.WKC() == 1
}

// Send writes a message whose payload is the parts, joined. The rest of the mailbox is not zero.
func (r *Rig) Send(parts ...[]byte) {
	r.t.Helper()
	payload := slices.Concat(parts...)
	r.counter = mailbox.NextCounter(r.counter)
	message := append(mailbox.Header{Length: uint16(len(payload)), Type: r.kind, Counter: r.counter}.Append(nil), payload...)
	if _, ok := r.access(frame.APWR, r.layout.Receive.Start, append(message, bytes.Repeat([]byte{0xA5}, r.layout.Receive.Size-len(message))...)); !ok {
		r.t.Fatalf("the mailbox did not take % X", payload)
	}
}

// Receive returns the payload of the next message, or nil if there is none. A mailbox error is the error.
func (r *Rig) Receive() ([]byte, error) {
	r.t.Helper()
	r.Step()
	message, ok := r.access(frame.APRD, r.layout.Send.Start, make([]byte, r.layout.Send.Size))
	if !ok {
		return nil, nil
	}
	h, payload, err := mailbox.Parse(message)
	if code, ok := mailbox.ParseError(payload); ok && h.Type == mailbox.TypeError {
		return nil, code
	}
	if err != nil || h.Type != r.kind {
		r.t.Fatalf("the slave sent % X", message)
	}
	return payload, nil
}

// Expect fails unless the next message is the parts, joined. With no parts there must be no message.
func (r *Rig) Expect(parts ...[]byte) {
	r.t.Helper()
	if got, err := r.Receive(); err != nil || !bytes.Equal(got, slices.Concat(parts...)) {
		r.t.Fatalf("got  % X (%v)\nwant % X", got, err, slices.Concat(parts...))
	}
}

// Ask sends a request and expects a reply, or none for "". Both are in hexadecimal.
func (r *Rig) Ask(request, reply string) {
	r.t.Helper()
	r.Send(Hex(request))
	r.Expect(Hex(reply))
}

// ExpectError fails unless the next message is that mailbox error.
func (r *Rig) ExpectError(want mailbox.ErrorCode) {
	r.t.Helper()
	if got, err := r.Receive(); err != error(want) { //nolint:errorlint // Receive does not wrap
		r.t.Fatalf("got % X (%v), want %v", got, err, want)
	}
}

// Found fails unless the findings since the last call are of just these rules, in order.
func (r *Rig) Found(rules ...string) {
	r.t.Helper()
	var names, texts []string
	for _, e := range r.Log.Events {
		if e.Kind == diag.Found {
			names, texts = append(names, e.Finding.Rule.Name), append(texts, e.Finding.String())
		}
	}
	if r.Log.Events = nil; !slices.Equal(names, rules) {
		r.t.Fatalf("found %q %q, want %q", names, texts, rules)
	}
}

// Play sends a script of messages, each a length byte and a payload, and reads all replies, which must end.
func (r *Rig) Play(script []byte) {
	for len(script) > 0 {
		size := min(int(script[0]), len(script)-1, r.layout.Receive.Size-mailbox.HeaderSize)
		r.Send(script[1 : 1+size])
		script = script[1+size:]
		for replies := 0; ; replies++ {
			if payload, err := r.Receive(); payload == nil && err == nil {
				break
			} else if replies > 2000 {
				r.t.Fatalf("the replies do not end")
			}
		}
	}
}

// Script makes a script for Play from payloads in hexadecimal.
func Script(payloads ...string) []byte {
	var script []byte
	for _, p := range payloads {
		script = append(append(script, byte(len(Hex(p)))), Hex(p)...)
	}
	return script
}

// Hex decodes hexadecimal bytes, with any spaces. What stands in single quotes is text.
func Hex(text string) []byte {
	var b []byte
	for i, part := range strings.Split(text, "'") {
		if i%2 == 1 {
			b = append(b, part...)
			continue
		}
		var err error
		if b, err = hex.AppendDecode(b, []byte(strings.ReplaceAll(part, " ", ""))); err != nil {
			panic(err)
		}
	}
	return b
}

// Pattern returns size bytes that do not repeat at any packet size.
func Pattern(size int) []byte {
	b := make([]byte, size)
	for i := range b {
		b[i] = byte(i + i/251)
	}
	return b
}
