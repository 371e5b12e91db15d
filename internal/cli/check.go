package cli

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/ecat-slave/ecat-slave/blueprint"
	"github.com/ecat-slave/ecat-slave/internal/wording"
	"github.com/ecat-slave/ecat-slave/segment"
)

func newCheck() *cobra.Command {
	var flags sourceFlags
	cmd := &cobra.Command{
		Use:   "check SOURCE...",
		Short: "Check sources without serving them",
		Long: "Load the sources and build their slaves, then list them with any warnings. A fault is reported with its\n" +
			"file, line and cause, and exit code 1.\n\n" + sourceHelp,
		Example: "  ecat-slave check machine.yaml\n  ecat-slave check project-eni.xml --esi-dir vendor",
		RunE: func(cmd *cobra.Command, sources []string) error {
			if len(sources) == 0 {
				return usagef("name the files or built-in devices to check")
			}
			bp, err := flags.load(sources)
			if err != nil {
				return err
			}
			printWarnings(cmd.ErrOrStderr(), bp.Warnings)
			if err := tryBuild(bp); err != nil {
				return err
			}
			if err := printSegment(cmd.OutOrStdout(), bp); err != nil {
				return err
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "\nOK: %s, %s\n", wording.Counted(len(bp.Slaves), "slave"), wording.Counted(len(bp.Warnings), "warning"))
			return err
		},
	}
	flags.register(cmd)
	return cmd
}

// tryBuild builds the slaves, which reads their models' files, and leaves the host alone: it makes no TAP for EoE.
func tryBuild(bp *blueprint.Segment) error {
	trial := *bp
	trial.Slaves = slices.Clone(bp.Slaves)
	for i := range trial.Slaves {
		if hasEoETAP(trial.Slaves[i]) {
			trial.Slaves[i].EoE = &blueprint.EoE{}
		}
	}
	s, err := segment.New(&trial, segment.Options{})
	if err != nil {
		return err
	}
	return s.Close()
}
