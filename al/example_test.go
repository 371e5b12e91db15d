package al_test

import (
	"fmt"

	"github.com/ecat-slave/ecat-slave/al"
	"github.com/ecat-slave/ecat-slave/diag"
	"github.com/ecat-slave/ecat-slave/esc"
	"github.com/ecat-slave/ecat-slave/frame"
	"github.com/ecat-slave/ecat-slave/od"
	"github.com/ecat-slave/ecat-slave/registers"
	"github.com/ecat-slave/ecat-slave/sii"
)

// A master asks for OP straight from INIT, and is told why it cannot have it.
func Example() {
	eeprom := make([]byte, sii.DefaultSize)
	sii.SetAlias(eeprom, 0) // sets the checksum
	chip := esc.New(esc.Config{Profile: registers.ET1100.Profile(), EEPROM: eeprom, Sink: diag.Discard{}}, 0)
	schema, _ := od.NewSchema(nil)

	var machine al.Machine
	machine.Start(al.Config{PDI: chip.PDI(), Device: &al.Device{}, Dictionary: od.New(schema), Sink: diag.Discard{}}, 0)

	var request frame.Builder
	var f frame.Frame
	request.Add(frame.BWR, 0, 0, uint16(registers.ALControl), []byte{byte(al.Op), 0})
	f.Parse(request.Packet())
	chip.Process(&f, 0, 0)
	machine.Step(0)

	fmt.Println(machine.Status(), machine.Code())
	fmt.Println(machine.LastRefusal())
	// Output:
	// INIT+ERROR 0x0011 invalid requested state change
	// refused OP with 0x0011: the slave is in INIT, but OP can be requested only in SAFEOP
}
