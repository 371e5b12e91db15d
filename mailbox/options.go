package mailbox

import "time"

// Numbering is how a slave fills in the counter of its messages.
type Numbering string

// The ways of numbering.
const (
	// CountOwn counts 1 to 7 whatever the master does, as the standard says.
	CountOwn Numbering = ""
	// CountEcho gives a reply the counter of its request.
	CountEcho Numbering = "echo"
	// CountZero sends 0 always, as devices older than the counter do.
	CountZero Numbering = "zero"
)

// Addressing is how a slave fills in the address field of its replies.
type Addressing string

// The ways of addressing.
const (
	// AddressEcho copies the request's field, which mailbox gateways rely on.
	AddressEcho Addressing = ""
	// AddressZero sends 0.
	AddressZero Addressing = "zero"
	// AddressStation sends the slave's own station address.
	AddressStation Addressing = "station"
)

// Options make a handler differ from the standard in the ways that real devices do. The zero value conforms.
type Options struct {
	Numbering Numbering
	// FirstCounter, from 1 to 7, is the counter of the first message after a start. 0 means 1.
	FirstCounter uint8
	// KeepCounter goes on counting when the mailbox starts again.
	KeepCounter bool
	// ServeRepeats executes a request even if it has the counter of the one before.
	ServeRepeats bool
	Addressing   Addressing
	// ClearPadding fills the mailbox with zeros behind each message. Otherwise older messages show there.
	ClearPadding bool
	// NoReopen leaves the send mailbox alone once it is read, so that its status shows 0x02 and not 0x80.
	NoReopen bool
	// NoRepeat ignores the master's repeat requests.
	NoRepeat bool
	// ReplyDelay is how long each reply takes.
	ReplyDelay time.Duration
	// EoEAhead posts an EoE frame ahead of the reply to each request of another protocol.
	EoEAhead bool
	// StartFull leaves an old message in the send mailbox at each start, for the master to clear away.
	StartFull bool
	// QueueLength is how many messages may wait behind a full send mailbox before requests are left unread.
	// 0 means 8.
	QueueLength int
}

const defaultQueueLength = 8
