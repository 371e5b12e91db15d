package source_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ecat-slave/ecat-slave/blueprint"
	"github.com/ecat-slave/ecat-slave/source"
)

func ExampleLoad() {
	s, err := source.Load("coupler", "dio", "DIO")
	if err != nil {
		fmt.Println(err)
		return
	}
	for position, slave := range s.Slaves {
		fmt.Println(position, slave.Name, slave.Parent)
	}
	// Output:
	// 0 coupler -1
	// 1 dio 0
	// 2 dio-2 1
}

func TestNoSourceMeansTheDemo(t *testing.T) {
	if s, err := source.Load(); err != nil || s.Name != "demo" || len(s.Slaves) < 2 {
		t.Errorf("got %v, %v", s, err)
	}
}

func TestFilesAreToldApartByContent(t *testing.T) {
	want, err := source.Device("analog")
	if err != nil {
		t.Fatal(err)
	}
	device, err := blueprint.MarshalDevice(want)
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	for name, data := range map[string][]byte{"Dump": want.Image, "a#b.EEP": want.Image, "Device.txt": device, "Line.YML": []byte("slaves: [analog]")} {
		if err := os.WriteFile(filepath.Join(dir, name), data, 0o666); err != nil {
			t.Fatal(err)
		}
		if got, err := source.Device(filepath.Join(dir, strings.ToLower(name))); err != nil || string(got.Image) != string(want.Image) {
			t.Errorf("%s gives another device: %v", name, err)
		}
	}
}

func TestWrongSourceSaysWhatItIs(t *testing.T) {
	dir := t.TempDir()
	capture := filepath.Join(dir, "run.pcap")
	if err := os.WriteFile(capture, append([]byte("\xd4\xc3\xb2\xa1"), make([]byte, 20)...), 0o666); err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]string{
		"cia401": `did you mean "cia402"?`, "none.yaml": "does not exist", dir: "folder", capture: "it is a capture", "demo": "one device is needed",
	} {
		if _, err := source.Device(name); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", name, err, want)
		}
	}
}

func TestTypeInASegmentFileMayHoldAnAtSign(t *testing.T) {
	dir := t.TempDir()
	const esi = `<EtherCATInfo><Descriptions><Devices><Device><Type ProductCode="7">Supply 24V@2A</Type></Device></Devices></Descriptions></EtherCATInfo>`
	if err := os.WriteFile(filepath.Join(dir, "v.xml"), []byte(esi), 0o666); err != nil {
		t.Fatal(err)
	}
	s, err := source.Parse(filepath.Join(dir, "s.yaml"), []byte("slaves: [{esi: v.xml, type: Supply 24V@2A}]"))
	if err != nil || s.Slaves[0].Device.SII.Product != 7 {
		t.Errorf("got %v", err)
	}
}
