package script

import (
	"fmt"

	"go.starlark.net/lib/math"
	"go.starlark.net/starlark"

	"github.com/ecat-slave/ecat-slave/od"
)

const (
	modelKey = "model"
	// maxNames bounds the cache of entries by name.
	maxNames = 4096
)

// shared are the predeclared names that are the same for every slave.
var shared = starlark.StringDict{"math": math.Module}

// call is one call of a built-in function.
type call struct {
	name   string
	args   starlark.Tuple
	kwargs []starlark.Tuple
}

func (c call) unpack(pairs ...any) error {
	return starlark.UnpackArgs(c.name, c.args, c.kwargs, pairs...)
}

func init() {
	type method func(*model, call) (starlark.Value, error)
	define := func(acts bool, methods map[string]method) {
		for name, fn := range methods {
			shared[name] = starlark.NewBuiltin(name, func(t *starlark.Thread, _ *starlark.Builtin, args starlark.Tuple, kwargs []starlark.Tuple) (starlark.Value, error) {
				m := t.Local(modelKey).(*model)
				if acts && m.checking {
					return nil, fmt.Errorf("%s: on_check may only look; act in on_write", name)
				}
				return fn(m, call{name, args, kwargs})
			})
		}
	}
	define(false, map[string]method{
		"get": (*model).get, "entry": (*model).entry, "now": (*model).now, "phase": (*model).phase,
		"fresh": (*model).fresh, "random": (*model).draw,
		meterCall: (*model).meterCall, meterLeft: (*model).meterLeft, meterRight: (*model).meterRight, meterSlice: (*model).meterSlice,
	})
	define(true, map[string]method{
		"set": (*model).set, "emergency": (*model).emergency, "local_error": (*model).localError,
		"recover": (*model).recover, "latch": (*model).latch,
		"after": (*model).after, "every": (*model).every, "cancel": (*model).cancel,
	})
}

// find returns the entry that a script means by a name, an address, an index or an entry.
func (m *model) find(which starlark.Value) (od.Entry, error) {
	switch which := which.(type) {
	case entry:
		return which.Entry, nil
	case starlark.Int:
		return m.find(starlark.String(fmt.Sprintf("%#x", which.BigInt())))
	case starlark.String:
		e, ok := m.found[string(which)]
		if ok {
			return e, nil
		}
		e, err := m.dict.Find(string(which))
		if err == nil && len(m.found) < maxNames {
			m.found[string(which)] = e
		}
		return e, err
	}
	return od.Entry{}, fmt.Errorf("an entry is named by a string such as \"0x6000:1\", not by a %s", which.Type())
}

func (m *model) entry(c call) (starlark.Value, error) {
	var which starlark.Value
	if err := c.unpack("entry", &which); err != nil {
		return nil, err
	}
	e, err := m.find(which)
	return entry{e}, err
}

func (m *model) get(c call) (starlark.Value, error) {
	found, err := m.entry(c)
	if err != nil {
		return nil, err
	}
	e := found.(entry)
	return decode(e.Spec(), e.Bytes()), nil
}

func (m *model) set(c call) (starlark.Value, error) {
	var which, value starlark.Value
	if err := c.unpack("entry", &which, "value", &value); err != nil {
		return nil, err
	}
	e, err := m.find(which)
	if err != nil {
		return nil, err
	}
	return starlark.None, store(e, value)
}

func (m *model) now(c call) (starlark.Value, error) {
	return starlark.Float(m.cycle.Now.Seconds()), c.unpack()
}

func (m *model) phase(c call) (starlark.Value, error) { return phaseNames[m.cycle.Phase], c.unpack() }

func (m *model) fresh(c call) (starlark.Value, error) {
	return starlark.Bool(m.cycle.Fresh), c.unpack()
}

func (m *model) draw(c call) (starlark.Value, error) {
	return starlark.Float(m.random.Float64()), c.unpack()
}

func (m *model) emergency(c call) (starlark.Value, error) {
	var (
		code     uint16
		register uint8 = 1 // generic error
		data     starlark.Bytes
		payload  [5]byte
	)
	if err := c.unpack("code", &code, "register?", &register, "data?", &data); err != nil {
		return nil, err
	}
	if len(data) > len(payload) {
		return nil, fmt.Errorf("emergency: data is %d bytes long, but %d fit", len(data), len(payload))
	}
	if code == 0 {
		register = 0
	}
	copy(payload[:], data)
	m.dict.Entry(od.ErrorRegister, 0).SetUint(uint64(register))
	m.host.Emergency(code, payload)
	return starlark.None, nil
}

func (m *model) localError(c call) (starlark.Value, error) {
	var (
		code   uint16
		reason string
	)
	if err := c.unpack("code", &code, "reason", &reason); err != nil {
		return nil, err
	}
	if code == 0 {
		return nil, fmt.Errorf("local_error: AL status code 0 means no error; %#04x is the unspecified one", unspecifiedError)
	}
	m.host.Fail(code, cut(reason))
	return starlark.None, nil
}

func (m *model) recover(c call) (starlark.Value, error) {
	if err := c.unpack(); err != nil {
		return nil, err
	}
	m.host.Recover()
	return starlark.None, nil
}

func (m *model) latch(c call) (starlark.Value, error) {
	var (
		input int
		level starlark.Value
	)
	if err := c.unpack("input", &input, "level", &level); err != nil {
		return nil, err
	}
	if input != 0 && input != 1 {
		return nil, fmt.Errorf("latch: the input is %d, but must be 0 or 1", input)
	}
	m.host.Latch(input, bool(level.Truth()))
	return starlark.None, nil
}
