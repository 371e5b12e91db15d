package encoder_test

import (
	"fmt"
	"time"

	"github.com/ecat-slave/ecat-slave/devices"
	"github.com/ecat-slave/ecat-slave/devices/encoder"
	"github.com/ecat-slave/ecat-slave/devices/internal/rig"
	"github.com/ecat-slave/ecat-slave/od"
)

func ExampleBuild() {
	model, dict := rig.Start(encoder.Build, "encoder")
	model.Step(devices.Cycle{Phase: od.Op})
	model.Step(devices.Cycle{Now: 2 * time.Second, Phase: od.Op})
	fmt.Println(dict.Entry(0x6000, 5).Int(), "counts")
	// Output: 8192 counts
}
