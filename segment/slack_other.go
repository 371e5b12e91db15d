//go:build !linux

package segment

func sharpenTimers() (undo func()) { return func() {} }
