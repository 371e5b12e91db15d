package esc_test

import (
	"fmt"

	"github.com/ecat-slave/ecat-slave/esc"
	"github.com/ecat-slave/ecat-slave/frame"
	"github.com/ecat-slave/ecat-slave/registers"
)

// The master asks for PREOP, and the application finds the request through the PDI.
func Example() {
	chip := esc.New(esc.Config{Profile: registers.ET1100.Profile()}, 0)

	var b frame.Builder
	request := b.Add(frame.APWR, 0, 0, uint16(registers.ALControl), []byte{2, 0})
	var f frame.Frame
	f.Parse(b.Packet())
	chip.Process(&f, 0, frame.Intact)

	fmt.Println("working counter", request.WKC(), "interrupt", chip.Interrupt())
	fmt.Println("requested", chip.PDI().Get(registers.ALControl, 2), "interrupt", chip.Interrupt())
	// Output:
	// working counter 1 interrupt true
	// requested 2 interrupt false
}
