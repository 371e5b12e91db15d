package link

// Option changes how [OpenInterface] and [OpenTAP] work.
type Option func(*options)

type options struct{ allFrames bool }

// AllFrames passes every protocol. Without it only EtherCAT arrives (plain, with a VLAN
// tag, or in UDP), so that a host's ARP and IPv6 chatter moves no slave's error counters.
func AllFrames() Option { return func(o *options) { o.allFrames = true } }

func gather(opts []Option) (o options) {
	for _, apply := range opts {
		apply(&o)
	}
	return o
}

// OpenInterface opens a network card or a veth. It needs Linux and CAP_NET_RAW.
//
// The link is promiscuous, keeps VLAN tags, and never sees what this host sends on the
// interface. It is up while the interface has a carrier, and outlives one that goes down,
// or vanishes and returns under the same name.
func OpenInterface(name string, opts ...Option) (Link, error) {
	return openInterface(name, gather(opts))
}

// OpenTAP makes an interface on which a master on this host opens its raw socket, as it
// would on a network card. It needs Linux, /dev/net/tun and CAP_NET_ADMIN.
//
// The interface goes with Close. One made beforehand with `ip tuntap add` stays, and needs no
// capability if it is up and belongs to the user. Deleting the interface finishes the link.
func OpenTAP(name string, opts ...Option) (Link, error) { return openTAP(name, gather(opts)) }
