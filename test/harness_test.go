// Package test drives the built program from outside, as its users do.
package test

import (
	"bytes"
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/ecat-slave/ecat-slave/internal/master"
	"github.com/ecat-slave/ecat-slave/internal/testenv"
	"github.com/ecat-slave/ecat-slave/link"
)

// patience bounds a wait for what should take a moment. It is no measure of speed.
const patience = 90 * time.Second

// output collects what a process writes while the test reads it.
type output struct {
	mu  sync.Mutex
	buf bytes.Buffer
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buf.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buf.String()
}

// process is a program that a test has started. It ends with the test.
type process struct {
	t              testing.TB
	cmd            *exec.Cmd
	stdout, stderr output
	done           chan struct{}
}

// startCommand collects the streams that cmd does not send elsewhere, and shows them if the test fails.
func startCommand(t testing.TB, cmd *exec.Cmd) *process {
	t.Helper()
	p := &process{t: t, cmd: cmd, done: make(chan struct{})}
	if cmd.Stdout == nil {
		cmd.Stdout = &p.stdout
	}
	if cmd.Stderr == nil {
		cmd.Stderr = &p.stderr
	}
	cmd.WaitDelay = time.Second
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = cmd.Wait() // wait reports the exit code
		close(p.done)
	}()
	t.Cleanup(func() {
		_ = cmd.Process.Kill() // it may have ended already
		<-p.done
		if _, race, found := strings.Cut(p.text(), "WARNING: DATA RACE"); found {
			t.Errorf("a data race:%s", race[:min(len(race), 6000)])
		}
		if text := p.text(); t.Failed() {
			t.Logf("%s\n%s", strings.Join(cmd.Args, " "), text[max(0, len(text)-6000):])
		}
	})
	return p
}

// start starts ecat-slave.
func start(t testing.TB, args ...string) *process {
	t.Helper()
	return startCommand(t, exec.Command(binary(t), args...))
}

// finish runs ecat-slave to its end, which must be with the given exit code.
func finish(t testing.TB, code int, args ...string) *process {
	t.Helper()
	p := start(t, args...)
	if got := p.wait(); got != code {
		t.Fatalf("exit code %d, want %d", got, code)
	}
	return p
}

// serve starts `ecat-slave run` and waits until it says that it is serving.
func serve(t testing.TB, args ...string) *process {
	t.Helper()
	p := start(t, append([]string{"run"}, args...)...)
	p.await(`Serving on`)
	return p
}

// serveUDP is serve on a free loopback port, which it returns.
func serveUDP(t testing.TB, args ...string) (*process, string) {
	t.Helper()
	p := serve(t, append(args, "--udp", "127.0.0.1:0")...)
	return p, p.await(`Serving on UDP (\S+)\. `)[1]
}

func (p *process) text() string { return p.stdout.String() + p.stderr.String() }

// await waits until the output matches a regular expression, and returns the match with its groups.
func (p *process) await(pattern string) []string {
	p.t.Helper()
	re := regexp.MustCompile(pattern)
	for deadline, ended := time.Now().Add(patience), false; ; {
		if match := re.FindStringSubmatch(p.text()); match != nil {
			return match
		}
		if ended || time.Now().After(deadline) {
			p.t.Fatalf("%s never printed %q", filepath.Base(p.cmd.Path), pattern)
		}
		select {
		case <-p.done:
			ended = true
		case <-time.After(10 * time.Millisecond):
		}
	}
}

// wait returns the exit code.
func (p *process) wait() int {
	p.t.Helper()
	select {
	case <-p.done:
	case <-time.After(patience):
		p.t.Fatalf("%s does not end", filepath.Base(p.cmd.Path))
	}
	return p.cmd.ProcessState.ExitCode()
}

func (p *process) signal(s os.Signal) {
	p.t.Helper()
	if err := p.cmd.Process.Signal(s); err != nil && !errors.Is(err, os.ErrProcessDone) {
		p.t.Fatal(err)
	}
}

// stop sends SIGTERM, which must end the process with code 0.
func (p *process) stop() {
	p.t.Helper()
	p.signal(syscall.SIGTERM)
	if code := p.wait(); code != 0 {
		p.t.Fatalf("exit code %d after SIGTERM", code)
	}
}

const binaryVariable = "ECAT_TEST_BINARY"

// binary returns the path of ecat-slave. A test that is run again in a private network does not build it again.
func binary(t testing.TB) string {
	t.Helper()
	if path := os.Getenv(binaryVariable); path != "" {
		return path
	}
	return testenv.Binary(t)
}

// private is testenv.PrivateNetwork for a test that runs ecat-slave: `if !private(t) { return }`.
func private(t *testing.T) bool {
	t.Helper()
	t.Setenv(binaryVariable, binary(t))
	return testenv.PrivateNetwork(t)
}

// masterOn returns our master on a link that has just been opened. Its watchdog forgives a loaded machine.
func masterOn(t testing.TB, l link.Link, err error) *master.Master {
	t.Helper()
	must(t, err)
	m, err := master.New(l)
	must(t, err)
	m.Watchdog = 5 * time.Second
	t.Cleanup(func() { must(t, errors.Join(m.Close(), l.Close())) })
	return m
}

func udpMaster(t testing.TB, addr string) *master.Master {
	t.Helper()
	l, err := link.DialUDP(addr)
	return masterOn(t, l, err)
}

func interfaceMaster(t testing.TB, name string) *master.Master {
	t.Helper()
	l, err := link.OpenInterface(name)
	return masterOn(t, l, err)
}

// startPeer starts another project's program with its output unbuffered, or skips.
func startPeer(t testing.TB, name string, args ...string) *process {
	t.Helper()
	return startCommand(t, exec.Command("stdbuf", append([]string{"-o0", testenv.Peer(t, name)}, args...)...))
}

// runPeer runs such a program to its end and returns its output.
func runPeer(t testing.TB, name string, args ...string) string {
	t.Helper()
	p := startPeer(t, name, args...)
	p.wait()
	return p.text()
}

// tshark returns one line for each frame of a capture that matches a display filter.
func tshark(t testing.TB, capture, filter string) []string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	out, err := exec.CommandContext(ctx, testenv.Tshark(t), "-n", "-r", capture, "-Y", filter).Output()
	must(t, err)
	return strings.FieldsFunc(string(out), func(r rune) bool { return r == '\n' })
}

// writeFile makes a file in a directory of the test's own and returns its path.
func writeFile(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(content), 0o644))
	return path
}

var must = testenv.Must

// mustMatch fails the test unless the text matches every regular expression.
func mustMatch(t testing.TB, text string, patterns ...string) {
	t.Helper()
	var missing []string
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).MatchString(text) {
			missing = append(missing, pattern)
		}
	}
	if missing != nil {
		t.Errorf("no match for %q in:\n%s", missing, text[:min(len(text), 6000)])
	}
}
