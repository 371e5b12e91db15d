package cli

import (
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/ecat-slave/ecat-slave/configs"
	"github.com/ecat-slave/ecat-slave/source"
)

func newDevices() *cobra.Command {
	return &cobra.Command{
		Use:     "devices",
		Short:   "List the built-in devices",
		Example: "  ecat-slave devices",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return printBuiltIns(cmd.OutOrStdout()) },
	}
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
