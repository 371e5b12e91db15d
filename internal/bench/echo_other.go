//go:build !linux

package bench

import (
	"errors"
	"fmt"
)

// Echo needs Linux.
func Echo(string, bool) error { return fmt.Errorf("the echo needs Linux: %w", errors.ErrUnsupported) }
