package cli

import (
	"bytes"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"gopkg.in/yaml.v3"

	"github.com/ecat-slave/ecat-slave/configs"
	"github.com/ecat-slave/ecat-slave/internal/testenv"
)

// command runs a command line, whose exit code must be the given one and whose output must match the patterns.
func command(t *testing.T, code int, args []string, patterns ...string) {
	t.Helper()
	var out bytes.Buffer
	if got := Main(args, nil, &out, &out); got != code {
		t.Fatalf("%q: exit code %d, want %d:\n%s", args, got, code, &out)
	}
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).Match(out.Bytes()) {
			t.Errorf("%q: no match for %q in:\n%s", args, pattern, &out)
		}
	}
}

func inTempDir(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, content := range files {
		if err := os.WriteFile(name, []byte(content), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

func read(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestWrongCommandLineExitsWithTwoAndSaysWhatToDo(t *testing.T) {
	for line, want := range map[string]string{
		"rnu":                              `(?s)Did you mean.*run`,
		"run --ifcae m0":                   `unknown flag.*did you mean --iface`,
		"run -iface m0":                    `did you mean --iface`,
		"exec dio ./master -i m0":          `go after --`,
		"demo --tap m0":                    `unknown flag: --tap\n`,
		"scan m0":                          `the form is: ecat-slave scan --iface`,
		"devices dio":                      `built-in device, not an ESI file`,
		"get dio Input 1":                  `in quotes`,
		"fault break 3":                    `"3" has no key`,
		"status --control localhost:8402":  `http://HOST:8402`,
		"status --wait OP --control :8402": `^ecat-slave: --control takes`,
		"run --iface m0 --udp :0":          `--iface and --udp exclude each other`,
		"run --next :1 --next-iface m0":    `--next and --next-iface exclude`,
		"run --iface=":                     `--iface is empty`,
		"run --iface m0 --next-iface m0":   `other end`,
		"run --pcap-size 1M":               `needs --pcap`,
		"run --pcap x --pcap-size 1.5 bit": `whole number of bytes`,
		"exec dio":                         `after --`,
		"exec dio --":                      `after --`,
		"scan":                             `--iface IF or --udp ADDR`,
		"check":                            `name the files`,
		"convert dio -o dio.txt":           `\.yaml, \.bin or \.xml`,
	} {
		command(t, 2, strings.Fields(line), want, `--help`)
	}
}

func TestEveryCommandHasHelpWithAnExample(t *testing.T) {
	for _, cmd := range newRoot().Commands() {
		command(t, 0, []string{cmd.Name(), "--help"}, `(?s)Examples:.*ecat-slave `+cmd.Name())
	}
	command(t, 0, []string{"--version"}, `^ecat-slave version \S+\n$`)
}

func TestShellCompletesBuiltInNames(t *testing.T) {
	command(t, 0, []string{"completion", "bash"}, `__complete`)
	command(t, 0, []string{"__complete", "run", "coupler", "ci"}, `^cia402\n:0\n`)
}

func TestDevicesListsEveryBuiltIn(t *testing.T) {
	for _, name := range configs.Names() {
		command(t, 0, []string{"devices"}, `(?m)^`+name+` +0x`)
	}
}

func TestCheckFoldsALongRunOfEqualSlaves(t *testing.T) {
	inTempDir(t, map[string]string{"cell.yaml": "slaves:\n  - device: coupler\n  - {device: dio, count: 50}\n  - {device: analog, count: 2}\n"})
	command(t, 0, []string{"check", "cell.yaml"}, `(?m)^1-50 .* 2 bytes +2 bytes +CoE\n51 .*\n52 `, `OK: 53 slaves`)
}

func TestCheckMakesNoTAP(t *testing.T) {
	inTempDir(t, map[string]string{"cell.yaml": "slaves: [{device: testbed, eoe: {tap: eoe0, netns: ./absent}}]\n"})
	command(t, 0, []string{"check", "cell.yaml"}, `OK: 1 slave`)
}

func TestCheckNamesFileAndLine(t *testing.T) {
	const device = "name: x\nidentity: {vendor: 1, product: 2}\n"
	inTempDir(t, map[string]string{
		"key.yaml":   device + "objetcs: []\n",
		"model.yaml": device + "model: io\nparams:\n  loops:\n    - {from: Nothing, to: Nowhere}\n",
	})
	command(t, 1, []string{"check", "key.yaml"}, `key.yaml:3: .*objects`)
	command(t, 1, []string{"check", "model.yaml"}, `model.yaml:\d+: .*Nothing`)
	command(t, 1, []string{"check", "absent.yaml"}, `absent.yaml`)
}

func TestConversionsKeepTheEEPROM(t *testing.T) {
	inTempDir(t, nil)
	for _, name := range configs.Names() {
		command(t, 0, []string{"convert", name, "-o", "want.bin"})
		for _, between := range []string{"between.YAML", "between.bin"} {
			command(t, 0, []string{"convert", name, "-o", between})
			command(t, 0, []string{"convert", between, "-o", "got.bin"})
			if !bytes.Equal(read(t, "got.bin"), read(t, "want.bin")) {
				t.Errorf("%s changes on the way through %s", name, between)
			}
		}
	}
	if left, _ := filepath.Glob("*.tmp"); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestSegmentConvertsToYAMLAndESIButNotToAnImage(t *testing.T) {
	inTempDir(t, map[string]string{"cell.yaml": "slaves:\n  - device: coupler\n  - {device: dio, count: 2}\n"})
	command(t, 0, []string{"convert", "cell.yaml", "-o", "copy.yaml"})
	command(t, 0, []string{"check", "copy.yaml"}, `OK: 3 slaves`)
	command(t, 0, []string{"convert", "cell.yaml", "-o", "cell.xml"})
	command(t, 0, []string{"devices", "cell.xml"}, `^TYPE.*\ncoupler .*\ndio .*\n$`)
	command(t, 0, []string{"check", "cell.xml#dio"}, `2 bytes +2 bytes`)
	command(t, 1, []string{"convert", "cell.yaml", "-o", "cell.bin"}, `one slave, but there are 3`)
	command(t, 1, []string{"convert", "cell.xml#dio", "-o", "./cell.xml"}, `is the source`)
	command(t, 1, []string{"convert", "dio", "-o", "absent/dio.bin"}, `cannot write absent.dio.bin`)
}

func TestSizesTakeBinaryPrefixes(t *testing.T) {
	for text, want := range map[string]byteSize{"512": 512, "8k": 8 << 10, "100MB": 100 << 20, "2 GiB": 2 << 30, "-1": -1, "M": -1, "99999999999G": -1} {
		got := byteSize(-1)
		if err := got.Set(text); got != want || (err != nil) != (want < 0) {
			t.Errorf("%q is %d, %v", text, got, err)
		}
	}
}

func TestShownScenariosAreOneYAMLDocumentEach(t *testing.T) {
	var out bytes.Buffer
	if code := Main(strings.Fields("conformance --show -s start-up -s dc-gap -s tree"), nil, &out, &out); code != 0 {
		t.Fatalf("exit code %d:\n%s", code, &out)
	}
	for decoder, n := yaml.NewDecoder(&out), 0; ; n++ {
		var scenario struct{ Summary string }
		if err := decoder.Decode(&scenario); errors.Is(err, io.EOF) && n == 3 {
			return
		} else if err != nil || scenario.Summary == "" {
			t.Fatalf("document %d: %+v, %v", n+1, scenario, err)
		}
	}
}

func TestWaitDoesNotOutlastItsTimeoutForADaemonThatIsFrozen(t *testing.T) {
	inTempDir(t, nil)
	frozen, err := net.Listen("unix", "s")
	testenv.Must(t, err)
	defer func() { testenv.Must(t, frozen.Close()) }()
	command(t, 1, strings.Fields("status --wait OP --timeout 1ms --control s"), `no OP after 1ms: no daemon answers at s: context deadline exceeded`)
}
