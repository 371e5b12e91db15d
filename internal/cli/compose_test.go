package cli

import (
	"bytes"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/ecat-slave/ecat-slave/internal/testenv"
)

func TestShippedComposeFileIsWhatTheCommandWrites(t *testing.T) {
	const args = "compose coupler dio analog encoder cia402 --parts 3"
	var out bytes.Buffer
	Main(strings.Fields(args), nil, &out, &out)
	if diff := cmp.Diff(out.String(), string(read(t, filepath.Join(testenv.Root(t), "deploy", "compose.yaml")))); diff != "" {
		t.Errorf("run: ecat-slave %s > deploy/compose.yaml\n%s", args, diff)
	}
}

func TestComposeRefusesWhatCannotRun(t *testing.T) {
	inTempDir(t, map[string]string{
		"wired.yaml":  "slaves: [dio, {device: dio, model: none}]\nwires: [{from: 0/0x7000:1, to: 1/0x6000:1}]",
		"script.yaml": "slaves: [{device: dio, model: script, params: {file: absent.star}}]",
	})
	command(t, 2, strings.Fields("compose dio"), `"parts" not set`)
	command(t, 2, strings.Fields("compose dio --parts 0"), `from 1 to 1000`)
	command(t, 1, strings.Fields("compose demo --parts 3"), `main line has 2 of the segment's 5`)
	command(t, 1, strings.Fields("compose wired.yaml --parts 2"), `would cut the wire from dio/0x7000:1`)
	command(t, 1, strings.Fields("compose script.yaml --parts 1"), `absent\.star`)
	command(t, 2, strings.Fields("run dio --part 3/2"), `K from 1 to N`)
	command(t, 1, strings.Fields("run dio --part 1/2"), `cannot be 2 parts`)
}

func TestComposeGivesOnlyTAPsTheirCapabilityAndWarnsOfPrivateFiles(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("a container cannot have this system's paths")
	}
	inTempDir(t, map[string]string{"-a.yaml": "slaves: [dio, dio, {device: testbed, eoe: {tap: eoe0}}]"})
	if err := os.Chmod("-a.yaml", 0o600); err != nil {
		t.Fatal(err)
	}
	command(t, 0, strings.Fields("compose --parts 3 -- -a.yaml"),
		`"part-3", "--", "-a.yaml"\]\n\n  part-3`, `"0.0.0.0", "--", "-a.yaml"\]\n +user: "0".*\n +cap_add: \[NET_ADMIN\]`, `-a\.yaml: .*chmod o\+r`)
}
