package al

import (
	"fmt"
	"time"

	"github.com/ecat-slave/ecat-slave/diag"
	"github.com/ecat-slave/ecat-slave/registers"
)

// watchdog is the firmware's view of the chip's process-data watchdog.
type watchdog struct {
	// fed is set once outputs have come since PREOP, and last is when they last did.
	fed  bool
	last time.Duration
	// armed is set in OP from the first outputs on: some masters send none before they see OP.
	armed bool
}

// watchdogTime returns the time that the master has set, or 0 if it has switched the watchdog off.
func watchdogTime(pdi registers.PDI) time.Duration {
	const clock = 40 * time.Nanosecond
	return time.Duration((pdi.Get(registers.WatchdogDivider, 2)+2)*pdi.Get(registers.WatchdogTime, 2)) * clock
}

// guards reports whether outputs restart the watchdog. If none do, its expiry means nothing.
func guards(blocks []block) bool {
	for i := range blocks {
		if b := &blocks[i]; b.channel.Role == Outputs && b.size > 0 && b.set.control&registers.SMWatchdog != 0 {
			return true
		}
	}
	return false
}

func watchdogRuns(pdi registers.PDI) bool {
	return pdi.Get(registers.WatchdogStatus, 1)&registers.WatchdogRunning != 0
}

// flowing reports whether outputs came within the watchdog time, or at all if the watchdog is off.
func (w *watchdog) flowing(m *Machine) bool {
	return w.fed && (!guards(m.data.blocks) || watchdogRuns(m.pdi))
}

func (w *watchdog) watch(m *Machine, events uint64, written bool) {
	// Unlike the status, the event also shows an expiry that later outputs have covered up.
	expired := events&registers.ALEventWatchdog != 0
	if expired {
		m.pdi.Get(registers.WatchdogStatus, 1) // acknowledges it
	}
	if expired && w.armed && guards(m.data.blocks) {
		m.leave(SafeOp, SMWatchdog, diag.Finding{
			Rule: ruleWatchdog, Found: fmt.Sprintf("no outputs came for %v", m.now-w.last),
			Expected: fmt.Sprintf("the watchdog allows %v", watchdogTime(m.pdi)),
		})
	}
	if written {
		w.fed, w.last, w.armed = true, m.now, m.State() == Op
	}
}

func (w *watchdog) whyStarved(m *Machine, rule *diag.Rule) diag.Finding {
	if !w.fed {
		return diag.Finding{Rule: rule, Found: "no outputs have come in SAFEOP", Expected: "they should flow before OP is requested"}
	}
	return diag.Finding{
		Rule: rule, Found: fmt.Sprintf("the last outputs came %v before", m.now-w.last),
		Expected: fmt.Sprintf("OP needs them within the watchdog's %v", watchdogTime(m.pdi)),
	}
}
