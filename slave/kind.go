package slave

import (
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/ecat-slave/ecat-slave/al"
	"github.com/ecat-slave/ecat-slave/blueprint"
	"github.com/ecat-slave/ecat-slave/devices"
	"github.com/ecat-slave/ecat-slave/esc"
	"github.com/ecat-slave/ecat-slave/od"
	"github.com/ecat-slave/ecat-slave/registers"
	"github.com/ecat-slave/ecat-slave/sii"
)

// Cache holds what the slaves of one segment share. The zero value is empty. It is not safe for concurrent use.
type Cache struct {
	kinds   map[*blueprint.Device]*kind
	scratch esc.Scratch
}

// kind is what identical slaves have in common.
type kind struct {
	device   *blueprint.Device
	firmware al.Device
	newModel func() devices.Model
	// blank is set if the chip cannot load the image, so that only a repair will show what the device is.
	blank bool
	// defaults serves the passive slaves that have no dictionary of their own.
	defaults *al.Terminal
}

func (c *Cache) kind(d *blueprint.Device, models map[string]devices.Builder) (*kind, error) {
	if k := c.kinds[d]; k != nil {
		return k, nil
	}
	k, err := newKind(d, models)
	if err != nil {
		return nil, err
	}
	if c.kinds == nil {
		c.kinds = map[*blueprint.Device]*kind{}
	}
	c.kinds[d] = k
	return k, nil
}

// builtInNames lists the names of the built-in models.
func builtInNames() []string { return slices.Sorted(maps.Keys(builtIn)) }

func newKind(d *blueprint.Device, models map[string]devices.Builder) (*kind, error) {
	if d == nil || d.Schema == nil {
		return nil, errors.New("the slave has no derived device; call blueprint.Device.Derive first")
	}
	k := &kind{device: d, firmware: describe(d)}
	k.blank = d.Model == "" && !sii.Loadable(d.Image)
	if d.Model == "" {
		return k, nil
	}
	build := models[d.Model]
	if build == nil {
		build = builtIn[strings.ToLower(d.Model)]
	}
	if build == nil {
		names := slices.Compact(slices.Sorted(slices.Values(slices.AppendSeq(builtInNames(), maps.Keys(models)))))
		return nil, d.Params.Errorf("", "unknown model %q; the models are %s", d.Model, strings.Join(names, ", "))
	}
	var refusal error
	if err := guard(func() error {
		k.newModel, refusal = build(d.Params, d.Schema)
		return nil
	}); err != nil {
		return nil, d.Params.Errorf("", "model %s: %v", d.Model, err)
	}
	return k, refusal
}

func (k *kind) defaultTerminal() *al.Terminal {
	if k.defaults == nil {
		k.defaults = al.NewTerminal(&k.firmware, od.New(k.device.Schema))
	}
	return k.defaults
}

// describe tells the firmware what its EEPROM tells the master.
func describe(d *blueprint.Device) al.Device {
	f := al.Device{
		Mailbox: describeMailbox(d.SII.Mailbox), Bootstrap: describeMailbox(d.SII.Bootstrap),
		Cramped: d.Cramped(), DC: true, Identifies: d.SII.General.Flags&sii.IDInALStatus != 0,
	}
	for _, sm := range d.SII.SyncManagers {
		ch := al.Channel{
			Role: al.Role(sm.Type), Area: describeArea(sii.Area{Start: sm.Start, Length: sm.Length}),
			Control: sm.Control,
			// An image often leaves the PDOs to the dictionary, which does not come with it.
			Elastic: d.Verbatim() && sm.Enable&sii.SMEnabled != 0,
		}
		if sm.Enable&sii.SMVirtual != 0 && !d.Emulated() {
			ch.Role = al.Unused
		}
		f.Channels = append(f.Channels, ch)
	}
	if d.Emulated() {
		f.Mailbox = al.Mailbox{} // nothing would serve it
	}
	return f
}

func describeArea(a sii.Area) al.Area {
	return al.Area{Start: registers.Addr(a.Start), Length: int(a.Length)}
}

func describeMailbox(m sii.Mailbox) al.Mailbox {
	return al.Mailbox{Out: describeArea(m.Receive), In: describeArea(m.Send)}
}
