package cli

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"

	"github.com/spf13/cobra"

	"github.com/ecat-slave/ecat-slave/link"
)

const (
	defaultTAP = "ecat0"
	defaultUDP = "127.0.0.1:34980"
)

// links are a segment's two ends.
type links struct {
	in, next link.Link
	// name says where the master is, if the name of in does not.
	name string
	// address is what a master opens: an interface or a UDP address. It is empty for a cable.
	address string
	// advice tells people where the segment is and how to connect.
	advice []string
}

func (l links) close() error {
	err := l.in.Close()
	if l.next != nil {
		err = errors.Join(err, l.next.Close())
	}
	return err
}

// linkFlags say where a segment is served.
type linkFlags struct{ iface, tap, udp, listen, next, nextIface string }

func (f *linkFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.iface, "iface", "", "serve on the network card or veth `IF`")
	flags.StringVar(&f.tap, "tap", "", "make the TAP interface `NAME` for a master on this host")
	flags.StringVar(&f.udp, "udp", "", "serve EtherCAT in UDP on `ADDR`")
	flags.StringVar(&f.listen, "listen", "", "take frames from another ecat-slave's --next, on `ADDR`")
	flags.StringVar(&f.next, "next", "", "cable the last slave to the ecat-slave that listens on `ADDR`")
	flags.StringVar(&f.nextIface, "next-iface", "", "cable the last slave to the interface `IF`")
	completeInterfaces(cmd, "iface", "next-iface")
}

func (f *linkFlags) validate(cmd *cobra.Command) error {
	if err := atMostOne(cmd, "iface", "tap", "udp", "listen"); err != nil {
		return err
	}
	if f.nextIface != "" && (f.nextIface == f.iface || f.nextIface == f.tap) {
		return usagef("--next-iface %s is where the frames come from; give the interface at the other end", f.nextIface)
	}
	return atMostOne(cmd, "next", "next-iface")
}

// atMostOne refuses two of the flags, and an empty one, which is usually a shell variable that is not set.
func atMostOne(cmd *cobra.Command, names ...string) error {
	given := ""
	for _, name := range names {
		switch flag := cmd.Flags().Lookup(name); {
		case !flag.Changed:
		case flag.Value.String() == "":
			return usagef("--%s is empty; give it a value", name)
		case given != "":
			return usagef("--%s and --%s exclude each other; give one", given, name)
		default:
			given = name
		}
	}
	return nil
}

func completeInterfaces(cmd *cobra.Command, flags ...string) {
	for _, flag := range flags {
		_ = cmd.RegisterFlagCompletionFunc(flag, func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
			all, _ := net.Interfaces() // with no list there is nothing to offer
			var names []string
			for _, i := range all {
				if i.Flags&net.FlagLoopback == 0 {
					names = append(names, i.Name)
				}
			}
			return names, cobra.ShellCompDirectiveNoFileComp
		})
	}
}

func (f *linkFlags) open(log *eventLog) (links, error) {
	cable := link.CableOptions{Log: slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{ReplaceAttr: withoutStamp}))}
	l, err := f.openIn(cable)
	switch {
	case err != nil:
		return links{}, err
	case f.next != "":
		l.next, err = link.DialCable(f.next, cable)
	case f.nextIface != "":
		l.next, err = link.OpenInterface(f.nextIface)
	}
	if err != nil {
		return links{}, errors.Join(err, l.in.Close())
	}
	if l.next != nil {
		l.advice = append(l.advice, fmt.Sprintf("The segment goes on through %v.", l.next))
	}
	return l, nil
}

// withoutStamp leaves out what the event log adds itself.
func withoutStamp(_ []string, a slog.Attr) slog.Attr {
	if a.Key == slog.TimeKey || a.Key == slog.LevelKey {
		return slog.Attr{}
	}
	return a
}

func (f *linkFlags) openIn(cable link.CableOptions) (links, error) {
	switch {
	case f.iface != "":
		in, err := link.OpenInterface(f.iface)
		return links{in: in, address: f.iface, advice: []string{
			fmt.Sprintf("Serving on interface %s. Run your master at the other end of its cable or veth pair.", f.iface),
		}}, err
	case f.tap != "":
		return openTAP(f.tap)
	case f.udp != "":
		return openUDP(f.udp)
	case f.listen != "":
		in, err := link.ListenCable(f.listen, cable)
		if err != nil {
			return links{}, err
		}
		return links{in: in, advice: []string{
			fmt.Sprintf("Serving on cable %v. Start the part before this one with --next %[1]v", in.Addr()),
		}}, nil
	}
	l, err := openTAP(defaultTAP)
	if !errors.Is(err, os.ErrPermission) && !errors.Is(err, os.ErrNotExist) && !errors.Is(err, errors.ErrUnsupported) {
		return l, err
	}
	why := fmt.Sprintf("Using UDP, because no TAP can be made here: %v", err)
	l, err = openUDP(defaultUDP)
	l.advice = append([]string{why, "A master that needs an interface runs with no root too: ecat-slave exec -- MASTER {iface}"}, l.advice...)
	return l, err
}

func openTAP(name string) (links, error) {
	in, err := link.OpenTAP(name)
	return links{in: in, address: name, advice: []string{
		fmt.Sprintf("Serving on TAP %s. Give that interface to your master, or try: ecat-slave scan --iface %[1]s", name),
	}}, err
}

func openUDP(addr string) (links, error) {
	in, err := link.ListenUDP(addr)
	if err != nil {
		return links{}, err
	}
	return links{in: in, address: in.Addr().String(), advice: []string{
		fmt.Sprintf("Serving on UDP %v. Point your master there, or try: ecat-slave scan --udp %[1]v", in.Addr()),
	}}, nil
}
