package clone_test

import (
	"context"
	"fmt"
	"log"

	"github.com/ecat-slave/ecat-slave/blueprint/clone"
	"github.com/ecat-slave/ecat-slave/link"
	"github.com/ecat-slave/ecat-slave/segment"
	"github.com/ecat-slave/ecat-slave/source"
)

// A virtual segment stands in for the hardware here, and a pipe for the cable.
func ExampleLive() {
	bp, err := source.Load("coupler", "dio")
	if err != nil {
		log.Fatal(err)
	}
	hardware, err := segment.New(bp, segment.Options{})
	if err != nil {
		log.Fatal(err)
	}
	near, far := link.Pipe()
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	go func() { _ = hardware.Serve(ctx, segment.ServeOptions{In: far}) }()

	twin, err := clone.Live(ctx, near)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(twin.Segment.Slaves), "slaves,", len(twin.Differences), "differences")
	// Output: 2 slaves, 0 differences
}
