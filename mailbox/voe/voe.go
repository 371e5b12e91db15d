// Package voe is the vendor-specific mailbox protocol. Only its header is common to all vendors:
//
//	vendor:32 | kind:16 | data
//
// The rest is up to a [Handler]. A device model that implements Handler serves its slave's VoE requests.
package voe

import (
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/ecat-slave/ecat-slave/diag"
	"github.com/ecat-slave/ecat-slave/mailbox"
)

const headerSize = 6

// Handler is a vendor's protocol.
type Handler interface {
	// ServeVoE returns the data of the reply, which gets the request's vendor and kind, or nil for no reply.
	// An error becomes a mailbox error: the mailbox.ErrorCode that it wraps, or else "unsupported service".
	// It runs on the goroutine that owns the segment and must not block. data is valid only during the call.
	ServeVoE(vendor uint32, kind uint16, data []byte) (reply []byte, err error)
}

// Server is the slave's side of VoE, a [mailbox.Protocol].
type Server struct{ handler Handler }

// NewServer returns a server that passes requests to h.
func NewServer(h Handler) *Server { return &Server{h} }

// Type returns mailbox.VoE.
func (*Server) Type() mailbox.Type { return mailbox.VoE }

// Poll does nothing: VoE only answers.
func (*Server) Poll(*mailbox.Port) time.Duration { return mailbox.Never }

// Reset does nothing: no transfer outlasts its request.
func (*Server) Reset() {}

// Describe sums a message up.
func (*Server) Describe(payload []byte, _ bool) string {
	if len(payload) < headerSize {
		return fmt.Sprintf("VoE, %d bytes", len(payload))
	}
	vendor, kind, data := parse(payload)
	return fmt.Sprintf("VoE of vendor 0x%08X, kind 0x%04X, %d bytes", vendor, kind, len(data))
}

func parse(payload []byte) (vendor uint32, kind uint16, data []byte) {
	return binary.LittleEndian.Uint32(payload), binary.LittleEndian.Uint16(payload[4:]), payload[headerSize:]
}

// Serve handles one request.
func (s *Server) Serve(p *mailbox.Port, payload []byte) {
	if len(payload) < headerSize {
		p.TooShort(headerSize)
		return
	}
	switch reply, err := s.handler.ServeVoE(parse(payload)); {
	case err != nil:
		code := mailbox.UnsupportedService
		errors.As(err, &code)
		p.Refuse(code, diag.Finding{Rule: ruleRefused, Found: fmt.Sprintf("%s was refused (%v)", s.Describe(payload, true), err)})
	case headerSize+len(reply) > p.Capacity():
		p.Refuse(mailbox.NoMemory, diag.Finding{Rule: ruleRefused,
			Found: fmt.Sprintf("a VoE reply has %d bytes", headerSize+len(reply)), Expected: fmt.Sprintf("the mailbox holds %d", p.Capacity())})
	case reply != nil:
		p.Reply(payload[:headerSize], reply)
	}
}
