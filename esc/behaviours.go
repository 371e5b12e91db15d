package esc

import "github.com/ecat-slave/ecat-slave/registers"

// behaviour is what a register does beyond holding a value. Any part may be nil.
type behaviour struct {
	// value computes a register that is not stored. It changes nothing that can be seen.
	value func(*Chip, *registers.Instance, registers.Side) uint64
	// admit runs as a write arrives, and may refuse it.
	admit func(*Chip, access) reason
	// read and written run when the access commits.
	read, written func(*Chip, access)
}

// behaviours has a place for each row of registers.Table.
var behaviours [256]behaviour

func init() {
	const smBase, fmmuBase = registers.SMBase, registers.FMMUBase
	smSetting := behaviour{admit: (*Chip).admitSMSetting, written: (*Chip).configureSM}
	mapping := behaviour{written: (*Chip).configureFMMUs}
	admitSIICommand := enablingWrites((*Chip).admitSII, registers.SIIWriteEnable, enableSII)
	admitMIICommand := enablingWrites((*Chip).admitMII, registers.MIIWriteEnable, enableMII)
	byAddress := map[registers.Addr]behaviour{
		registers.StationAddress:  {written: changes(ChangedAddress)},
		registers.StationAlias:    {written: changes(ChangedAddress)},
		registers.AliasControl:    {written: changes(ChangedAddress)},
		registers.RegisterEnable:  {admit: enabling(enableRegisters)},
		registers.ESCEnable:       {admit: enabling(enableESC)},
		registers.RegisterProtect: {written: (*Chip).configureProtection},
		registers.ESCProtect:      {written: (*Chip).configureProtection},
		registers.ResetECAT:       {value: resetProgress(ecat), admit: enabling(enableReset), written: (*Chip).stepReset},
		registers.ResetPDI:        {value: resetProgress(pdi), admit: enabling(enableReset), written: (*Chip).stepReset},

		registers.DLControl:   {written: changes(ChangedRule)},
		registers.LoopControl: {written: (*Chip).configureLoops},
		registers.DLStatus:    {value: (*Chip).showDLStatus, read: clearsECATEvent(registers.ECATEventDLStatus)},

		registers.ALControl:        {admit: (*Chip).admitALControl, read: clearsALEvent(registers.ALEventControl), written: (*Chip).requestState},
		registers.ALStatus:         {admit: (*Chip).admitALStatus, read: clearsECATEvent(registers.ECATEventALStatus), written: (*Chip).announceState},
		registers.ECATEventMask:    {written: (*Chip).configureECATMask},
		registers.ECATEventRequest: {value: (*Chip).showECATEvents},
		registers.ALEventRequest:   {value: (*Chip).showALEvents},

		registers.RxErrors:         {written: clears(registers.RxErrors, registers.ProcessingErrors)},
		registers.ForwardedErrors:  {written: clears(registers.RxErrors, registers.ProcessingErrors)},
		registers.ProcessingErrors: {written: clears(registers.ProcessingErrors, registers.PDIErrors)},
		registers.PDIErrors:        {written: clears(registers.PDIErrors, registers.PDIErrorCode)},
		registers.LostLinks:        {written: clears(registers.LostLinks, registers.LostLinks+registers.Ports)},

		registers.WatchdogDivider:  {written: (*Chip).configureWatchdogs},
		registers.PDIWatchdogTime:  {written: (*Chip).configureWatchdogs},
		registers.WatchdogTime:     {written: (*Chip).configureWatchdogs},
		registers.WatchdogStatus:   {value: (*Chip).showWatchdog, read: clearsALEvent(registers.ALEventWatchdog)},
		registers.WatchdogCount:    {written: clears(registers.WatchdogCount, registers.PDIWatchdogCount+1)},
		registers.PDIWatchdogCount: {written: clears(registers.WatchdogCount, registers.PDIWatchdogCount+1)},

		registers.SIIOwner:     {written: (*Chip).configureSIIOwner},
		registers.SIIPDIAccess: {admit: (*Chip).admitSIITakeover},
		registers.SIIControl:   {value: (*Chip).showSII, admit: admitSIICommand, written: (*Chip).commandSII},
		registers.SIIAddress:   {admit: (*Chip).admitSII},
		registers.SIIData:      {admit: (*Chip).admitSII},
		registers.SIIData + 4:  {admit: (*Chip).admitSII},

		registers.MIIControl:    {value: (*Chip).showMII, admit: admitMIICommand, written: (*Chip).commandMII},
		registers.PHYAddress:    {admit: (*Chip).admitMII},
		registers.PHYRegister:   {admit: (*Chip).admitMII},
		registers.PHYData:       {admit: (*Chip).admitMII},
		registers.MIIECATAccess: {admit: (*Chip).admitMIIShutOut},
		registers.MIIPDIAccess:  {admit: (*Chip).admitMIITakeover, written: (*Chip).configureMIIOwner},
		registers.PHYPortStatus: {value: (*Chip).showPHYPort},

		fmmuBase + registers.FMMULogical:     mapping,
		fmmuBase + registers.FMMULength:      mapping,
		fmmuBase + registers.FMMUStartBit:    mapping,
		fmmuBase + registers.FMMUEndBit:      mapping,
		fmmuBase + registers.FMMUPhysical:    mapping,
		fmmuBase + registers.FMMUPhysicalBit: mapping,
		fmmuBase + registers.FMMUType:        mapping,
		fmmuBase + registers.FMMUEnable:      mapping,

		smBase + registers.SMStart:      smSetting,
		smBase + registers.SMLength:     smSetting,
		smBase + registers.SMControl:    smSetting,
		smBase + registers.SMStatus:     {value: (*Chip).showSM},
		smBase + registers.SMActivate:   {read: (*Chip).acknowledgeSM, written: (*Chip).activateSM},
		smBase + registers.SMPDIControl: {written: (*Chip).configureSM},

		registers.ReceiveTime:       {written: (*Chip).latchReceiveTimes},
		registers.SystemTime:        {value: (*Chip).showSystemTime, written: (*Chip).compareSystemTime},
		registers.SystemTimeOffset:  {written: (*Chip).configureOffset},
		registers.SystemTimeDelay:   {written: (*Chip).configureOffset},
		registers.SystemTimeDiff:    {value: (*Chip).showTimeDifference},
		registers.SpeedCounterStart: {written: (*Chip).resetClockLoop},
		registers.SpeedCounterDiff:  {value: (*Chip).showSpeedDifference},
		registers.SyncActivation:    {admit: (*Chip).admitSync, written: (*Chip).activateSync},
		registers.SyncActivationSt:  {value: (*Chip).showSyncActivation},
		registers.Sync0Status:       {value: (*Chip).showSync, read: (*Chip).acknowledgeSync},
		registers.SyncStartTime:     {value: showNextSync(0), admit: (*Chip).admitSync, written: (*Chip).setSyncStart},
		registers.NextSync1:         {value: showNextSync(1)},
		registers.Sync0Cycle:        {admit: (*Chip).admitSync, written: (*Chip).configureSync},
		registers.LatchControl:      {admit: (*Chip).admitLatch, written: (*Chip).configureLatch},
		registers.LatchStatus:       {value: (*Chip).showLatch},
		registers.LatchTime:         {value: (*Chip).showLatchTime, read: (*Chip).acknowledgeLatch},
		registers.LatchTime + 8:     {value: (*Chip).showLatchTime, read: (*Chip).acknowledgeLatch},

		registers.DigitalOutputs: {written: stirs},
		registers.GeneralOutputs: {written: stirs},
	}
	for row, r := range registers.Table() {
		behaviours[row] = byAddress[r.Addr]
	}
}

func changes(what Change) func(*Chip, access) {
	return func(c *Chip, _ access) { c.changes |= what }
}

func stirs(c *Chip, a access) { c.stirred = c.stirred || a.side == ecat }

// clears returns what zeroes a group of counters, whatever value is written.
func clears(from, to registers.Addr) func(*Chip, access) {
	return func(c *Chip, _ access) {
		for a := from; a < to; a++ {
			c.set(a, 0)
		}
	}
}
