package script_test

import (
	"fmt"
	"time"

	"github.com/ecat-slave/ecat-slave/devices"
	"github.com/ecat-slave/ecat-slave/devices/internal/rig"
	"github.com/ecat-slave/ecat-slave/devices/script"
	"github.com/ecat-slave/ecat-slave/od"
)

func ExampleBuild() {
	model, dict := rig.Start(script.Build, "../../configs/examples/heater.yaml")
	dict.Entry(0x7000, 0).SetUint(50) // percent
	model.Step(devices.Cycle{Phase: od.Op, Fresh: true})
	model.Step(devices.Cycle{Now: 10 * time.Minute, Phase: od.Op})
	fmt.Println(dict.Entry(0x6000, 0).Int()/10, "degrees")
	// Output: 120 degrees
}
