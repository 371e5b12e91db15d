package io_test

import (
	"fmt"
	"time"

	"github.com/ecat-slave/ecat-slave/devices"
	"github.com/ecat-slave/ecat-slave/devices/internal/rig"
	"github.com/ecat-slave/ecat-slave/devices/io"
	"github.com/ecat-slave/ecat-slave/od"
)

func ExampleBuild() {
	model, dict := rig.Start(io.Build, "analog")
	model.Step(devices.Cycle{Now: 500 * time.Millisecond, Phase: od.Op})
	fmt.Println(dict.Entry(0x6000, 3).Int(), "mV at the crest of the sine")
	// Output: 10000 mV at the crest of the sine
}
