package link

import (
	"encoding/binary"
	"net"
	"sync/atomic"

	"github.com/ecat-slave/ecat-slave/frame"
)

// ListenUDP serves EtherCAT in UDP: a payload is the EtherCAT header and its datagrams.
// The address is on loopback and port 34980 unless it says otherwise.
//
// Receive makes up an Ethernet header whose source address stands for the sender, and Send
// replies to that sender, so several masters can take turns. The link is always up.
func ListenUDP(addr string) (Listener, error) {
	full, err := complete(addr)
	if err != nil {
		return nil, err
	}
	conn, err := net.ListenPacket("udp", full)
	if err != nil {
		return nil, explainListen(err)
	}
	u := &udpServer{addr: conn.LocalAddr(), slots: map[endpoint]uint8{}}
	if err := u.open(conn.(*net.UDPConn), u.addr); err != nil {
		return nil, err
	}
	return u, nil
}

// DialUDP is the master's end of [ListenUDP]. A reply has the source address of the last
// request, with the bit that slaves set. The link is up whether or not anybody listens.
func DialUDP(addr string) (Link, error) {
	full, err := completeRemote(addr)
	if err != nil {
		return nil, err
	}
	conn, err := net.Dial("udp", full)
	if err != nil {
		return nil, err
	}
	u := new(udpClient)
	if err := u.open(conn.(*net.UDPConn), conn.RemoteAddr()); err != nil {
		return nil, err
	}
	return u, nil
}

// udp is what both ends share.
type udp struct {
	state
	*datagramSocket
	name string
}

func (u *udp) open(conn *net.UDPConn, addr net.Addr) (err error) {
	u.name = "UDP " + addr.String()
	u.datagramSocket, err = newDatagramSocket(conn, u.notify)
	u.setUp(true)
	return err
}

// payload reads a datagram to behind the place of an Ethernet header, and returns the packet's size.
func (u *udp) payload(buf []byte, from *endpoint) (int, error) {
	if !u.enter() {
		return 0, ErrClosed
	}
	defer u.leave()
	if len(buf) > frame.EthernetHeader {
		if n := u.read(buf[frame.EthernetHeader:], from); n > 0 {
			return frame.EthernetHeader + n, nil
		}
	}
	return 0, nil
}

// transmit sends what follows the Ethernet header. UDP has no room for other protocols.
func (u *udp) transmit(packet []byte, m Meta, to *endpoint) error {
	if !u.enter() {
		return ErrClosed
	}
	defer u.leave()
	at := frame.EthernetHeader
	if len(packet) > at && binary.BigEndian.Uint16(packet[at-2:]) == etherTypeVLAN {
		at += vlanTag
	}
	if m.Damage == frame.Intact && len(packet) > at && binary.BigEndian.Uint16(packet[at-2:]) == frame.EtherType {
		u.write(packet[at:], to)
	}
	return nil
}

func (u *udp) String() string { return u.name }

func (u *udp) Close() error {
	if !u.shut() {
		return nil
	}
	defer u.notify()
	return u.release()
}

const (
	etherTypeVLAN = 0x8100
	vlanTag       = 4
	// slaveMark is the bit that slaves set in a source address.
	slaveMark = 0x02 << 40
	// senderPrefix starts the made-up source addresses. The last byte is the sender's slot.
	senderPrefix = 0x10ECA7_000000
)

func putHeader(packet []byte, source uint64) {
	copy(packet, "\xff\xff\xff\xff\xff\xff")
	binary.BigEndian.PutUint64(packet[6:], source<<16|frame.EtherType)
}

func sourceOf(packet []byte) uint64 {
	if len(packet) < frame.EthernetHeader {
		return 0
	}
	return binary.BigEndian.Uint64(packet[6:]) >> 16
}

type udpServer struct {
	udp
	addr    net.Addr
	senders [256]atomic.Pointer[endpoint]
	latest  atomic.Uint32 // the slot of the last sender

	// Only Receive uses these.
	from  endpoint
	slots map[endpoint]uint8
	next  uint8
}

func (u *udpServer) Addr() net.Addr { return u.addr }

func (u *udpServer) Receive(buf []byte) (int, Meta, error) {
	n, err := u.payload(buf, &u.from)
	if n > 0 {
		slot := u.slot()
		u.latest.Store(uint32(slot))
		putHeader(buf, senderPrefix|uint64(slot))
	}
	return n, Meta{}, err
}

// slot returns the number of the last sender. A new one takes the oldest one's.
func (u *udpServer) slot() uint8 {
	slot, known := u.slots[u.from]
	if !known {
		sender := u.from
		slot = u.next
		u.next++
		if old := u.senders[slot].Swap(&sender); old != nil {
			delete(u.slots, *old)
		}
		u.slots[sender] = slot
	}
	return slot
}

func (u *udpServer) Send(packet []byte, m Meta) error {
	slot := uint8(u.latest.Load())
	if source := sourceOf(packet); source&^(slaveMark|0xFF) == senderPrefix {
		slot = uint8(source)
	}
	to := u.senders[slot].Load()
	if to == nil {
		packet = nil // nobody has asked yet
	}
	return u.transmit(packet, m, to)
}

type udpClient struct {
	udp
	source atomic.Uint64
	from   endpoint
}

func (u *udpClient) Receive(buf []byte) (int, Meta, error) {
	n, err := u.payload(buf, &u.from)
	if n > 0 {
		putHeader(buf, u.source.Load()|slaveMark)
	}
	return n, Meta{}, err
}

func (u *udpClient) Send(packet []byte, m Meta) error {
	u.source.Store(sourceOf(packet))
	return u.transmit(packet, m, nil)
}
