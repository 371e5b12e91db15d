package master

import (
	"fmt"
	"time"
)

// The opcodes of FoE (IEC 61158-6-12, 5.8).
const (
	foeRead = iota + 1
	foeWrite
	foeData
	foeAck
	foeError
	foeBusy

	foeHeader = 6
)

// FoEError is a file transfer that the slave refused.
type FoEError struct {
	Code uint32
	Text string
}

func (e *FoEError) Error() string { return fmt.Sprintf("FoE error 0x%04X %q", e.Code, e.Text) }

func foeMessage(opcode byte, word uint32, data []byte) []byte {
	return append(le.AppendUint32([]byte{opcode, 0}, word), data...)
}

// foe sends a message, again for as long as the slave is busy, and returns the data of the wanted reply.
func (s *Slave) foe(request []byte, want byte, packet uint32) ([]byte, error) {
	for deadline := s.master.Now() + s.master.Patience; s.master.Now() < deadline; s.master.wire.sleep(min(time.Millisecond, s.master.Period)) {
		reply, err := s.Call(MailFoE, request)
		switch {
		case err != nil:
			return nil, err
		case len(reply) >= foeHeader && reply[0] == foeError:
			return nil, fmt.Errorf("%v: %w", s, &FoEError{le.Uint32(reply[2:]), string(reply[foeHeader:])})
		case len(reply) >= foeHeader && reply[0] == want && le.Uint32(reply[2:]) == packet:
			return reply[foeHeader:], nil
		case len(reply) < foeHeader || reply[0] != foeBusy:
			return nil, s.unexpected("FoE", reply)
		}
	}
	return nil, fmt.Errorf("%v stays busy in a file transfer: %w", s, ErrTimeout)
}

// WriteFile sends a file by FoE. A refusal is an *FoEError.
func (s *Slave) WriteFile(name string, password uint32, data []byte) error {
	_, err := s.foe(foeMessage(foeWrite, password, []byte(name)), foeAck, 0)
	room := s.Room() - foeHeader
	// A short packet ends the file, so one that fills its last packet gets an empty one.
	for packet, n := uint32(1), room; err == nil && n == room; packet, data = packet+1, data[n:] {
		n = min(len(data), room)
		_, err = s.foe(foeMessage(foeData, packet, data[:n]), foeAck, packet)
	}
	return err
}

// ReadFile fetches a file by FoE. A refusal is an *FoEError.
func (s *Slave) ReadFile(name string, password uint32) ([]byte, error) {
	var file []byte
	request := foeMessage(foeRead, password, []byte(name))
	for packet := uint32(1); len(file) <= maxTransfer; packet++ {
		data, err := s.foe(request, foeData, packet)
		if err != nil {
			return nil, err
		}
		file, request = append(file, data...), foeMessage(foeAck, packet, nil)
		if len(data) < int(s.mail.In.Size)-mailboxHeader-foeHeader {
			return file, s.Send(MailFoE, request)
		}
	}
	return nil, fmt.Errorf("%v: file %q is longer than %d bytes", s, name, maxTransfer)
}
