package cli

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/spf13/cobra"
)

var unknownFlag = regexp.MustCompile(`^unknown (?:shorthand )?flag: (?:'.' in )?-+(\S+)`)

// explainFlag adds the likely fix to the complaint about a flag that a command lacks.
func explainFlag(cmd *cobra.Command, err error) error {
	match := unknownFlag.FindStringSubmatch(err.Error())
	if match == nil {
		return err
	}
	name, _, _ := strings.Cut(match[1], "=")
	// Cobra suggests only commands, so the flags stand in as such.
	known := &cobra.Command{SuggestionsMinimumDistance: min(2, len(name)/2)}
	for _, flag := range regexp.MustCompile(`(?m)^ +(?:-\w, )?--([\w-]+)`).FindAllStringSubmatch(cmd.Flags().FlagUsages(), -1) {
		known.AddCommand(&cobra.Command{Use: flag[1], Run: func(*cobra.Command, []string) {}})
	}
	switch near := known.SuggestionsFor(name); {
	case len(name) > 1 && cmd.Flag(name) != nil:
		return fmt.Errorf("%w; did you mean --%s?", err, name)
	case len(name) > 1 && len(near) > 0:
		return fmt.Errorf("%w; did you mean --%s?", err, strings.Join(near, " or --"))
	case strings.Contains(cmd.Use, " -- "):
		return fmt.Errorf("%w; the master and its flags go after --", err)
	}
	return err
}
