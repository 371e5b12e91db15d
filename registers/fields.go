package registers

// The names of bit fields, for showing a register decoded.
var (
	portFields    = []Field{{"port 0", 0x03}, {"port 1", 0x0C}, {"port 2", 0x30}, {"port 3", 0xC0}}
	featureFields = []Field{
		{"no bit-wise FMMU", FeatureNoBitFMMU}, {"DC", FeatureDC}, {"64-bit DC", FeatureDC64},
		{"forwarded errors apart", FeatureSplitErrors}, {"enhanced SYNC activation", FeatureEnhancedSync},
		{"no LRW", FeatureNoLRW}, {"no read-write", FeatureNoReadWrite},
	}
	dlControlFields = []Field{{"forwarding rule", DLForwardingRule}, {"temporary", DLTemporary}}
	dlStatusFields  = []Field{
		{"EEPROM loaded", DLLoaded}, {"PDI watchdog good", DLPDIWatchdogOK}, {"enhanced link", DLEnhancedLink},
		{"link 0", DLLink}, {"link 1", DLLink << 1}, {"link 2", DLLink << 2}, {"link 3", DLLink << 3},
		{"closed 0", DLLoopClosed}, {"closed 1", DLLoopClosed << 2}, {"closed 2", DLLoopClosed << 4}, {"closed 3", DLLoopClosed << 6},
	}
	alControlFields = []Field{{"state", ALStateMask}, {"acknowledge", ALError}, {"ID request", ALIdentify}}
	alStatusFields  = []Field{{"state", ALStateMask}, {"error", ALError}, {"ID loaded", ALIdentify}}
	configFields    = []Field{
		{"device emulation", ConfigEmulation}, {"enhanced link", ConfigEnhancedLink},
		{"SYNC unit", ConfigSyncUnit}, {"LATCH unit", ConfigLatchUnit},
	}
	ecatEventFields = []Field{
		{"latch", ECATEventLatch}, {"DL status", ECATEventDLStatus}, {"AL status", ECATEventALStatus},
		{"SyncManagers", 0xFF * ECATEventSM},
	}
	alEventFields = []Field{
		{"AL control", ALEventControl}, {"latch", ALEventLatch}, {"SYNC0", ALEventSync0}, {"SYNC1", ALEventSync1},
		{"SM activation", ALEventSMActivation}, {"EEPROM emulation", ALEventSII}, {"watchdog", ALEventWatchdog},
		{"SyncManagers", 0xFFFF * ALEventSM},
	}
	rxErrorFields = []Field{{"invalid frames", 0x00FF}, {"physical errors", 0xFF00}}
	siiFields     = []Field{
		{"emulated", SIIEmulated}, {"8-byte reads", SIIReads8}, {"two address bytes", SIITwoAddress},
		{"command", SIICommandMask}, {"checksum error", SIIChecksumError}, {"not loaded", SIINotLoaded},
		{"command error", SIICommandError}, {"write-enable error", SIIEnableError}, {"busy", SIIBusy},
	}
	miiFields = []Field{
		{"PDI may own", MIIPDIMayOwn}, {"PHY offset", 0xF8}, {"command", MIICommandMask},
		{"read error", MIIReadError}, {"command error", MIICommandError}, {"busy", MIIBusy},
	}
	smControlFields = []Field{
		{"mailbox", SMMailbox}, {"master writes", SMMasterWrites}, {"ECAT event", SMECATEvent},
		{"AL event", SMALEvent}, {"watchdog", SMWatchdog},
	}
	smStatusFields = []Field{
		{"written", SMWritten}, {"read", SMRead}, {"full", SMFull}, {"newest buffer", SMNoBuffer},
		{"read open", SMReadOpen}, {"write open", SMWriteOpen},
	}
	smActivateFields = []Field{{"enable", SMEnable}, {"repeat request", SMRepeat}}
	smPDIFields      = []Field{{"deactivated", SMDeactivate}, {"repeat acknowledge", SMRepeatAck}}
	syncFields       = []Field{{"run", SyncRun}, {"SYNC0", Sync0Enable}, {"SYNC1", Sync1Enable}}
)
