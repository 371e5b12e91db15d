package segment

import "golang.org/x/sys/unix"

// sharpenTimers stops the kernel from running the calling thread's timers up to 50 µs late, which would push the
// work of a SYNC pulse into the next frame. It returns what undoes that. Without it the loop is only less punctual.
func sharpenTimers() (undo func()) {
	const microsecond, asBefore = 1000, 0
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, microsecond, 0, 0, 0)
	return func() { _ = unix.Prctl(unix.PR_SET_TIMERSLACK, asBefore, 0, 0, 0) }
}
