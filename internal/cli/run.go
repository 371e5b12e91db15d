package cli

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"
)

func newRun() *cobra.Command {
	var flags daemonFlags
	var where linkFlags
	var part partFlag
	cmd := &cobra.Command{
		Use:   "run [SOURCE...]",
		Short: "Serve a segment until interrupted",
		Long: "Serve a segment until SIGINT or SIGTERM, and log each state change and each refusal with its reason.\n\n" +
			sourceHelp + ` None means the demo segment.

With no flag that says where, it serves on TAP ecat0, or on UDP ` + defaultUDP + ` if it may not make a TAP.`,
		Example: `  ecat-slave run
  ecat-slave run coupler dio analog --iface eth1
  ecat-slave run machine.yaml --tap ecat0 --pcap run.pcap
  ecat-slave run 'Beckhoff EL2xxx.xml#EL2004' --udp 127.0.0.1:34980
  ecat-slave run front.yaml --tap ecat0 --next 127.0.0.1:7000 & ecat-slave run back.yaml --listen :7000`,
		RunE: func(cmd *cobra.Command, sources []string) error {
			if err := errors.Join(flags.validate(), where.validate(cmd)); err != nil {
				return err
			}
			bp, err := flags.load(sources)
			if err == nil {
				bp, err = part.of(bp)
			}
			if err != nil {
				return err
			}
			return flags.runDaemon(cmd, bp, where.open, func(ctx context.Context, d *daemon) error {
				return d.serve(ctx, func() {
					if err := notifyReady(); err != nil {
						d.log.printf("warning: %v", err)
					}
					d.announce(cmd.OutOrStdout()) // a pager that does not read holds nothing up
				})
			})
		},
	}
	where.register(cmd)
	cmd.Flags().Var(&part, "part", "serve only part `K/N` of the line, as compose cuts it")
	flags.register(cmd)
	return cmd
}

// announce prints the slaves and how to connect.
func (d *daemon) announce(w io.Writer) {
	_ = printSegment(w, d.blueprint) // the segment is served whether or not anybody reads this
	fmt.Fprintln(w)
	for _, line := range append(d.control.advice(), d.links.advice...) {
		fmt.Fprintln(w, printable(line))
	}
}
