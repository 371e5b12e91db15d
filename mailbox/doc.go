// Package mailbox is the firmware's mailbox handler: it takes the master's requests from SyncManager 0, hands
// each to the [Protocol] of its type, and posts what the protocols send in SyncManager 1 (IEC 61158-4-12, 5.6).
//
// The [Handler] does all that the protocols have in common. It numbers messages, drops a request that repeats
// the last counter, posts the last message again when the master asks, queues messages behind a full mailbox and
// sends error replies. It reaches the chip only through a [registers.PDI], and has no clock of its own.
//
// A protocol sees payloads only, and talks through a [Port]. It answers a request in Serve. What it sends
// later, or unasked, or in many fragments, it sends in Poll, one message each time that the port is idle.
package mailbox
