package cli

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ecat-slave/ecat-slave/blueprint/clone"
	"github.com/ecat-slave/ecat-slave/internal/master"
)

func newClone() *cobra.Command {
	var where masterFlags
	var dir string
	var force bool
	cmd := &cobra.Command{
		Use:   "clone CAPTURE | --iface IF | --udp ADDR  -o DIR",
		Short: "Write a twin of a real segment, from a capture or by reading it",
		Long: `Write a twin of a real segment as DIR/segment.yaml and the files that it needs, and say what was not seen.

CAPTURE is a pcap or pcapng file of a master starting the segment. With --iface or --udp the segment is read
instead: that writes no EEPROM and no object, but leaves every slave in INIT. Stop its master first.`,
		Example: "  ecat-slave clone start.pcapng -o twin\n  ecat-slave clone --iface eth1 -o twin",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			var twin *clone.Twin
			switch live := where != (masterFlags{}); {
			case dir == "":
				return usagef("say where the twin goes, with -o DIR")
			case live == (len(args) == 1):
				return usagef("give either a capture, or --iface IF, or --udp ADDR")
			case live:
				twin, err = cloneLive(cmd, &where)
			default:
				twin, err = clone.Load(args[0])
			}
			if err != nil {
				return err
			}
			if err := twin.Save(dir, force); errors.Is(err, fs.ErrExist) {
				return fmt.Errorf("%w; choose another folder, or replace it with --force", err)
			} else if err != nil {
				return err
			}
			return printTwin(cmd.OutOrStdout(), twin, dir)
		},
	}
	where.register(cmd)
	cmd.Flags().StringVarP(&dir, "output", "o", "", "write into the folder `DIR`")
	cmd.Flags().BoolVar(&force, "force", false, "replace files that are there")
	return cmd
}

func cloneLive(cmd *cobra.Command, where *masterFlags) (*clone.Twin, error) {
	l, err := where.open(cmd)
	if err != nil {
		return nil, err
	}
	ctx, stop := untilSignal(cmd.Context())
	defer stop()
	twin, err := clone.Live(ctx, l)
	if errors.Is(err, master.ErrLost) {
		err = fmt.Errorf("no slave answers on %v: %w", l, err)
	}
	return twin, errors.Join(err, l.Close())
}

func printTwin(w io.Writer, twin *clone.Twin, dir string) error {
	const mostDifferences = 20
	slaves := twin.Segment.Slaves
	rows := [][]string{{"SLAVE", "NAME", "CABLED TO", "VENDOR", "PRODUCT", "CHIP", "CLOCK", "MAILBOX"}}
	var text strings.Builder
	foldRuns(len(slaves), func(i, j int) bool {
		return slaves[i].Device == slaves[j].Device && slaves[j].Parent == j-1 && slices.Equal(twin.Unseen[i], twin.Unseen[j])
	}, func(first, last int) {
		s := &slaves[first]
		d := &s.Device.SII
		rows = append(rows, []string{
			positions(first, last), s.Device.Name, hangsOn(s.Parent, s.Port), hex32(d.Vendor), hex32(d.Product),
			s.Profile.Chip.String(), s.Profile.DC.String(), d.Protocols.String(),
		})
		if unseen := twin.Unseen[first]; len(unseen) > 0 {
			fmt.Fprintf(&text, "\nNot seen of slave %s:\n  %s\n", positions(first, last), strings.Join(unseen, "\n  "))
		}
	})
	for _, note := range twin.Notes {
		fmt.Fprintf(&text, "\nNote: %s.\n", note)
	}
	fmt.Fprintf(&text, "\nThe twin reproduces %d of %d accesses.\n", twin.Accesses-len(twin.Differences), twin.Accesses)
	for _, d := range twin.Differences[:min(len(twin.Differences), mostDifferences)] {
		fmt.Fprintf(&text, "  %v\n", d)
	}
	if more := len(twin.Differences) - mostDifferences; more > 0 {
		fmt.Fprintf(&text, "  and %d more\n", more)
	}
	fmt.Fprintf(&text, "Serve it with: ecat-slave run %s", filepath.Join(dir, clone.SegmentFile))
	if err := printTable(w, rows); err != nil {
		return err
	}
	_, err := fmt.Fprintln(w, printableText(text.String()))
	return err
}
