package link

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strconv"
	"strings"
	"syscall"

	"github.com/ecat-slave/ecat-slave/frame"
)

// Listener is a link that its peer dials.
type Listener interface {
	Link
	// Addr returns the bound address, with the port that was chosen if it was given as 0.
	Addr() net.Addr
}

// complete turns "", "port", ":port", "host" and "host:port" into host:port.
// The host is loopback and the port is 34980 unless given.
func complete(addr string) (string, error) {
	host, port, err := net.SplitHostPort(addr)
	if err != nil {
		bare := strings.TrimSuffix(strings.TrimPrefix(addr, "["), "]")
		_, notIP := netip.ParseAddr(bare)
		switch {
		case strings.Trim(addr, "0123456789") == "":
			port = addr
		case notIP == nil || !strings.Contains(addr, ":"):
			host = bare
		default:
			return "", fmt.Errorf("address %q: write it as host:port, host or :port, with an IPv6 host in brackets", addr)
		}
	}
	port = cmp.Or(port, strconv.Itoa(frame.EtherType))
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		return "", fmt.Errorf("address %q: write it as host:port, with a port from 0 to 65535", addr)
	}
	return net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port), nil
}

// completeRemote is complete for an address to dial.
func completeRemote(addr string) (string, error) {
	full, err := complete(addr)
	if err == nil && strings.HasSuffix(full, ":0") {
		return "", fmt.Errorf("address %q: port 0 cannot be dialled; give the port on which the peer listens", addr)
	}
	return full, err
}

// explainListen adds the fix to a failure to bind.
func explainListen(err error) error {
	const winsockInUse = syscall.Errno(10048)
	switch {
	case errors.Is(err, syscall.EADDRINUSE), errors.Is(err, winsockInUse):
		return fmt.Errorf("%w; stop the program that has the port (another ecat-slave?), or pick another port", err)
	case errors.Is(err, syscall.EADDRNOTAVAIL):
		return fmt.Errorf("%w; give an address of this host, or 0.0.0.0 for all of them", err)
	case errors.Is(err, os.ErrPermission):
		return fmt.Errorf("%w; pick a port above 1023", err)
	}
	return err
}
