package blueprint

import (
	"errors"
	"fmt"
	"math"

	"gopkg.in/yaml.v3"

	"github.com/ecat-slave/ecat-slave/od"
)

// above reports whether both numbers exist and a is the greater.
func above(s *od.Spec, a, b []byte) bool {
	if a == nil || b == nil {
		return false
	}
	spare := 64 - min(s.Bits, 64)
	switch x, y := od.Decode(a), od.Decode(b); s.Type.Class() {
	case od.Unsigned:
		return x > y
	case od.Signed:
		return int64(x<<spare) > int64(y<<spare)
	case od.Float:
		if s.Bits <= 32 {
			return math.Float32frombits(uint32(x)) > math.Float32frombits(uint32(y))
		}
		return math.Float64frombits(x) > math.Float64frombits(y)
	}
	return false
}

func (r *reader) checkLimits(s *od.Spec, value []byte, n *yaml.Node) {
	if above(s, value, s.Max) {
		r.errorf(n, "%s is above the maximum, %s", n.Value, s.Format(s.Max))
	} else if above(s, s.Min, value) {
		r.errorf(n, "%s is below the minimum, %s", n.Value, s.Format(s.Min))
	}
}

func (r *reader) readEnum(n *yaml.Node) []od.Choice {
	if n == nil || !r.expect(n, yaml.MappingNode, "enum") {
		return nil
	}
	var choices []od.Choice
	wide := od.Spec{Type: od.Int64}
	for _, p := range pairs(n) {
		value, err := wide.Parse(p.key.Value)
		if x := int64(od.Decode(value)); err != nil || x < math.MinInt32 || x > math.MaxUint32 {
			r.errorf(p.key, "enum: %s is not a 32-bit number; write the value first, as in {0: Off, 1: On}", describeNode(p.key))
		} else if r.expect(p.value, yaml.ScalarNode, "enum") {
			choices = append(choices, od.Choice{Value: uint32(x), Label: p.value.Value})
		}
	}
	return choices
}

// readValue reads a value of an entry's type, or {hex: ...}. It returns nil if n is.
func (r *reader) readValue(s *od.Spec, n *yaml.Node, key string) []byte {
	if n == nil {
		return nil
	}
	if raw := pairs(n); len(raw) == 1 && fold(raw[0].key.Value) == "hex" {
		var value hexBytes
		err := value.UnmarshalText([]byte(raw[0].value.Value))
		if err == nil && s.Bits != 0 && len(value) > s.Size() {
			err = fmt.Errorf("the value has %d bytes, but the entry holds %d", len(value), s.Size())
		}
		if err != nil {
			r.errorf(n, "%s: %w", key, err)
			return nil
		}
		return value
	}
	if isNull(n) {
		r.missing(n, key)
	} else if r.expect(n, yaml.ScalarNode, key) {
		value, err := s.Parse(n.Value)
		if err == nil {
			return value
		}
		var labels []string
		for _, c := range s.Enum {
			labels = append(labels, c.Label)
		}
		r.errorf(n, "%s: %w%s", key, err, suggest(n.Value, labels))
	}
	return nil
}

// findEntry returns the entry of a device that a user names.
func (r *segmentReader) findEntry(d *Device, name string) (od.Entry, error) {
	if r.scratch[d.Schema] == nil {
		r.scratch[d.Schema] = od.New(d.Schema)
	}
	dict := r.scratch[d.Schema]
	if a, whole, ok := parseEntry(name); ok && whole {
		name = a.String()
	}
	e, err := dict.Find(name)
	if _, _, isAddress := parseEntry(name); errors.Is(err, od.ErrNoObject) && !isAddress {
		var names []string
		for e := range dict.All() {
			names = append(names, e.Name(), e.Spec().Name)
		}
		if best := nearest(name, names); best != "" {
			err = fmt.Errorf("%w; did you mean %q?", err, best)
		}
	}
	return e, err
}

func (r *segmentReader) readValues(d *Device, n *yaml.Node) []Value {
	if n == nil || !r.expect(n, yaml.MappingNode, "values") {
		return nil
	}
	var values []Value
	seen := map[od.Address]bool{}
	for _, p := range pairs(n) {
		e, err := r.findEntry(d, p.key.Value)
		switch {
		case r.hopeless():
			return nil
		case err != nil:
			r.errorf(p.key, "%s: %w", d.Name, err)
		case seen[e.Address()]:
			r.errorf(p.key, "%v is given twice", e)
		default:
			data := r.readValue(e.Spec(), p.value, e.String())
			if p.value.Kind == yaml.ScalarNode {
				r.checkLimits(e.Spec(), data, p.value)
			}
			values, seen[e.Address()] = append(values, Value{e.Address(), data}), true
			r.bytes += len(data)
			r.withinLimits(n)
		}
	}
	return values
}
