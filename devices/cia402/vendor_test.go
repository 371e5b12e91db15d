package cia402_test

import (
	"path/filepath"
	"testing"

	"github.com/ecat-slave/ecat-slave/devices/cia402"
	"github.com/ecat-slave/ecat-slave/devices/internal/rig"
	"github.com/ecat-slave/ecat-slave/internal/testenv"
	"github.com/ecat-slave/ecat-slave/source"
)

func TestVendorsDrivesMoveWithTheirOwnDefaults(t *testing.T) {
	files, err := filepath.Glob(filepath.Join(testenv.Shared(t, "vendor-files", "esi"), "*.xml"))
	if err != nil {
		t.Fatal(err)
	}
	drives := 0
	for _, file := range files {
		if device, err := source.Device(file); err != nil || device.Model != "cia402" {
			continue
		}
		drives++
		t.Run(filepath.Base(file), func(t *testing.T) {
			b := bench{rig.New(t, cia402.Build, file)}
			b.Dict.Entry(0x6060, 0).SetInt(csp)
			b.send(6, 7, 15)
			for range 500 {
				b.Set(target, b.Get(target)+20)
				b.Run(ms)
			}
			b.Run(50 * ms)
			b.wantState(enabled)
			b.Want(position, 10000)
			b.wantFindings()
		})
	}
	if drives == 0 {
		t.Error("no vendor's device got the model")
	}
}
