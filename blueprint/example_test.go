package blueprint_test

import (
	"fmt"

	"github.com/ecat-slave/ecat-slave/blueprint"
	"github.com/ecat-slave/ecat-slave/sii"
)

func ExampleParseDevice() {
	d, err := blueprint.ParseDevice("valve.yaml", []byte(`
identity: {vendor: 0x00E5CA70, product: 0x1001}
coe: true
objects:
  - {index: 0x7000, name: Valve, type: bool, count: 8}
  - {index: 0x6000, name: Pressure, type: uint16}
rx_pdos: [{entries: [Valve]}]
tx_pdos: [{entries: [Pressure]}]
`))
	if err != nil {
		fmt.Println(err)
		return
	}
	for n, sm := range d.SII.SyncManagers {
		fmt.Printf("SM%d 0x%04X %3d %v\n", n, sm.Start, sm.Length, sm.Type)
	}
	// Output:
	// SM0 0x1000 128 mailbox-out
	// SM1 0x1080 128 mailbox-in
	// SM2 0x1100   1 outputs
	// SM3 0x1108   2 inputs
}

func ExampleDevice_Derive() {
	d := &blueprint.Device{Name: "button"}
	d.SII.Identity = sii.Identity{Vendor: 0x00E5CA70, Product: 0x1002}
	d.SII.TxPDOs = []sii.PDO{{Index: 0x1A00, Entries: []sii.Entry{{Index: 0x6000, Sub: 1, Name: "Pressed", Type: 1, Bits: 1}}}}
	if err := d.Derive(blueprint.Strict); err != nil {
		fmt.Println(err)
		return
	}
	text, _ := blueprint.MarshalDevice(d)
	fmt.Print(string(text))
	// Output:
	// name: button
	// identity: {vendor: 0x00E5CA70, product: 0x00001002}
	// tx_pdos:
	//   - index: 0x1A00
	//     entries:
	//       - {entry: '0x6000:1', name: Pressed, type: bool, bits: 1}
}
