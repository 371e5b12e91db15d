package testenv

import (
	"runtime"
	"strings"
	"testing"
	"time"
)

// patience is how long a test waits for what should take a moment. It is no measure of speed.
const patience = 20 * time.Second

// Eventually waits until done is true, and fails the test, naming what it waited for, if it never is.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	if !await(done) {
		t.Fatalf("gave up waiting for %s", what)
	}
}

func await(done func() bool) bool {
	for deadline := time.Now().Add(patience); !done(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}

// NoLeaks fails the test if a goroutine started after this call outlives the test's
// clean-up. Call it first, and not in a parallel test.
func NoLeaks(t testing.TB) {
	t.Helper()
	before := goroutines()
	t.Cleanup(func() {
		var leaked []string
		if !await(func() bool {
			leaked = nil
			for id, stack := range goroutines() {
				// The signal package's goroutine never ends.
				if before[id] == "" && !strings.Contains(stack, "os/signal.loop") {
					leaked = append(leaked, stack)
				}
			}
			return leaked == nil
		}) {
			t.Errorf("leaked goroutines:\n\n%s", strings.Join(leaked, "\n\n"))
		}
	})
}

// goroutines returns the stack of every goroutine by its id.
func goroutines() map[string]string {
	buf := make([]byte, 1<<16)
	n := runtime.Stack(buf, true)
	for ; n == len(buf); n = runtime.Stack(buf, true) {
		buf = make([]byte, 2*len(buf))
	}
	stacks := map[string]string{}
	for stack := range strings.SplitSeq(string(buf[:n]), "\n\n") {
		id, _, _ := strings.Cut(stack, " [")
		stacks[id] = stack
	}
	return stacks
}
