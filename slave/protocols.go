package slave

import "github.com/ecat-slave/ecat-slave/mailbox"

// protocols holds the mailbox protocols other than CoE.
type protocols struct{}

// openProtocols runs once, as the slave is built.
func (s *Slave) openProtocols() error { return nil }

// startProtocols runs at each start of the firmware, on a fresh dictionary and before the model starts.
func (s *Slave) startProtocols() []mailbox.Protocol { return nil }

func (s *Slave) closeProtocols() error { return nil }
