package esi_test

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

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
		file, err := esi.Parse(bench, data)
		for i := 0; err == nil && i < len(file.Devices()); i++ {
			d, failed := file.DeviceAt(i, nil)
			if err = failed; err == nil {
				must(t, esi.Write(io.Discard, d))
			}
		}
		if err != nil && !strings.HasPrefix(err.Error(), bench) {
			t.Fatalf("%q does not name the file", err)
		}
	})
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
