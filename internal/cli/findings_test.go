package cli

import (
	"strings"
	"testing"
)

func TestBadReportOrSeverityIsRefusedAtTheStart(t *testing.T) {
	inTempDir(t, nil)
	for line, want := range map[string]string{
		"run --report r.txt":                    `use \.json, \.xml \(JUnit\) or \.html`,
		"exec --report absent/r.json -- master": `cannot write absent/r\.json`,
		"run --fail-on fatal":                   `use note, warning or error`,
	} {
		command(t, 2, strings.Fields(line), want)
	}
}

func TestRulesListsAndExplains(t *testing.T) {
	command(t, 0, []string{"rules"}, `(?m)^sm-length +error +A SyncManager`, `(?m)^cycle-gap +note`)
	command(t, 0, []string{"rules", "FMMU-partial"}, `Basis: IEC 61158-4-12`, `Fix: +Give`)
	command(t, 0, []string{"rules", "dc-", "--json"}, `"rule": "dc-delay-wrong",\s+"severity": "warning"`)
	command(t, 1, []string{"rules", "nothing"}, `no rule has "nothing"`)
}
