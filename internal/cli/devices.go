package cli

import (
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/ecat-slave/ecat-slave/blueprint/esi"
	"github.com/ecat-slave/ecat-slave/configs"
	"github.com/ecat-slave/ecat-slave/source"
)

func newDevices() *cobra.Command {
	return &cobra.Command{
		Use:        "devices [ESI-FILE]",
		Short:      "List the built-in devices, or those of an ESI file",
		Example:    "  ecat-slave devices\n  ecat-slave devices 'Beckhoff EL2xxx.xml'",
		Args:       takes(0, 1),
		SuggestFor: []string{"list"},
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return printBuiltIns(cmd.OutOrStdout())
			}
			file, err := esi.Open(args[0])
			if err != nil && slices.Contains(configs.Names(), args[0]) {
				return usagef("%s is a built-in device, not an ESI file; 'ecat-slave convert %[1]s -o %[1]s.yaml' writes it out", args[0])
			} else if err != nil {
				return err
			}
			return printESI(cmd.OutOrStdout(), file)
		},
	}
}

func printESI(w io.Writer, file *esi.File) error {
	rows := [][]string{{"TYPE", "REVISION", "VENDOR", "PRODUCT", "NAME"}}
	for _, d := range file.Devices() {
		if d.Modular {
			d.Name += " (takes modules)"
		}
		rows = append(rows, []string{d.Type, hex32(d.Revision), hex32(d.Vendor), hex32(d.Product), d.Name})
	}
	modules := file.Modules()
	if err := printTable(w, rows); err != nil || len(modules) == 0 {
		return err
	}
	rows = [][]string{{"MODULE", "IDENT", "CLASS", "NAME"}}
	for _, m := range modules {
		rows = append(rows, []string{m.Type, hex32(m.Ident), m.Class, m.Name})
	}
	fmt.Fprintln(w)
	return printTable(w, rows)
}

func printBuiltIns(w io.Writer) error {
	rows := [][]string{slices.Concat([]string{"NAME"}, deviceHeading, []string{"DESCRIPTION"})}
	for _, name := range configs.Names() {
		d, err := source.Device(name)
		if err != nil {
			return err
		}
		rows = append(rows, slices.Concat([]string{name}, deviceCells(d), []string{d.SII.General.Name}))
	}
	return printTable(w, rows)
}
