package coe

import (
	"cmp"
	"time"

	"github.com/ecat-slave/ecat-slave/od"
)

// The limits that hold unless Options set others.
const (
	// maxTransfer is the longest value that an SDO carries, in bytes.
	maxTransfer = od.MaxValueSize
	// maxPDOSize is the longest PDO that a master may map, in bytes: the data of one datagram.
	maxPDOSize = 1486
)

// Options make a server differ from the standard, or use its latitude, in the ways that real devices do.
// The zero value conforms and has every service.
type Options struct {
	// NoCompleteAccess aborts complete access with 0x06010000.
	NoCompleteAccess bool
	// NoSegments aborts a value that does not fit one mailbox with 0x06010005.
	NoSegments bool
	// NoInfo and NoMailboxPDOs answer those services with mailbox error 4.
	NoInfo, NoMailboxPDOs bool

	// IgnoreComplete serves a complete access as if it were for the one subindex.
	IgnoreComplete bool
	// UnpaddedCount gives subindex 0 one byte in a complete access, in place of two.
	UnpaddedCount bool
	// CompleteCapacity uploads all entries of an object, also those above the count in subindex 0.
	CompleteCapacity bool
	// CompleteVariables serves complete access to an object with a single value.
	CompleteVariables bool
	// PlainUploadReply and PlainDownloadReply leave the complete access bit of those replies clear.
	PlainUploadReply, PlainDownloadReply bool

	// NoExpedited uploads even 1 to 4 bytes with a normal reply.
	NoExpedited bool
	// EmptyFirstReply puts no data in the first reply of a segmented upload.
	EmptyFirstReply bool
	// EchoReserved leaves the request's four data bytes in a download's reply, and behind a short expedited value.
	EchoReserved bool
	// PadStrings uploads strings filled up with zeros to their capacity.
	PadStrings bool
	// IgnoreToggle takes segments whatever their toggle bit.
	IgnoreToggle bool
	// AbortAsResponse sends aborts with the service of a response, not of a request.
	AbortAsResponse bool
	// AbortCodes replaces the abort codes that are its keys.
	AbortCodes map[AbortCode]AbortCode
	// EmergencyAhead sends an emergency ahead of each reply to an upload or download request.
	EmergencyAhead bool
	// Timeout aborts a transfer whose next segment takes longer. 0 waits for ever.
	Timeout time.Duration
	// MaxTransfer, unless 0, lowers the longest value of an SDO from 16 MiB to so many bytes.
	MaxTransfer int

	// MaxPDOEntries, unless 0, is how many entries a master may map in a PDO.
	MaxPDOEntries int
	// MaxPDOSize is the longest PDO that a master may map, in bytes. 0 means 1486.
	MaxPDOSize int
	// UncheckedMapping takes any mapping and assignment, in any order, and leaves the refusal to the state machine.
	UncheckedMapping bool
	// RefuseMapped aborts, in SAFEOP and OP, a download to an entry that an assigned RxPDO maps.
	RefuseMapped bool
	// RestoreAtRestart lets 0x1011 take effect only at the next power-on.
	RestoreAtRestart bool

	// ListFragment, unless 0, is the most bytes of data in a fragment of an object list.
	ListFragment int
	// ListTypes includes the objects below 0x1000 in lists.
	ListTypes bool
	// WholeNames sends a long description in fragments, and does not cut its name.
	WholeNames bool
	// HoleErrors refuses to describe a missing subindex below the highest. Otherwise it has no type and no bits.
	HoleErrors bool
	// EchoValueInfo copies the reserved bits of a request's value info into the reply.
	EchoValueInfo bool
	// OmitValues are the parts of a description that are never sent.
	OmitValues ValueInfo
	// InfoErrorsAsAborts refuses SDO information requests with an SDO abort.
	InfoErrorsAsAborts bool
}

func (o *Options) maxTransfer() int {
	return min(cmp.Or(max(o.MaxTransfer, 0), maxTransfer), maxTransfer)
}
