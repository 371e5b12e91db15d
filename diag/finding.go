// Package diag carries what a slave has to tell: why it refused something, and what happened to it.
//
// A refusal is a [Finding]: the [Rule] that was broken, what was expected and what was found. The
// package that refuses declares the rule beside the check. Logs, the dashboard and conformance reports
// all show that one value. Everything reaches the outside as an [Event] through a [Sink].
package diag

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Severity ranks a finding.
type Severity uint8

// The severities, in rising order.
const (
	// Note is worth knowing, and may be a healthy master's habit.
	Note Severity = iota
	// Warning fails on common hardware.
	Warning
	// Error is a breach of the standard.
	Error
)

var severities = []string{"note", "warning", "error"}

// String returns the severity's name.
func (s Severity) String() string { return severities[min(s, Error)] }

// MarshalText writes the severity's name.
func (s Severity) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText reads a severity's name, in any case.
func (s *Severity) UnmarshalText(text []byte) error {
	i := slices.Index(severities, strings.ToLower(string(text)))
	if i < 0 {
		return fmt.Errorf("unknown severity %q; use note, warning or error", text)
	}
	*s = Severity(i)
	return nil
}

// Rule is one kind of mistake that a master can make.
type Rule struct {
	// Name is stable, in lower case with hyphens: "sm-length".
	Name     string
	Severity Severity
	// Clause is the standard's clause, or the device requirement, behind the rule.
	Clause string
	// Summary says in one line what the master did.
	Summary string
	// Fix is the likely remedy.
	Fix string
}

var rules []*Rule

// Define adds a rule to those that Rules lists. Call it only to initialise a package-level variable.
func Define(r Rule) *Rule {
	rules = append(rules, &r)
	return &r
}

// Rules lists the defined rules by name.
func Rules() []*Rule {
	return slices.SortedFunc(slices.Values(rules), func(a, b *Rule) int { return cmp.Compare(a.Name, b.Name) })
}

// Finding is one breach of a rule.
type Finding struct {
	Rule *Rule
	// Action is what the slave did about it, if anything: "refused SAFEOP with 0x001D".
	Action string
	// Found and Expected read as one sentence, joined by ", but ":
	// "SM2 is 6 bytes long" and "its PDOs (0x1600, 0x1601) need 12".
	Found, Expected string
}

// String returns the finding as a message, without the slave.
func (f Finding) String() string {
	text := f.Found
	if f.Expected != "" {
		text += ", but " + f.Expected
	}
	if f.Action != "" {
		text = f.Action + ": " + text
	}
	return text
}
