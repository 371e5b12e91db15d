package coe

import "encoding/binary"

var le = binary.LittleEndian

// Service is the kind of a CoE message.
type Service uint8

// The services (IEC 61158-6-12, Table 28).
const (
	ServiceEmergency Service = iota + 1
	ServiceSDORequest
	ServiceSDOResponse
	ServiceTxPDO
	ServiceRxPDO
	ServiceTxPDORequest
	ServiceRxPDORequest
	ServiceInfo
)

// Every message starts with number:9 reserved:3 service:4. Only PDOs use the number.
const (
	headerSize = 2
	numberMask = 0x1FF
)

// ServiceOf returns the service of a payload, or 0 if it is too short to have one.
func ServiceOf(payload []byte) Service {
	if len(payload) < headerSize {
		return 0
	}
	return Service(payload[1] >> 4)
}

func appendHeader(b []byte, s Service, number uint16) []byte {
	return le.AppendUint16(b, uint16(s)<<12|number&numberMask)
}

// flag returns bit if on, and otherwise 0.
func flag(on bool, bit uint8) uint8 {
	if on {
		return bit
	}
	return 0
}

// appendPadded appends data, cut or filled up with zeros to size bytes.
func appendPadded(b, data []byte, size int) []byte {
	n := min(len(data), size)
	return append(append(b, data[:n]...), make([]byte, size-n)...)
}
