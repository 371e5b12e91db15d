package segment_test

import (
	"fmt"
	"log"

	"github.com/ecat-slave/ecat-slave/frame"
	"github.com/ecat-slave/ecat-slave/registers"
	"github.com/ecat-slave/ecat-slave/segment"
	"github.com/ecat-slave/ecat-slave/source"
)

// A master counts the slaves with a broadcast read, before and after a cable is pulled.
func Example() {
	bp, err := source.Load("coupler", "dio", "analog")
	if err != nil {
		log.Fatal(err)
	}
	s, err := segment.New(bp, segment.Options{})
	if err != nil {
		log.Fatal(err)
	}
	count := func() uint16 {
		var b frame.Builder
		d := b.Add(frame.BRD, 0, 0, uint16(registers.Type), []byte{0})
		s.Exchange(b.Packet())
		return d.WKC()
	}
	fmt.Println(count(), s.Plug(2, 0, false), count())
	// Output: 3 <nil> 2
}
