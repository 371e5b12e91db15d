package blueprint

import (
	"reflect"

	"gopkg.in/yaml.v3"
)

// Document is a YAML file of another format that has segments, quirks or faults in it. It is read with the
// spelling rules, limits and file:line errors of a segment file. Its methods collect errors for Err.
type Document struct {
	root *yaml.Node
	r    *reader
}

// ParseDocument decodes a file into the struct that into points to, by its yaml, words and max tags. A field of
// type *yaml.Node keeps its section for the Document's methods. Other files are found relative to path.
func ParseDocument(path string, data []byte, into any) (*Document, error) {
	r := &reader{file: &file{path: path}}
	root, err := r.parse(data)
	if root != nil && root.Kind != yaml.MappingNode {
		r.errorf(root, "expected keys and values, but found %s", describeNode(root))
		return nil, r.err()
	} else if err != nil {
		return nil, err
	}
	d := &Document{root, r}
	d.decode(root, into, "the file")
	return d, d.Err()
}

// Key returns the node of one of the file's own keys, or else that of the whole file.
func (d *Document) Key(key string) *yaml.Node { return (&position{d.root}).of(key) }

// decode reads a section into what into points to, and reports whether the file is still free of errors.
// Messages call the section what.
func (d *Document) decode(n *yaml.Node, into any, what string) bool {
	d.r.decode(n, reflect.ValueOf(into).Elem(), what)
	return !d.r.failed()
}

// Choose returns word as it is spelled among words. If it is none of them, that is an error.
func (d *Document) Choose(n *yaml.Node, what, word string, words []string) string {
	d.r.spell(n, reflect.ValueOf(&word).Elem(), words, what)
	return word
}

// Errorf adds an error at a node's line.
func (d *Document) Errorf(n *yaml.Node, format string, args ...any) { d.r.errorf(n, format, args...) }

// Err returns the errors so far, in the order of their lines.
func (d *Document) Err() error { return d.r.err() }

// Segment reads a section that has the keys of a segment file. It returns nil if the file has errors.
func (d *Document) Segment(l *Loader, n *yaml.Node) *Segment {
	s, _ := l.readSegment(d.r, n) // Err has the errors
	return s
}

// Quirks reads a quirks section, and returns a function that lays it over a slave's quirks.
func (d *Document) Quirks(n *yaml.Node) func(Quirks) (Quirks, error) {
	var doc quirksDoc
	if d.decode(n, &doc, "quirks") {
		d.r.readQuirks(&doc, Quirks{})
	}
	return func(base Quirks) (Quirks, error) {
		r := &reader{file: d.r.file}
		return r.readQuirks(&doc, base), r.err()
	}
}

// Fault reads a fault, given by its keys or its words.
func (d *Document) Fault(n *yaml.Node) Fault {
	var doc faultDoc
	if !d.decode(n, &doc, "a fault") {
		return Fault{}
	}
	return d.r.readFault(&doc)
}

// Words reads a string such as "cycles count=50" into a struct: the first word is its key kind.
func (d *Document) Words(n *yaml.Node, words string, into any, what string) bool {
	return d.decode(wordsNode([]string{words}, n.Line), into, what)
}
