//go:build !portable

package link

import (
	"encoding/binary"
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// sleeper waits in ppoll on the calling thread. Go's own poller would put a
// scheduler hop on every frame, and rounds time-outs up to a millisecond.
type sleeper struct {
	event int
	links []polled
	fds   []unix.PollFd // one for each link, then the eventfd
}

// polled is a link that the kernel can wait for.
type polled interface {
	// descriptor returns what to poll now, or -1.
	descriptor() int
}

// faulty is a link whose descriptor stays ready after an error until it is told.
type faulty interface{ clearFault() }

func newSleeper(links []Link) (*sleeper, error) {
	event, err := unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK)
	if err != nil {
		return nil, os.NewSyscallError("eventfd", err)
	}
	s := &sleeper{event: event}
	for _, l := range links {
		if p, ok := l.(polled); ok {
			s.links = append(s.links, p)
			s.fds = append(s.fds, unix.PollFd{Events: unix.POLLIN})
		}
	}
	s.fds = append(s.fds, unix.PollFd{Fd: int32(event), Events: unix.POLLIN})
	return s, nil
}

func (s *sleeper) sleep(timeout time.Duration) error {
	for i, l := range s.links {
		s.fds[i].Fd = int32(l.descriptor())
	}
	var limit *unix.Timespec
	if timeout >= 0 {
		// A 32-bit timespec cannot hold every Duration.
		t := unix.NsecToTimespec(int64(min(timeout, 24*time.Hour)))
		limit = &t
	}
	_, _, errno := unix.Syscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(&s.fds[0])), uintptr(len(s.fds)),
		uintptr(unsafe.Pointer(limit)), 0, 0, 0)
	if errno == unix.EINTR {
		return nil
	}
	if errno != 0 {
		return os.NewSyscallError("ppoll", errno)
	}
	for i, l := range s.links {
		if s.fds[i].Revents&unix.POLLERR == 0 {
			continue
		}
		if f, ok := l.(faulty); ok {
			f.clearFault()
		}
	}
	if s.fds[len(s.links)].Revents != 0 {
		var count [8]byte
		_, _ = rawIO(unix.SYS_READ, s.event, count[:], 0)
	}
	return nil
}

func (s *sleeper) interrupt() {
	var one [8]byte
	binary.NativeEndian.PutUint64(one[:], 1)
	_, _ = rawIO(unix.SYS_WRITE, s.event, one[:], 0) // only a counter that is already set can refuse
}

func (s *sleeper) close() error { return unix.Close(s.event) }

// rawIO makes a read, write, recvfrom or sendto that cannot block, so the scheduler need not know.
func rawIO(call uintptr, fd int, p []byte, flags uintptr) (int, unix.Errno) {
	n, _, errno := unix.RawSyscall6(call, uintptr(fd), uintptr(unsafe.Pointer(unsafe.SliceData(p))), uintptr(len(p)), flags, 0, 0)
	if errno != 0 {
		return 0, errno
	}
	return int(n), 0
}
