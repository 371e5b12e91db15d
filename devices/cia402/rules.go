package cia402

import (
	"fmt"

	"github.com/ecat-slave/ecat-slave/diag"
	"github.com/ecat-slave/ecat-slave/od"
)

const profileStandard = "IEC 61800-7-201 (CiA 402), "

var (
	ruleResetHeld = diag.Define(diag.Rule{
		Name: "drive-fault-reset-held", Severity: diag.Warning, Clause: profileStandard + "controlword",
		Summary: "Fault reset was held high, with no rising edge.",
		Fix:     "Clear bit 7 of the controlword for a cycle, then set it.",
	})
	ruleSkippedState = diag.Define(diag.Rule{
		Name: "drive-state-skipped", Severity: diag.Warning, Clause: profileStandard + "power state machine",
		Summary: "The drive was told to switch on before it was ready to.",
		Fix:     "Send controlwords 0x0006, 0x0007 and 0x000F in turn, each until the statusword shows its state.",
	})
	ruleMode = diag.Define(diag.Rule{
		Name: "drive-mode-unsupported", Severity: diag.Warning, Clause: profileStandard + "modes of operation",
		Summary: "A mode of operation was asked for that the drive does not have.",
		Fix:     "Pick a mode from 0x6502, and wait until 0x6061 shows it.",
	})
	ruleFarTarget = diag.Define(diag.Rule{
		Name: "drive-enabled-off-target", Severity: diag.Warning, Clause: profileStandard + "cyclic synchronous position mode",
		Summary: "Position control began with a target far from the actual position.",
		Fix:     "Copy the actual position to the target position until the drive is enabled and in csp, and after homing.",
	})
	ruleJump = diag.Define(diag.Rule{
		Name: "drive-target-jump", Severity: diag.Warning, Clause: profileStandard + "cyclic synchronous position mode",
		Summary: "The target position jumped further in a cycle than the motor can turn.",
		Fix:     "In csp the master plans the trajectory; send small steps, or use profile position mode.",
	})
	ruleFullBuffer = diag.Define(diag.Rule{
		Name: "drive-set-point-overrun", Severity: diag.Warning, Clause: profileStandard + "profile position mode",
		Summary: "A set-point was sent while the drive had no room for one.",
		Fix:     "Wait for bit 12 of the statusword to clear before setting bit 4 of the controlword.",
	})
	ruleHomingMethod = diag.Define(diag.Rule{
		Name: "drive-homing-method", Severity: diag.Warning, Clause: profileStandard + "homing mode",
		Summary: "Homing was started with a method that the drive does not have.",
		Fix:     "Write a method to 0x6098 first.",
	})
	ruleZeroLimit = diag.Define(diag.Rule{
		Name: "drive-limit-zero", Severity: diag.Warning, Clause: profileStandard + "torque and velocity limits",
		Summary: "The drive was enabled with a limit of zero, so it cannot move.",
		Fix:     "If the limit is in an RxPDO, fill it in every cycle, or take it out of the mapping.",
	})
)

// report sends a finding, which is put into words only if the sink wants them.
func (a *axis) report(rule *diag.Rule, describe func() (action, found, expected string)) {
	if a.drive.host.Repeat(rule) {
		return
	}
	action, found, expected := describe()
	if len(a.drive.axes) > 1 {
		action += fmt.Sprintf(" on axis %d", a.number)
	}
	diag.Report(a.drive.host, diag.Finding{Rule: rule, Action: action, Found: found, Expected: expected})
}

func (a *axis) reportResetHeld() {
	a.report(ruleResetHeld, func() (string, string, string) {
		return "stayed in Fault", fmt.Sprintf("bit 7 of the controlword (0x%04X) was set before the drive reached Fault", a.control),
			"only a rising edge resets a fault"
	})
}

func (a *axis) reportSkippedState() {
	a.report(ruleSkippedState, func() (string, string, string) {
		return "stayed in " + a.state.String(), fmt.Sprintf("the controlword is 0x%04X", a.control), "only Shutdown (0x0006) leads on from there"
	})
}

func (a *axis) reportMode() {
	a.report(ruleMode, func() (string, string, string) {
		return fmt.Sprintf("stayed in mode %d", a.active), fmt.Sprintf("%v is %d", a.mode, a.wanted), a.modeList()
	})
}

func (a *axis) reportFarTarget(target int32) {
	a.report(ruleFarTarget, func() (string, string, string) {
		return "lurched towards the target", fmt.Sprintf("csp began with target position %d", target),
			fmt.Sprintf("the actual position is %d", a.shown(a.motor.position))
	})
}

func (a *axis) reportJump(from, to int32) {
	a.report(ruleJump, func() (string, string, string) {
		period := a.drive.cadence.period
		return "fell behind", fmt.Sprintf("the target position went from %d to %d in one cycle", from, to),
			fmt.Sprintf("the motor turns at most %.0f counts in %v", a.motor.maxSpeed*period.Seconds(), period)
	})
}

func (a *axis) reportFullBuffer() {
	a.report(ruleFullBuffer, func() (string, string, string) {
		return "ignored a set-point", fmt.Sprintf("target position %d came with set-point acknowledge still set", signed(a.targetPosition)),
			"the drive buffers only one behind the move in progress"
	})
}

func (a *axis) reportHomingMethod(number int64) {
	a.report(ruleHomingMethod, func() (string, string, string) {
		return "reported a homing error", fmt.Sprintf("%v is %d", a.homingMethod, number), "the drive has methods 1 to 14, 17 to 30, 33 to 35 and 37"
	})
}

func (a *axis) reportZeroLimit(e od.Entry) {
	a.report(ruleZeroLimit, func() (string, string, string) {
		return "cannot move", fmt.Sprintf("%v is 0", e), "an enabled drive needs more"
	})
}
