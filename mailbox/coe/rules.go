package coe

import "github.com/ecat-slave/ecat-slave/diag"

var (
	ruleHeader = diag.Define(diag.Rule{
		Name: "coe-header", Severity: diag.Error, Clause: "IEC 61158-6-12, Tables 28 and 109",
		Summary: "A request had a service, command specifier or opcode that no master may send.",
		Fix:     "Check the bit positions: the service is the top four bits of the first 16-bit word.",
	})
	ruleLength = diag.Define(diag.Rule{
		Name: "coe-length", Severity: diag.Error, Clause: "IEC 61158-6-12, Table 109",
		Summary: "A request's length did not fit its command.",
		Fix:     "Pad SDOs to 10 bytes, and give SDO information requests exactly 8, 8 or 10.",
	})
	ruleService = diag.Define(diag.Rule{
		Name: "coe-service", Severity: diag.Note, Clause: "IEC 61158-6-12, Table 21",
		Summary: "A request used a CoE service that the device lacks.",
		Fix:     "Read the CoE details in the EEPROM's General category first.",
	})
	ruleNoObject = diag.Define(diag.Rule{
		Name: "sdo-no-object", Severity: diag.Note, Clause: "IEC 61158-6-12, Table 40",
		Summary: "An object that the device lacks was asked for.",
		Fix:     "None if the master was probing. Otherwise check the index against the device's dictionary.",
	})
	ruleNoEntry = diag.Define(diag.Rule{
		Name: "sdo-no-subindex", Severity: diag.Note, Clause: "IEC 61158-6-12, Table 40",
		Summary: "A subindex that the object lacks was asked for.",
		Fix:     "None if the master was probing. Otherwise read subindex 0 first, and allow for holes.",
	})
	ruleWriteOnly = diag.Define(diag.Rule{
		Name: "sdo-write-only", Severity: diag.Note, Clause: "IEC 61158-6-12, Table 47",
		Summary: "A write-only entry was read.",
		Fix:     "Look at the entry's access rights first.",
	})
	ruleReadOnly = diag.Define(diag.Rule{
		Name: "sdo-read-only", Severity: diag.Warning, Clause: "IEC 61158-6-12, Table 47",
		Summary: "A read-only entry was written.",
		Fix:     "Look at the entry's access rights first; many devices have a fixed PDO mapping.",
	})
	ruleWrongState = diag.Define(diag.Rule{
		Name: "sdo-wrong-state", Severity: diag.Warning, Clause: "IEC 61158-6-12, Table 47",
		Summary: "An entry was written in a state that does not allow it.",
		Fix:     "Send start-up parameters and PDO layouts in PREOP.",
	})
	ruleReadState = diag.Define(diag.Rule{
		Name: "sdo-read-state", Severity: diag.Note, Clause: "IEC 61158-6-12, Table 47",
		Summary: "An entry was read in a state that does not allow it.",
		Fix:     "None if the master was browsing. Otherwise look at the entry's access rights for each state.",
	})
	ruleSize = diag.Define(diag.Rule{
		Name: "sdo-size", Severity: diag.Warning, Clause: "IEC 61158-6-12, Table 40",
		Summary: "A download was longer or shorter than its entry.",
		Fix:     "Send exactly the size of the entry's type. In a complete access subindex 0 takes two bytes.",
	})
	ruleValue = diag.Define(diag.Rule{
		Name: "sdo-value", Severity: diag.Warning, Clause: "IEC 61158-6-12, Table 40",
		Summary: "A value was outside the entry's limits or enumeration, or in conflict with another.",
		Fix:     "Check the value, its sign and its byte order.",
	})
	ruleDevice = diag.Define(diag.Rule{
		Name: "sdo-device-refused", Severity: diag.Note, Clause: "a requirement of the device",
		Summary: "The device refused an access for a reason of its own.",
		Fix:     "See the abort code, and the device's description.",
	})
	ruleToggle = diag.Define(diag.Rule{
		Name: "sdo-toggle", Severity: diag.Error, Clause: "IEC 61158-6-12, Tables 32 and 37",
		Summary: "A segment's toggle bit did not alternate.",
		Fix:     "Start each transfer's segments with toggle 0.",
	})
	ruleSequence = diag.Define(diag.Rule{
		Name: "sdo-sequence", Severity: diag.Error, Clause: "IEC 61158-6-12, Table 109",
		Summary: "A segment came that belongs to no transfer.",
		Fix:     "Stop after the last segment or an abort, and begin again with an upload or download request.",
	})
	ruleSegmentSize = diag.Define(diag.Rule{
		Name: "sdo-segment-size", Severity: diag.Error, Clause: "IEC 61158-6-12, Tables 31 and 32",
		Summary: "A download's segments did not add up to the size that it announced.",
		Fix:     "Count the data in the first message too, and set bit 0 on the last segment only.",
	})
	ruleAbandoned = diag.Define(diag.Rule{
		Name: "sdo-abandoned", Severity: diag.Note, Clause: "IEC 61158-6-12, Table 109",
		Summary: "A new transfer began before the last had ended.",
		Fix:     "Send an abort when giving up, and let one thread at a time use a slave's mailbox.",
	})
	ruleTimeout = diag.Define(diag.Rule{
		Name: "sdo-timeout", Severity: diag.Warning, Clause: "IEC 61158-6-12, Table 40",
		Summary: "The next segment came too late for the device.",
		Fix:     "Send the segments of a transfer without long pauses.",
	})
	ruleTransferLimit = diag.Define(diag.Rule{
		Name: "sdo-transfer-limit", Severity: diag.Warning, Clause: "IEC 61158-6-12, Table 40",
		Summary: "A value was larger than the device can transfer.",
		Fix:     "Transfer the entries one by one, or use FoE.",
	})
	ruleComplete = diag.Define(diag.Rule{
		Name: "sdo-complete-access", Severity: diag.Note, Clause: "IEC 61158-6-12, Table 40",
		Summary: "Complete access was used where the device does not offer it.",
		Fix:     "Read the CoE details in the EEPROM, and fall back to single entries.",
	})
	ruleCompleteStart = diag.Define(diag.Rule{
		Name: "sdo-complete-start", Severity: diag.Error, Clause: "IEC 61158-6-12, Tables 29 to 36",
		Summary: "A complete access started above subindex 1.",
		Fix:     "Start at subindex 0 to include the count, or at 1 to leave it out.",
	})
	ruleMapped = diag.Define(diag.Rule{
		Name: "sdo-mapped-output", Severity: diag.Warning, Clause: "IEC 61158-6-12, Table 40",
		Summary: "An output was written by SDO while process data sets it.",
		Fix:     "Set it in the process image, or take it out of the mapping.",
	})
	ruleList = diag.Define(diag.Rule{
		Name: "sdo-info-list", Severity: diag.Error, Clause: "IEC 61158-6-12, Table 42",
		Summary: "An undefined kind of object list was asked for.",
		Fix:     "Ask for list 1, which has all objects.",
	})
	ruleStore = diag.Define(diag.Rule{
		Name: "sdo-store", Severity: diag.Warning, Clause: "CiA 301, objects 0x1010 and 0x1011",
		Summary: "A value could not be stored, or a store or restore had the wrong signature.",
		Fix:     "Write 0x65766173 to 0x1010 to store, and 0x64616F6C to 0x1011 to restore.",
	})
	ruleCountNotZero = diag.Define(diag.Rule{
		Name: "pdo-count-not-zero", Severity: diag.Warning, Clause: "IEC 61158-6-12, Table 40",
		Summary: "A mapping or assignment entry was written while subindex 0 was not 0.",
		Fix:     "Write 0 to subindex 0, then the entries, then their count.",
	})
	ruleMapping = diag.Define(diag.Rule{
		Name: "pdo-mapping", Severity: diag.Warning, Clause: "IEC 61158-6-12, Tables 73 and 74",
		Summary: "A PDO was given an entry that it cannot map.",
		Fix:     "Map existing entries of the PDO's direction, each with its own length in bits.",
	})
	rulePDOTooLong = diag.Define(diag.Rule{
		Name: "pdo-too-long", Severity: diag.Warning, Clause: "IEC 61158-6-12, Table 40",
		Summary: "A PDO was given more entries or bits than the device allows.",
		Fix:     "Spread the entries over several PDOs.",
	})
	ruleAssignment = diag.Define(diag.Rule{
		Name: "pdo-assignment", Severity: diag.Warning, Clause: "IEC 61158-6-12, Table 76",
		Summary: "A SyncManager was assigned a PDO that it cannot have.",
		Fix:     "Assign existing PDOs of its direction, each once, and none that exclude each other.",
	})
	rulePDO = diag.Define(diag.Rule{
		Name: "pdo-mailbox", Severity: diag.Warning, Clause: "IEC 61158-6-12, 5.6.5",
		Summary: "A PDO by mailbox did not exist or had the wrong length.",
		Fix:     "Number PDOs from 0x1600 or 0x1A00, and send the bytes that the mapping has.",
	})
	rulePDOState = diag.Define(diag.Rule{
		Name: "pdo-mailbox-state", Severity: diag.Note, Clause: "IEC 61158-6-12, 5.6.5",
		Summary: "An RxPDO came by mailbox outside OP.",
		Fix:     "Bring the slave to OP first.",
	})
)
