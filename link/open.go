package link

import (
	"errors"
	"log/slog"
	"net"
	"time"
)

// Option changes how an interface or a TAP is opened.
type Option func()

// AllFrames passes every protocol.
func AllFrames() Option { return nil }

// Listener is a link that a peer dials.
type Listener interface {
	Link
	// Addr returns the bound address.
	Addr() net.Addr
}

// CableOptions tunes a cable. The zero value is the default.
type CableOptions struct {
	// Timeout is the time within which a silent peer means link down.
	Timeout time.Duration
	// Log is told why the cable is down. Nil is silent.
	Log *slog.Logger
}

// OpenInterface opens a network interface.
func OpenInterface(string, ...Option) (Link, error) { return nil, errors.ErrUnsupported }

// OpenTAP creates a TAP.
func OpenTAP(string, ...Option) (Link, error) { return nil, errors.ErrUnsupported }

// ListenUDP serves EtherCAT in UDP.
func ListenUDP(string) (Listener, error) { return nil, errors.ErrUnsupported }

// DialUDP is the master's end of ListenUDP.
func DialUDP(string) (Link, error) { return nil, errors.ErrUnsupported }

// ListenCable waits for a peer.
func ListenCable(string, CableOptions) (Listener, error) { return nil, errors.ErrUnsupported }

// DialCable connects in the background.
func DialCable(string, CableOptions) (Link, error) { return nil, errors.ErrUnsupported }
