// Package soe is the servo drive profile over EtherCAT: access to the parameters, called IDNs, of up to eight drives.
//
// A [Server] finds each IDN in the dictionary as an object of kind [od.Channels], with the IDN as its index and the
// drive as its subindex. It adds the IDNs that describe the device and its telegrams. The telegram to a drive
// (MDT) is its RxPDO and the one from it (AT) its TxPDO, so process data works as it does for any device.
//
// The entry of a procedure command holds the command's status. The master's write stores 3, "done". A model whose
// command takes time sets 7, "running", in a Written hook, and later 3, or 15 for failure. The server then
// notifies the master.
package soe

import (
	"encoding/binary"
	"fmt"

	"github.com/ecat-slave/ecat-slave/mailbox"
)

// IDN identifies a parameter.
type IDN uint16

// String returns the form S-0-0047, or P-0-0001 for a vendor's parameter.
func (n IDN) String() string {
	return fmt.Sprintf("%c-%d-%04d", "SP"[n>>15], uint16(n>>12&7), uint16(n&0xFFF))
}

// Op is the kind of a message.
type Op uint8

// The kinds of message.
const (
	Read Op = iota + 1
	ReadReply
	Write
	WriteReply
	Notification
)

var opNames = [8]string{"opcode 0", "read", "read reply", "write", "write reply", "notification", "emergency", "opcode 7"}

// String returns the kind's name.
func (o Op) String() string { return opNames[o&7] }

// Elements is a set of the parts of an IDN. A message carries them in this order.
type Elements uint8

// The elements.
const (
	DataState Elements = 1 << iota
	Name
	Attribute
	Unit
	Minimum
	Maximum
	Value
	Default
)

// headerSize is the length of a Header on the wire.
const headerSize = 4

// Header starts every SoE message:
//
//	op:3 incomplete:1 error:1 drive:3 | elements:8 | IDN:16
type Header struct {
	Op Op
	// Incomplete says that more fragments follow. IDN then holds their number.
	Incomplete bool
	// Error says that the data is a Code.
	Error    bool
	Drive    uint8
	Elements Elements
	IDN      IDN
}

const (
	incompleteBit = 1 << 3
	errorBit      = 1 << 4
)

// Parse splits a mailbox payload into header and data.
func Parse(payload []byte) (Header, []byte, error) {
	if len(payload) < headerSize {
		return Header{}, nil, mailbox.SizeTooShort
	}
	b := payload[0]
	return Header{Op(b & 7), b&incompleteBit != 0, b&errorBit != 0, b >> 5, Elements(payload[1]), IDN(binary.LittleEndian.Uint16(payload[2:]))},
		payload[headerSize:], nil
}

// appendTo appends the header to b.
func (h Header) appendTo(b []byte) []byte {
	first := byte(h.Op)&7 | h.Drive<<5
	if h.Incomplete {
		first |= incompleteBit
	}
	if h.Error {
		first |= errorBit
	}
	return binary.LittleEndian.AppendUint16(append(b, first, byte(h.Elements)), uint16(h.IDN))
}

// Code is the reason for a refusal. Its top digit is the element concerned, from 1.
type Code uint16

// The reasons.
const (
	noIDN          Code = 0x1001
	badDataState   Code = 0x1009
	tooShort       Code = 0x7002
	tooLong        Code = 0x7003
	readOnly       Code = 0x7004
	protectedNow   Code = 0x7005
	tooSmall       Code = 0x7006
	tooLarge       Code = 0x7007
	invalidData    Code = 0x7008
	cyclic         Code = 0x700A
	otherSettings  Code = 0x700C
	commandActive  Code = 0x7010
	commandNotNow  Code = 0x7012
	commandInvalid Code = 0x7013
	noDrive        Code = 0x800A
	generalError   Code = 0x800B
	noElement      Code = 0x800C

	// These two are added to an element's digit.
	absent       Code = 0x001
	unchangeable Code = 0x004
)

// Error returns the form "SoE error 0x1001".
func (c Code) Error() string { return fmt.Sprintf("SoE error 0x%04X", uint16(c)) }
