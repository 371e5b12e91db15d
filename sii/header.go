package sii

import (
	"encoding/binary"
	"strings"
)

// The sizes of an image, in bytes.
const (
	// HeaderSize is the fixed area before the categories.
	HeaderSize = 128
	// DefaultSize is that of the usual 16 Kibit EEPROM.
	DefaultSize = 2048
	// MaxSize is that of the largest EEPROM that a slave controller addresses, 4 Mibit.
	MaxSize = 512 << 10
)

// Byte offsets in the fixed area (Table 16).
const (
	aliasAt     = 0x08
	checksumAt  = 0x0E
	identityAt  = 0x10
	serialAt    = 0x1C
	bootstrapAt = 0x28
	mailboxAt   = 0x30
	protocolsAt = 0x38
	sizeAt      = 0x7C
	versionAt   = 0x7E
)

var le = binary.LittleEndian

// Config is words 0 to 6, which the chip loads into its registers.
type Config [checksumAt]byte

// The bytes of a Config that are registers of their own.
const (
	PDIControl = iota
	ESCConfig
	PDIConfig
	SyncLatchConfig
	// SyncPulseLength is the low byte of the length, which counts 10 ns.
	SyncPulseLength
)

// Alias returns the station alias.
func (c Config) Alias() uint16 { return le.Uint16(c[aliasAt:]) }

// SetAlias changes the station alias.
func (c *Config) SetAlias(alias uint16) { le.PutUint16(c[aliasAt:], alias) }

// Checksum returns the CRC-8 of an image's first 14 bytes, which belongs in byte 14.
func Checksum(image []byte) byte {
	crc := byte(0xFF)
	for _, b := range image[:min(len(image), checksumAt)] {
		crc ^= b
		for range 8 {
			crc = crc<<1 ^ crc>>7*0x07
		}
	}
	return crc
}

// Loadable reports whether a chip takes an image's configuration: the checksum is right, or its word is 0x88A4,
// which switches the check off.
func Loadable(image []byte) bool {
	const unchecked = 0x88A4
	return len(image) >= checksumAt+2 && (image[checksumAt] == Checksum(image) || le.Uint16(image[checksumAt:]) == unchecked)
}

// SetAlias changes the station alias in an image of at least HeaderSize bytes, and its checksum with it.
func SetAlias(image []byte, alias uint16) {
	le.PutUint16(image[aliasAt:], alias)
	le.PutUint16(image[checksumAt:], uint16(Checksum(image)))
}

// SetSerial changes the serial number in an image of at least HeaderSize bytes.
func SetSerial(image []byte, serial uint32) { le.PutUint32(image[serialAt:], serial) }

// Identity is what a master recognises a device by.
type Identity struct {
	Vendor, Product, Revision, Serial uint32
}

// Area is a range of the chip's memory.
type Area struct {
	Start, Length uint16
}

// Mailbox is a pair of mailboxes. Receive is from the master to the slave.
type Mailbox struct {
	Receive, Send Area
}

// Exists reports whether both directions have room.
func (m Mailbox) Exists() bool { return m.Receive.Length != 0 && m.Send.Length != 0 }

// Protocols is a set of mailbox protocols (Table 18).
type Protocols uint16

// The mailbox protocols.
const (
	AoE Protocols = 1 << iota
	EoE
	CoE
	FoE
	SoE
	VoE
)

// Has reports whether the set holds any of q.
func (p Protocols) Has(q Protocols) bool { return p&q != 0 }

// String returns a list like "CoE, FoE", or "none".
func (p Protocols) String() string {
	var names []string
	for i, name := range [...]string{"AoE", "EoE", "CoE", "FoE", "SoE", "VoE"} {
		if p.Has(1 << i) {
			names = append(names, name)
		}
	}
	if names == nil {
		return "none"
	}
	return strings.Join(names, ", ")
}
