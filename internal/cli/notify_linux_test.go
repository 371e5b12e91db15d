package cli

import (
	"context"
	"io"
	"net"
	"testing"
	"time"
)

func TestRunTellsSystemdOnceItsControlSocketAnswers(t *testing.T) {
	inTempDir(t, nil)
	manager, err := net.ListenPacket("unixgram", "notify")
	if err != nil {
		t.Fatal(err)
	}
	t.Setenv("NOTIFY_SOCKET", "notify")
	stop := time.AfterFunc(time.Minute, func() { _ = manager.Close() }) // ends a read that nothing answers
	ctx, cancel := context.WithCancel(t.Context())
	run := Command()
	run.SetArgs([]string{"run", "dio", "--udp", ":0", "--control", "./control.sock"})
	run.SetOut(io.Discard)
	run.SetErr(io.Discard)
	done := make(chan error, 1)
	go func() {
		done <- run.ExecuteContext(ctx)
		_ = manager.Close() // the timer may have closed it
	}()
	defer func() {
		stop.Stop()
		cancel()
		if err := <-done; err != nil {
			t.Error(err)
		}
	}()

	message := make([]byte, 64)
	n, _, err := manager.ReadFrom(message)
	if got := string(message[:n]); err != nil || got != "READY=1" {
		t.Fatalf("systemd got %q and error %v, want READY=1", got, err)
	}
	command(t, 0, []string{"status", "--control", "./control.sock"}, `dio`)
}
