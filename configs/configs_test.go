package configs_test

import (
	"fmt"
	"path/filepath"
	"testing"

	"github.com/ecat-slave/ecat-slave/configs"
	"github.com/ecat-slave/ecat-slave/source"
)

func ExampleNames() {
	fmt.Println(configs.Names())
	// Output: [analog cia402 coupler dio encoder junction soe-drive testbed]
}

func TestBuiltinsShareAVendorAndHaveTheirOwnProductCodes(t *testing.T) {
	products := map[uint32]string{}
	for _, name := range configs.Names() {
		d, err := source.Device(name)
		if err != nil {
			t.Fatal(err)
		}
		if d.Name != name || d.SII.Vendor != 0x00E5CA70 || products[d.SII.Product] != "" || d.Warnings != nil {
			t.Errorf("%s: named %s, identity %+v (also %q), warnings %v", name, d.Name, d.SII.Identity, products[d.SII.Product], d.Warnings)
		}
		products[d.SII.Product] = name
	}
}

func TestDemoAndExamplesLoadWithoutWarnings(t *testing.T) {
	paths, _ := filepath.Glob("examples/*.yaml")
	for _, name := range append(paths, configs.Demo) {
		if s, err := source.Load(name); err != nil {
			t.Error(err)
		} else if s.Warnings != nil {
			t.Error(s.Warnings)
		}
	}
}
