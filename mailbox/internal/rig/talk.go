package rig

import (
	"bytes"
	"errors"
	"slices"

	"github.com/ecat-slave/ecat-slave/diag"
	"github.com/ecat-slave/ecat-slave/mailbox"
)

// Talk is a rig with one protocol, which deals in that protocol's payloads.
type Talk struct {
	*Rig
	kind mailbox.Type
}

// TalkTo returns a rig that serves p. The mailbox behind each request is not zero.
func TalkTo(t T, p mailbox.Protocol) *Talk {
	r := New(t, mailbox.Options{}, p)
	r.padding = 0xA5
	return &Talk{r, p.Type()}
}

// Send writes a request whose payload is the parts, joined.
func (r *Talk) Send(parts ...[]byte) {
	r.t.Helper()
	r.Rig.Send(r.kind, slices.Concat(parts...))
}

// Receive returns the payload of the next message, or nil if there is none. A mailbox error is the error.
func (r *Talk) Receive() ([]byte, error) {
	r.t.Helper()
	r.Run()
	message := r.Take()
	if message == nil {
		return nil, nil
	}
	h, payload, _ := mailbox.Parse(message) // Take has checked it
	if code, ok := mailbox.ParseError(payload); ok && h.Type == mailbox.TypeError {
		return nil, code
	}
	if h.Type != r.kind {
		r.t.Fatalf("the slave sent % X", message)
	}
	return payload, nil
}

// Expect fails unless the next message is the parts, joined. With no parts there must be no message.
func (r *Talk) Expect(parts ...[]byte) {
	r.t.Helper()
	if got, err := r.Receive(); err != nil || !bytes.Equal(got, slices.Concat(parts...)) {
		r.t.Fatalf("got  % X (%v)\nwant % X", got, err, slices.Concat(parts...))
	}
}

// Ask sends a request and expects a reply, or none for "". Both are in hexadecimal.
func (r *Talk) Ask(request, reply string) {
	r.t.Helper()
	r.Send(Hex(request))
	r.Expect(Hex(reply))
}

// ExpectError fails unless the next message is that mailbox error.
func (r *Talk) ExpectError(want mailbox.ErrorCode) {
	r.t.Helper()
	if got, err := r.Receive(); !errors.Is(err, want) {
		r.t.Fatalf("got % X (%v), want %v", got, err, want)
	}
}

// Found fails unless the findings since the last call are of just these rules, in order.
func (r *Talk) Found(rules ...string) {
	r.t.Helper()
	if names := r.Texts(diag.Found); !slices.Equal(names, rules) {
		r.t.Fatalf("found %q, want %q; the events are %v", names, rules, r.Log.Events)
	}
	r.Log.Events = nil
}

// Play sends a script of messages, each a length byte and a payload, and reads all replies, which must end.
func (r *Talk) Play(script []byte) {
	for len(script) > 0 {
		size := min(int(script[0]), len(script)-1, r.Layout.Receive.Size-mailbox.HeaderSize)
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
