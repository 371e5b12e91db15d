package cli

import (
	"fmt"
	"io"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/ecat-slave/ecat-slave/diag"
)

var (
	testError = &diag.Rule{Name: "length", Severity: diag.Error}
	testNote  = &diag.Rule{Name: "probe", Severity: diag.Note}
)

// logged returns the lines of one window, without their time stamps.
func logged(verbose bool, events ...diag.Event) []string {
	var out strings.Builder
	l := &eventLog{out: &out, verbose: verbose}
	for _, e := range events {
		l.event(e)
	}
	l.flush()
	text := regexp.MustCompile(`(?m)^[\d:.]+ `).ReplaceAllString(out.String(), "")
	return strings.FieldsFunc(text, func(r rune) bool { return r == '\n' })
}

func change(slave int, text string) diag.Event {
	return diag.Event{Kind: diag.StateChanged, Slave: slave, Name: fmt.Sprint("io", slave), Text: text}
}

func wantLines(t *testing.T, got []string, want ...string) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestRefusalReadsAsOneSentence(t *testing.T) {
	e := diag.Event{Kind: diag.Found, Slave: 3, Name: "axis-x", Finding: diag.Finding{
		Rule: testError, Action: "refused SAFEOP with 0x001D", Found: "SM2 is 6 bytes long", Expected: "its PDOs need 12",
	}}
	wantLines(t, logged(false, e, e), "slave 3 (axis-x) refused SAFEOP with 0x001D: SM2 is 6 bytes long, but its PDOs need 12 [error length] (2 times)")
}

func TestThousandSlavesChangingStateAreTwoLines(t *testing.T) {
	var events []diag.Event
	for i := range 1000 {
		if i != 7 {
			events = append(events, change(i, "INIT -> PREOP"), change(i, "PREOP -> SAFEOP"))
		}
	}
	wantLines(t, logged(false, events...), "slaves 0-6, 8-999 INIT -> PREOP", "slaves 0-6, 8-999 PREOP -> SAFEOP")
}

func TestFoldingKeepsEachSlavesOrder(t *testing.T) {
	wantLines(t, logged(false, change(0, "INIT -> PREOP"), change(0, "PREOP -> INIT"), change(0, "INIT -> PREOP")),
		"slave 0 (io0) INIT -> PREOP", "slave 0 (io0) PREOP -> INIT", "slave 0 (io0) INIT -> PREOP")
}

func TestOneRuleCannotFillTheLog(t *testing.T) {
	var events []diag.Event
	for i := range 5000 {
		events = append(events, diag.Event{Kind: diag.Found, Finding: diag.Finding{Rule: testError, Found: fmt.Sprint(i)}})
	}
	got := logged(false, append(events, change(0, "OP -> INIT"))...)
	wantLines(t, got[maxPerRule:], "slave 0: more of the same kind [error length] (4992 times)", "slave 0 (io0) OP -> INIT")
}

func TestNotesAndMailboxTrafficNeedVerbose(t *testing.T) {
	events := []diag.Event{{Kind: diag.MailboxRequest, Text: "upload"}, {Kind: diag.Found, Finding: diag.Finding{Rule: testNote, Found: "absent"}}}
	if got := logged(false, events...); len(got) != 0 {
		t.Error(got)
	}
	wantLines(t, logged(true, events...), "slave 0 <- upload", "slave 0: absent [note probe]")
}

func TestUsersTextCannotForgeLinesOrEscapeCodes(t *testing.T) {
	wantLines(t, logged(false, diag.Event{Kind: diag.DeviceSaid, Name: "Größe\n\x1b[2J", Text: "a\r\u202e\u009b\xff"}),
		`slave 0 (Größe\n\x1b[2J): a\r\u202e\u009b`+"\uFFFD")
}

func TestBlockedOutputDropsEventsAndSaysSo(t *testing.T) {
	r, w := io.Pipe()
	l := newEventLog(w, false)
	l.printf("first")
	if _, err := r.Read(make([]byte, 1)); err != nil { // the writer is now stuck in that line
		t.Fatal(err)
	}
	for i := range maxLines + 25 {
		l.printf("%d", i)
	}
	go func() {
		l.close()
		_ = w.Close()
	}()
	if text, _ := io.ReadAll(r); !strings.Contains(string(text), "25 events not shown") {
		t.Errorf("the log ends with %q", text[max(0, len(text)-200):])
	}
}
