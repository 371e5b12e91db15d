package esc

import "github.com/ecat-slave/ecat-slave/diag"

var (
	ruleForeign = diag.Define(diag.Rule{Name: "frame-not-ethercat", Severity: diag.Note, Clause: "IEC 61158-4-12, Table 33",
		Summary: "A frame of another protocol, which the forwarding rule has a slave destroy.",
		Fix:     "Use EtherType 0x88A4, or UDP port 0x88A4. To let other protocols pass, clear bit 0 of 0x0100."})
	ruleCirculated = diag.Define(diag.Rule{Name: "frame-circulated", Severity: diag.Note, Clause: "IEC 61158-4-12, Table A.5",
		Summary: "A frame with the circulating bit reached a slave whose port 0 is closed, which destroys it.",
		Fix:     "Send the datagrams again. A master that forwards a reply to its other port must clear bit 14 of each length field."})
	ruleAbsent = diag.Define(diag.Rule{Name: "register-absent", Severity: diag.Note, Clause: "IEC 61158-4-12, 5.4.1.2",
		Summary: "An access to an address that the chip does not have.",
		Fix:     "Nothing, if the master is probing. Otherwise read the chip's features and counts at 0x0004-0x0009 first."})
	ruleReadOnly = diag.Define(diag.Rule{Name: "register-read-only", Severity: diag.Note, Clause: "IEC 61158-4-12, 6.1",
		Summary: "A write to registers that the master may only read.",
		Fix:     "Leave the write out, or expect a working counter of 0."})
	ruleProtected = diag.Define(diag.Rule{Name: "write-protected", Severity: diag.Warning, Clause: "slave controller: write protection",
		Summary: "A write while write protection is on, with no enable earlier in the frame.",
		Fix:     "Write 0x0020 or 0x0030 earlier in the same frame."})
	ruleNotLoaded = diag.Define(diag.Rule{Name: "eeprom-not-loaded", Severity: diag.Warning, Clause: "IEC 61158-4-12, 8.2.5.4",
		Summary: "An access to process memory of a chip that could not load its EEPROM.",
		Fix:     "Write a configuration area with the right checksum, then reload or reset the slave."})
	ruleUnsupported = diag.Define(diag.Rule{Name: "command-unsupported", Severity: diag.Warning, Clause: "IEC 61158-4-12, Table 31",
		Summary: "A read-write command to a chip whose features say that it has none.",
		Fix:     "Check bits 9 and 10 of 0x0008, and use separate reads and writes (LRD and LWR)."})
	ruleALControl = diag.Define(diag.Rule{Name: "al-control-unread", Severity: diag.Note, Clause: "IEC 61158-4-12, 6.1.5.1",
		Summary: "A state request before the slave had read the last one.",
		Fix:     "Check the working counter, and write again."})
	ruleSMEnabled = diag.Define(diag.Rule{Name: "sm-changed-while-enabled", Severity: diag.Warning, Clause: "slave controller: SyncManager registers",
		Summary: "A new address, length or mode for a SyncManager that is enabled, which the chip ignores.",
		Fix:     "Disable the SyncManager in an earlier frame."})
	ruleSMDeactivated = diag.Define(diag.Rule{Name: "sm-deactivated", Severity: diag.Note, Clause: "IEC 61158-4-12, Table 58",
		Summary: "An access to a SyncManager that the slave has switched off.",
		Fix:     "Bring the slave to the state that uses it, and acknowledge any error."})
	ruleSMDirection = diag.Define(diag.Rule{Name: "sm-wrong-direction", Severity: diag.Warning, Clause: "IEC 61158-4-12, 6.7.1",
		Summary: "A write to a SyncManager that the master reads, or a read of one that it writes.",
		Fix:     "Check the direction in the SyncManager's control byte against the FMMU's type or the command."})
	ruleSMNotOpen = diag.Define(diag.Rule{Name: "sm-not-from-start", Severity: diag.Warning, Clause: "IEC 61158-4-12, 6.7.1",
		Summary: "An access to a SyncManager's buffer that did not begin at its first byte.",
		Fix:     "Access the buffer from its first byte to its last; check the FMMU's physical start."})
	ruleSMTwice = diag.Define(diag.Rule{Name: "sm-twice-in-frame", Severity: diag.Warning, Clause: "slave controller: SyncManager buffers",
		Summary: "A second access to the end of a buffer in one frame.",
		Fix:     "Put the second access in a frame of its own."})
	ruleMailboxFull = diag.Define(diag.Rule{Name: "mailbox-write-while-full", Severity: diag.Note, Clause: "IEC 61158-4-12, 7.2.2",
		Summary: "A write to a mailbox that the slave has not read yet.",
		Fix:     "Check the working counter and write again, and read the replies that wait."})
	ruleMailboxEmpty = diag.Define(diag.Rule{Name: "mailbox-read-while-empty", Severity: diag.Note, Clause: "IEC 61158-4-12, 7.2.3",
		Summary: "A read of a mailbox that holds no message.",
		Fix:     "Nothing, if the master is polling."})
	ruleSIIBusy = diag.Define(diag.Rule{Name: "eeprom-busy", Severity: diag.Warning, Clause: "IEC 61158-4-12, 8.2.5",
		Summary: "A write to the EEPROM interface while it was busy.",
		Fix:     "Wait until bit 15 of 0x0502 is clear."})
	ruleSIINotOwned = diag.Define(diag.Rule{Name: "eeprom-not-owned", Severity: diag.Warning, Clause: "IEC 61158-4-12, Table 48",
		Summary: "A write to the EEPROM interface while it was given to the slave's application.",
		Fix:     "Take it back first: write 2, then 0, to 0x0500."})
	ruleSIICommand = diag.Define(diag.Rule{Name: "eeprom-bad-command", Severity: diag.Error, Clause: "IEC 61158-4-12, Table 49",
		Summary: "An EEPROM command with more than one bit set.",
		Fix:     "Write 0x0100 to read, 0x0201 to write and 0x0400 to reload."})
	ruleSIIEnable = diag.Define(diag.Rule{Name: "eeprom-write-not-enabled", Severity: diag.Error, Clause: "IEC 61158-4-12, 8.2.5.3",
		Summary: "An EEPROM write without the write enable in the same frame.",
		Fix:     "Write 0x0201 to 0x0502."})
	ruleMIIUnavailable = diag.Define(diag.Rule{Name: "mii-unavailable", Severity: diag.Warning, Clause: "IEC 61158-4-12, 6.5",
		Summary: "A write to the MII management interface while it was busy or the application's.",
		Fix:     "Wait until bit 15 of 0x0510 is clear, and take the interface with bit 1 of 0x0517."})
	ruleMIICommand = diag.Define(diag.Rule{Name: "mii-bad-command", Severity: diag.Error, Clause: "IEC 61158-4-12, Table 52",
		Summary: "An undefined MII command, or a write without the write enable.",
		Fix:     "Write 0x0100 to 0x0510 to read, and 0x0201 to write."})
	ruleUnitNotOwned = diag.Define(diag.Rule{Name: "dc-unit-not-owned", Severity: diag.Warning, Clause: "slave controller: cyclic unit control",
		Summary: "A write to the SYNC or LATCH unit while it was given to the slave's application.",
		Fix:     "Clear the unit's bit in 0x0980 first."})
	ruleBitWrite = diag.Define(diag.Rule{Name: "fmmu-bit-write", Severity: diag.Note, Clause: "slave controller: FMMU restrictions",
		Summary: "An FMMU writes part of a byte outside the digital outputs, where hardware leaves the other bits undefined.",
		Fix:     "Map whole bytes, unless the other bits are padding."})
)
