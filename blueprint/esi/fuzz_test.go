package esi_test

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/ecat-slave/ecat-slave/blueprint/esi"
	"github.com/ecat-slave/ecat-slave/internal/testenv"
)

func FuzzParse(f *testing.F) {
	data, err := os.ReadFile(bench)
	must(f, err)
	f.Add(data)
	for _, c := range sloppyCases() {
		if len(c.device) < 4096 {
			f.Add([]byte(file(c.device)))
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if err := convertAll(data); err != nil && !strings.HasPrefix(err.Error(), bench) {
			t.Fatalf("%q does not name the file", err)
		}
	})
}

// A fuzzer spends most of its time on broken tags. This keeps the tags and breaks the values.
func TestAnyValuesGiveADeviceOrAnError(t *testing.T) {
	values := regexp.MustCompile(`>[^<>]+</|"[^"]*"`)
	odd := []string{"", "0", "1", "2", "7", "-1", "255", "256", "#x1600", "#x1A00", "#x1C12", "#x1C00", "#x1018", "#xF030", "#xFFFF", "24", "15", "x", "00", "UINT", "STRING(0)", "DT1600", "Outputs"}
	data, err := os.ReadFile("testdata/Parts/heater.xml")
	must(t, err)
	seeds := []string{file(strings.ReplaceAll(string(data), "EtherCATDict", "Profile") + coe(command(complete, 0x8000, 0, "1100"), command("", 0x8001, 0, "03")) + pdos)}
	data, err = os.ReadFile(bench)
	must(t, err)
	seeds = append(seeds, string(data))
	for _, c := range sloppyCases() {
		if len(c.device) < 4096 {
			seeds = append(seeds, file(c.device))
		}
	}
	testenv.Property(t, func(t *rapid.T) {
		text := rapid.SampledFrom(seeds).Draw(t, "file")
		for range rapid.IntRange(1, 12).Draw(t, "changes") {
			at := rapid.SampledFrom(values.FindAllStringIndex(text, -1)).Draw(t, "place")
			text = text[:at[0]+1] + rapid.SampledFrom(odd).Draw(t, "value") + text[at[0]+1+strings.IndexAny(text[at[0]+1:], `<"`):]
		}
		if err := convertAll([]byte(text)); err != nil && !strings.HasPrefix(err.Error(), bench) {
			t.Fatalf("%q does not name the file", err)
		}
	})
}

// convertAll builds and writes each device of a file.
func convertAll(data []byte) error {
	f, err := esi.Parse(bench, data)
	if err != nil {
		return err
	}
	for i := range f.Devices() {
		d, err := f.DeviceAt(i, nil)
		if err == nil {
			err = esi.Write(io.Discard, d)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// BenchmarkLoad reads a 2.9 MB file and builds one device, and does the same with its devices repeated up to
// 50 MB. Equal MB/s and equal bytes allocated for each byte of the file show that the cost is linear.
func BenchmarkLoad(b *testing.B) {
	data, err := os.ReadFile(testenv.Shared(b, "vendor-files", "pairs", "beckhoff_el2xxx.xml"))
	must(b, err)
	head, rest, _ := bytes.Cut(data, []byte("<Devices>"))
	devices, tail, _ := bytes.Cut(rest, []byte("</Devices>"))
	for _, times := range []int{1, 4, 17} {
		text := fmt.Appendf(nil, "%s<Devices>%s</Devices>%s", head, bytes.Repeat(devices, times), tail)
		path := filepath.Join(b.TempDir(), "devices.xml")
		must(b, os.WriteFile(path, text, 0o600))
		b.Run(fmt.Sprintf("%.1fMB", float64(len(text))/1e6), func(b *testing.B) {
			b.SetBytes(int64(len(text)))
			b.ReportAllocs()
			for b.Loop() {
				f, err := esi.Open(path)
				must(b, err)
				_, err = f.Device(esi.Pick{Type: "EL2212"})
				must(b, err)
			}
		})
	}
}
