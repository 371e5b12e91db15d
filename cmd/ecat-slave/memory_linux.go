package main

import (
	"math"
	"os"
	"runtime/debug"
	"syscall"
)

// Under ulimit -d the collector would let garbage grow into the cap, which is fatal. The last quarter is left for the
// runtime's own mappings.
func init() {
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_DATA, &limit) == nil && limit.Cur < math.MaxInt64 && os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(int64(limit.Cur / 4 * 3))
	}
}
