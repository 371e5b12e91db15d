package cli

import (
	"errors"
	"fmt"
	"net"
	"os"
)

// notifyReady tells a service manager that the daemon answers, as sd_notify(3) describes. Without one it does nothing.
func notifyReady() error {
	socket := os.Getenv("NOTIFY_SOCKET")
	if socket == "" {
		return nil
	}
	conn, err := net.Dial("unixgram", socket)
	if err == nil {
		_, err = conn.Write([]byte("READY=1"))
		err = errors.Join(err, conn.Close())
	}
	if err != nil {
		return fmt.Errorf("cannot report readiness to NOTIFY_SOCKET: %w", err)
	}
	return nil
}
