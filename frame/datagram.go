package frame

import "encoding/binary"

// Datagram is a view of one datagram in a frame, from its command to its working counter.
//
//	0         1       2     4     6                                8     10     10+length
//	| command | index | ADP | ADO | length:11 -:3 circulating more | IRQ | data | working counter |
type Datagram []byte

const (
	// Overhead is the size of a datagram without data.
	Overhead = 12
	// MaxData is the most data that a datagram in a full Ethernet frame carries.
	MaxData = 1486

	headSize       = 10
	lengthMask     = 0x07FF
	circulatingBit = 0x40 // in byte 7
	moreBit        = 0x80 // in byte 7
)

var le = binary.LittleEndian

// Command returns the service.
func (d Datagram) Command() Command { return Command(d[0]) }

// Index returns the master's tag.
func (d Datagram) Index() uint8 { return d[1] }

// ADP returns the position or station address.
func (d Datagram) ADP() uint16 { return le.Uint16(d[2:]) }

// SetADP changes the position or station address.
func (d Datagram) SetADP(adp uint16) { le.PutUint16(d[2:], adp) }

// ADO returns the address in the slave's memory.
func (d Datagram) ADO() uint16 { return le.Uint16(d[4:]) }

// Logical returns ADP and ADO as one logical address.
func (d Datagram) Logical() uint32 { return le.Uint32(d[2:]) }

// Circulating reports whether a slave with a closed port 0 has seen the datagram.
func (d Datagram) Circulating() bool { return d[7]&circulatingBit != 0 }

// SetCirculating sets the circulating bit.
func (d Datagram) SetCirculating() { d[7] |= circulatingBit }

// IRQ returns the events that slaves have merged into the datagram.
func (d Datagram) IRQ() uint16 { return le.Uint16(d[8:]) }

// AddIRQ merges events into the IRQ field.
func (d Datagram) AddIRQ(events uint16) { le.PutUint16(d[8:], d.IRQ()|events) }

// Data returns the data, which the caller may change.
func (d Datagram) Data() []byte { return d[headSize : len(d)-2 : len(d)-2] }

// WKC returns the working counter.
func (d Datagram) WKC() uint16 { return le.Uint16(d[len(d)-2:]) }

// AddWKC raises the working counter, which wraps at 16 bits.
func (d Datagram) AddWKC(n uint16) { le.PutUint16(d[len(d)-2:], d.WKC()+n) }

// Reserved reports whether any of the reserved bits beside the length is set.
func (d Datagram) Reserved() bool { return d[7]&^(lengthMask>>8|circulatingBit|moreBit) != 0 }
