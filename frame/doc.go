// Package frame reads and changes EtherCAT frames in place (IEC 61158-4-12, clause 5).
//
// A frame is an Ethernet packet without preamble and FCS. [Frame.Parse] finds its datagrams, each a
// view into the packet, so that a slave's answer is a change to the bytes that arrived:
//
//	| MACs | [802.1Q] | 0x88A4, or IPv4 and UDP to port 0x88A4 | header | datagram | datagram | padding |
//
// [Builder] makes frames, and [Layer] plugs the format into gopacket for reading captures.
package frame
