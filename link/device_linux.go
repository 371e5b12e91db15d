//go:build !portable

package link

import (
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"sync"

	"golang.org/x/sys/unix"
)

// device is a link on a network interface, whose carrier it follows.
type device struct {
	state
	handle
	name     string
	news     *os.File // netlink's notices of changed interfaces
	watching sync.WaitGroup
}

// follow calls refresh now, and again whenever any interface changes. The notices are
// not read for their content, so that one lost to an overflow does no harm.
func (d *device) follow(refresh func(query int) error) error {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, unix.NETLINK_ROUTE)
	if err != nil {
		return fmt.Errorf("following the carrier by netlink: %w", err)
	}
	d.news = os.NewFile(uintptr(fd), "netlink")
	if err := unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: unix.RTMGRP_LINK}); err != nil {
		return fmt.Errorf("following the carrier by netlink: %w", err)
	}
	if err := refresh(fd); err != nil {
		return err
	}
	raw, err := d.news.SyscallConn()
	if err != nil {
		return err
	}
	d.watching.Go(func() {
		var notice [64]byte
		_ = raw.Read(func(fd uintptr) bool { // until Close
			for {
				if _, err := unix.Read(int(fd), notice[:]); err != nil && !errors.Is(err, unix.ENOBUFS) {
					break
				}
			}
			if refresh(int(fd)) != nil {
				d.setUp(false)
			}
			return false
		})
	})
	return nil
}

// stop ends follow and closes the descriptor. The gate must be shut.
func (d *device) stop() error {
	if d.news != nil {
		_ = d.news.Close()
	}
	d.watching.Wait()
	defer d.notify()
	return d.release()
}

// ask puts a question about an interface to the kernel, through any socket.
func ask(socket int, name string, request uint) (*unix.Ifreq, error) {
	ifreq, err := unix.NewIfreq(name)
	if err != nil {
		return nil, err
	}
	return ifreq, unix.IoctlIfreq(socket, request, ifreq)
}

func hasCarrier(socket int, name string) bool {
	const running = unix.IFF_UP | unix.IFF_RUNNING
	flags, err := ask(socket, name, unix.SIOCGIFFLAGS)
	return err == nil && flags.Uint16()&running == running
}

// checkName refuses what the kernel would cut short or take for a pattern or an alias.
func checkName(name string) error {
	if name == "" || name == "." || name == ".." || len(name) >= unix.IFNAMSIZ || strings.ContainsAny(name, "/:% \t\n\v\f\r\x00") {
		return errors.New("a name has 1 to 15 bytes, with no space, slash, colon or percent sign")
	}
	return nil
}

// exists returns an error that lists the interfaces if name is not among them.
func exists(name string) error {
	all, err := net.Interfaces()
	if err != nil {
		return err
	}
	var names []string
	for _, i := range all {
		if i.Name == name {
			return nil
		}
		names = append(names, i.Name)
	}
	return fmt.Errorf("%w; this host has %s", unix.ENODEV, strings.Join(names, ", "))
}

// lacking adds the fix to an error that a missing capability causes.
func lacking(err error, capability string) error {
	if !errors.Is(err, os.ErrPermission) {
		return err
	}
	program, notFound := os.Executable()
	if notFound != nil {
		program = os.Args[0]
	}
	return fmt.Errorf("%w: it needs CAP_%s; run `sudo setcap cap_net_raw,cap_net_admin+ep %q`, give a container `--cap-add %[2]s`, "+
		"or use `ecat-slave exec` or UDP, which need no privileges", err, capability, program)
}
