package slave

import (
	"time"

	"github.com/ecat-slave/ecat-slave/al"
	"github.com/ecat-slave/ecat-slave/blueprint"
	"github.com/ecat-slave/ecat-slave/mailbox/coe"
	"github.com/ecat-slave/ecat-slave/sii"
)

// startCoE loads the stored parameters. The server outlasts a restart, and so do the faults that are armed in it.
func (s *Slave) startCoE() *coe.Server {
	f := s.firmware
	if f.coe != nil {
		f.coe.Restart()
		return f.coe
	}
	f.coe = coe.New(s.dict, coe.Config{
		Options: coeOptions(s.kind.device), Store: s.parameters(), Sink: s.env.Sink,
		Clock: func() time.Duration { return s.now },
	})
	f.coe.BeforeTransfer(s.beforeTransfer)
	return f.coe
}

// coeOptions withholds what the EEPROM does not offer. An image without a general category says nothing either way.
func coeOptions(d *blueprint.Device) coe.Options {
	offered := d.SII.General.CoE
	return coe.Options{
		NoCompleteAccess: offered != 0 && offered&sii.CompleteAccess == 0,
		NoInfo:           offered != 0 && offered&sii.SDOInfo == 0,
		EmptyFirstReply:  d.CoE.EmptyFirstReply,
		UncheckedMapping: d.CoE.UncheckedMapping,
	}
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
