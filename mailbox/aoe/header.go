// Package aoe is ADS over EtherCAT: one AMS request and its reply, each in a single mailbox message.
//
// A [Server] tells the device's name, version and state, and reads and writes the dictionary through index
// group 0xF302, at offset index<<16 | subindex.
package aoe

import (
	"encoding/binary"
	"fmt"
)

const headerSize = 32

// header is the AMS header, which follows the mailbox header directly.
type header struct {
	// Target and Source are a NetId of 6 bytes and a port.
	Target, Source [8]byte
	Command        command
	Flags          uint16
	Length         uint32
	Error          code
	Invoke         uint32
}

const replyFlag = 1

func parse(payload []byte) (h header, data []byte, ok bool) {
	n, err := binary.Decode(payload, binary.LittleEndian, &h)
	return h, payload[n:], err == nil
}

func (h header) bytes() []byte {
	b, _ := binary.Append(nil, binary.LittleEndian, h) // cannot fail: the size is fixed
	return b
}

type command uint16

const (
	readDeviceInfo command = iota + 1
	read
	write
	readState
)

func (c command) String() string {
	if c >= readDeviceInfo && c <= readState {
		return [...]string{"read device info", "read", "write", "read state"}[c-1]
	}
	return fmt.Sprintf("command %d", uint16(c))
}

// code is an ADS return code.
type code uint32

const (
	badLength     code = 0x00E
	deviceError   code = 0x700
	notSupported  code = 0x701
	invalidGroup  code = 0x702
	invalidOffset code = 0x703
	invalidAccess code = 0x704
	invalidSize   code = 0x705
	invalidData   code = 0x706
	invalidState  code = 0x712
)

func (c code) Error() string { return fmt.Sprintf("ADS error 0x%03X", uint32(c)) }
