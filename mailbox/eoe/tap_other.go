//go:build !linux

package eoe

import "errors"

func openDevice(_, _ string) (tapDevice, error) {
	return nil, errors.New("a TAP needs Linux; remove eoe.tap to run the device with nothing behind its Ethernet port")
}
