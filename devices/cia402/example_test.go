package cia402_test

import (
	"fmt"
	"time"

	"github.com/ecat-slave/ecat-slave/devices"
	"github.com/ecat-slave/ecat-slave/devices/cia402"
	"github.com/ecat-slave/ecat-slave/devices/internal/rig"
	"github.com/ecat-slave/ecat-slave/od"
)

func ExampleBuild() {
	model, dict := rig.Start(cia402.Build, "cia402")
	dict.Entry(0x6060, 0).SetInt(1) // profile position
	dict.Entry(0x607A, 0).SetInt(50000)
	for i, controlword := range []uint64{0x00, 0x06, 0x07, 0x0F, 0x1F, 0x0F} {
		dict.Entry(0x6040, 0).SetUint(controlword)
		model.Step(devices.Cycle{Now: time.Duration(i) * time.Second, Phase: od.Op, Fresh: true})
	}
	fmt.Printf("statusword %#04x at %d\n", dict.Entry(0x6041, 0).Uint(), dict.Entry(0x6064, 0).Int())
	// Output: statusword 0x0637 at 50000
}
