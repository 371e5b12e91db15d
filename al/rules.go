package al

import "github.com/ecat-slave/ecat-slave/diag"

const stateTable = "IEC 61158-6-12, 6.4.1, Table 102"

func rule(name string, severity diag.Severity, clause, summary, fix string) *diag.Rule {
	return diag.Define(diag.Rule{Name: name, Severity: severity, Clause: clause, Summary: summary, Fix: fix})
}

var (
	ruleInvalidChange = rule("state-change-invalid", diag.Error, stateTable,
		"A state was requested that cannot be reached from the present one.",
		"Go up one state at a time and wait for each; enter and leave BOOT through INIT.")
	ruleUnknownState = rule("state-unknown", diag.Error, "IEC 61158-6-12, Table 9",
		"AL control was written with a value that is no state.",
		"Write 1, 2, 3, 4 or 8 to bits 0-3, also when acknowledging an error.")
	ruleNotAcknowledged = rule("error-not-acknowledged", diag.Warning, stateTable,
		"A state was requested while the error flag was set, without acknowledging it.",
		"Read the status code, remove its cause, and set bit 4 of AL control with the next request.")
	ruleNoBootstrap = rule("bootstrap-unsupported", diag.Warning, stateTable,
		"BOOT was requested of a device that has no bootstrap mailbox.",
		"Request BOOT only if EEPROM words 0x14-0x17 describe a mailbox.")
	ruleLocalError = rule("op-during-local-error", diag.Note, stateTable,
		"OP was requested while an error in the device lasts.",
		"Remove the cause that the status code names, then acknowledge and request OP again.")
	ruleMailboxSM = rule("mailbox-sm", diag.Error, stateTable,
		"SM0 or SM1 does not match the device's mailbox.",
		"Set both up in INIT, from EEPROM words 0x18-0x1B, or 0x14-0x17 for BOOT, and leave them alone after that.")

	ruleSMLength = rule("sm-length", diag.Error, stateTable,
		"A SyncManager's length differs from that of the PDOs assigned to it.",
		"Compute the length after the last change of PDO mapping and assignment: the sum of their bits, rounded up to bytes.")
	ruleSMAddress = rule("sm-address", diag.Error, stateTable,
		"A process-data SyncManager is not where the device has it.",
		"Take the start address from the EEPROM's SyncManager category or from the ESI file.")
	ruleSMSettings = rule("sm-settings", diag.Error, stateTable,
		"A process-data SyncManager is disabled, or has the wrong direction or buffer type.",
		"Take the control byte from the EEPROM, enable the SyncManager before SAFEOP, and change it only in PREOP.")
	ruleSMOverlap = rule("sm-buffers-overlap", diag.Error, "IEC 61158-4-12, 6.7",
		"The three buffers of a SyncManager run into another, or out of the memory.",
		"Map fewer entries, or move the next SyncManager to at least three lengths further on.")
	ruleMapping = rule("pdo-layout-invalid", diag.Error, "IEC 61158-6-12, 5.6.7.4",
		"SAFEOP was requested with a PDO assignment or mapping that the device cannot serve.",
		"Assign PDOs that exist and map entries of the right direction and size; check each SDO download for an abort.")
	ruleTerminalSM = rule("sm-length-unchecked", diag.Warning, "device emulation checks nothing",
		"A SyncManager of a device without firmware differs in length from its PDOs, so its data is silently wrong.",
		"Sum the bits of the PDOs that the EEPROM assigns to the SyncManager, and round up to bytes.")

	ruleEarlyOp = rule("op-before-outputs", diag.Note, stateTable,
		"OP was requested before outputs were flowing, which this device allows and many do not.",
		"Start the cyclic frames in SAFEOP, and keep them going while waiting for OP.")
	ruleNeedsOutputs = rule("op-needs-outputs", diag.Warning, stateTable,
		"OP was requested of a device that needs outputs first.",
		"Start the cyclic frames in SAFEOP, and keep them going while waiting for OP.")
	ruleWatchdog = rule("watchdog-expired", diag.Warning, stateTable,
		"Cyclic frames stopped in OP for longer than the watchdog time.",
		"Keep sending process data during SDO transfers and other slow work, and leave OP before stopping.")

	ruleNeedsDC = rule("sync-not-activated", diag.Warning, stateTable,
		"SAFEOP was requested without SYNC pulses, of a device that needs or was told to use them.",
		"Activate SYNC0 in PREOP. Some masters request SAFEOP inside their mapping call: use its hook.")
	ruleRefusesDC = rule("sync-not-accepted", diag.Warning, stateTable,
		"SYNC pulses were activated on a device that refuses them.",
		"Write 0 to 0x0981 on devices that list no DC mode.")
	ruleSyncCycle = rule("sync-cycle-time", diag.Warning, "IEC 61158-6-12, Table 11",
		"The SYNC cycle is shorter than the device can follow.",
		"Write the cycle in nanoseconds to 0x09A0 before activating, and keep it above 0x1C32:5.")
	ruleSyncLate = rule("sync-started-late", diag.Warning, stateTable,
		"SYNC0 was activated after SAFEOP, where firmware no longer looks, so the device does not follow it.",
		"Activate SYNC0 in PREOP. Some masters request SAFEOP inside their mapping call: use its hook.")
	ruleSyncPast = rule("sync-start-passed", diag.Warning, "a SYNC unit waits for its start time to match",
		"The start time of SYNC0 had passed when it was activated, so no pulse comes.",
		"Set the clock's offset first, then start SYNC0 about 100 ms after the slave's present system time.")
	ruleSyncLeftOn = rule("sync-left-on", diag.Warning, "a SYNC unit runs on through INIT",
		"SYNC0 was still running from the last start-up, with that run's cycle and phase.",
		"Write 0 to 0x0981 when starting and when shutting down.")
	ruleNoLock = rule("sync-not-locked", diag.Warning, stateTable,
		"OP was requested under DC, but pulses and outputs did not fall into step in time.",
		"Start SYNC0 soon, and send outputs ahead of each pulse while waiting for OP.")
	ruleSyncStopped = rule("sync-stopped", diag.Warning, "IEC 61158-6-12, Table 11",
		"SYNC pulses stopped in OP.",
		"Leave OP before deactivating SYNC0 or changing the clock's offset.")
	ruleSyncMissed = rule("sync-outputs-missed", diag.Note, "IEC 61158-6-12, Table 77",
		"No new outputs arrived between two SYNC pulses.",
		"Lock the master's cycle to the reference clock, and send far enough ahead of the pulse to cover its jitter.")
	ruleSyncError = rule("sync-error-limit", diag.Warning, "IEC 61158-6-12, Table 11",
		"Outputs missed so many SYNC pulses that the device left OP.",
		"Lock the master's cycle to the reference clock, and send far enough ahead of the pulse to cover its jitter.")
)
