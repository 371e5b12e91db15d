package slave

import (
	"time"

	"github.com/ecat-slave/ecat-slave/al"
	"github.com/ecat-slave/ecat-slave/mailbox/coe"
)

// startCoE loads the stored parameters. The server outlasts a restart, and so do the faults that are armed in it.
func (s *Slave) startCoE() *coe.Server {
	f := s.firmware
	if f.coe != nil {
		f.coe.Restart()
		return f.coe
	}
	f.coe = coe.New(s.dict, coe.Config{
		Options: coeOptions(s.kind.device, s.quirks()), Store: s.parameterStore(), Sink: s.env.Sink,
		Clock: func() time.Duration { return s.now },
	})
	f.coe.BeforeTransfer(s.beforeTransfer)
	return f.coe
}

// Emergency tells the master of an error, or with code 0 of its end, if the slave has CoE and its mailbox runs.
func (s *Slave) Emergency(code uint16, data [5]byte) {
	if server := s.CoE(); server != nil && s.mode == running {
		server.Emergency(coe.Emergency{Code: code, Data: data})
		s.firmware.nextMail = s.now
	}
}

// record notes an AL error in the diagnosis history, under its status code.
func (s *Slave) record(code al.StatusCode) {
	if server := s.CoE(); server != nil {
		server.Log(coe.Diagnosis{Code: uint32(code), Level: coe.LevelError, Text: code.Meaning()})
		s.firmware.nextMail = s.now
	}
}
