package testbed_test

import (
	"fmt"
	"time"

	"github.com/ecat-slave/ecat-slave/devices"
	"github.com/ecat-slave/ecat-slave/devices/internal/rig"
	"github.com/ecat-slave/ecat-slave/devices/testbed"
	"github.com/ecat-slave/ecat-slave/od"
)

func ExampleBuild() {
	model, dict := rig.Start(testbed.Build, "testbed")
	dict.Entry(0x7010, 2).SetInt(-42)
	model.Step(devices.Cycle{Now: time.Millisecond, Phase: od.Op, Fresh: true})
	fmt.Println(dict.Entry(0x6010, 2).Int())
	// Output: -42
}
