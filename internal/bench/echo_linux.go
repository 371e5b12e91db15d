package bench

import (
	"encoding/binary"
	"net"
	"os"
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/ecat-slave/ecat-slave/frame"
	"github.com/ecat-slave/ecat-slave/link"
)

// Echo sends every EtherCAT frame on an interface straight back, for ever. It is one blocking read and one
// write, and shares no code with the links that it is compared with.
func Echo(name string, spin bool) error {
	runtime.LockOSThread()
	iface, err := net.InterfaceByName(name)
	if err != nil {
		return err
	}
	protocol := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, frame.EtherType))
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW, int(protocol))
	if err != nil {
		return os.NewSyscallError("socket", err)
	}
	if err := unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: protocol, Ifindex: iface.Index}); err != nil {
		return os.NewSyscallError("bind", err)
	}
	buf := make([]byte, link.MaxPacket)
	for {
		var n int
		if spin {
			got, _, _ := unix.RawSyscall6(unix.SYS_RECVFROM, uintptr(fd), uintptr(unsafe.Pointer(&buf[0])), link.MaxPacket, unix.MSG_DONTWAIT, 0, 0)
			n = int(got)
		} else {
			n, _ = unix.Read(fd, buf)
		}
		if n > 0 {
			(&frame.Frame{Packet: buf}).Mark()
			_, _ = unix.Write(fd, buf[:n]) // the master counts what is lost
		}
	}
}
