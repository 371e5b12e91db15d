package blueprint

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"io/fs"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/ecat-slave/ecat-slave/internal/textfile"
	"github.com/ecat-slave/ecat-slave/sii"
)

// Loader reads segment files, device files and EEPROM images, each device once however often it is named.
// The zero value knows no built-in device and no ESI file; package source has one that does. It is not safe
// for concurrent use.
type Loader struct {
	// Builtins holds NAME.yaml for each built-in device or segment.
	Builtins fs.FS
	// ESI returns a derived device from an ESI file.
	ESI func(path string, pick Pick) (*Device, error)

	loaded map[string]loaded
}

// Pick chooses a device in an ESI file. Empty fields mean the first device, its newest revision and its
// default modules.
type Pick struct {
	Type, Revision string
	Modules        []string
}

type loaded struct {
	device *Device
	err    error
}

// once returns what load returned the first time for a key.
func (l *Loader) once(key string, load func() (*Device, error)) (*Device, error) {
	result, ok := l.loaded[key]
	if !ok {
		result.device, result.err = load()
		if l.loaded == nil {
			l.loaded = map[string]loaded{}
		}
		l.loaded[key] = result
	}
	return result.device, result.err
}

// Load reads a segment file, or a device file or EEPROM image as a segment of one slave.
func (l *Loader) Load(path string) (*Segment, error) {
	data, err := textfile.ReadBytes(path, maxFileSize)
	if err != nil {
		return nil, err
	}
	return l.Parse(path, data)
}

// Parse is Load for content that is already in memory. Other files are found relative to path.
func (l *Loader) Parse(path string, data []byte) (*Segment, error) {
	return l.parse(&file{path: path}, data)
}

// BuiltinNames lists the built-in devices and segments.
func (l *Loader) BuiltinNames() []string {
	if l.Builtins == nil {
		return nil
	}
	names, _ := fs.Glob(l.Builtins, "*.yaml") // the pattern is well formed
	for i := range names {
		names[i] = strings.TrimSuffix(names[i], ".yaml")
	}
	return names
}

// builtin returns the file of a built-in, or nil.
func (l *Loader) builtin(name string) *file {
	names := l.BuiltinNames()
	if i := slices.IndexFunc(names, func(known string) bool { return fold(known) == fold(name) }); i >= 0 {
		return &file{path: names[i] + ".yaml", fsys: l.Builtins}
	}
	return nil
}

// Open returns the built-in of that name, in any letter case, or else loads the file.
func (l *Loader) Open(name string) (*Segment, error) {
	f := l.builtin(name)
	if f == nil {
		path, err := textfile.Find(".", name)
		if err != nil {
			return nil, l.notFound(name, err)
		}
		return l.Load(path)
	}
	data, err := fs.ReadFile(f.fsys, f.path)
	if err != nil {
		return nil, err
	}
	return l.parse(f, data)
}

// notFound explains a name that is neither a file nor a built-in.
func (l *Loader) notFound(name string, err error, more ...string) error {
	if names := append(l.BuiltinNames(), more...); len(names) > 0 && !strings.ContainsAny(name, `./\`) {
		return fmt.Errorf("%.60q is neither a built-in device nor a file%s", name, suggest(name, names))
	}
	return err
}

func (l *Loader) parse(f *file, data []byte) (*Segment, error) {
	r := &reader{file: f}
	d, root, err := r.parseDevice(data)
	switch {
	case err != nil:
		return nil, err
	case d != nil:
		return Line(d)
	}
	return l.readSegment(r, root)
}

// ParseDevice reads a device file or an EEPROM image. Other files are found relative to path.
func ParseDevice(path string, data []byte) (*Device, error) {
	return onlyDevice(&file{path: path}, data)
}

func onlyDevice(f *file, data []byte) (*Device, error) {
	d, _, err := (&reader{file: f}).parseDevice(data)
	if d == nil && err == nil {
		err = fmt.Errorf("%s: it describes a segment, not a device", f.path)
	}
	return d, err
}

// parseDevice returns a device, or else the root of a segment file.
func (r *reader) parseDevice(data []byte) (*Device, *yaml.Node, error) {
	path := r.file.path
	ending := strings.ToLower(filepath.Ext(path))
	if ending != ".yaml" && ending != ".yml" && (ending == ".bin" || textfile.Binary(data) || isIntelHex(data)) {
		d, err := imageDevice(path, data)
		return d, nil, err
	}
	if head, _ := textfile.Decode(data[:min(len(data), 256)]); bytes.HasPrefix(bytes.TrimSpace(head), []byte("<")) && !bytes.Contains(head, []byte("<<")) {
		return nil, nil, fmt.Errorf("%s: it is XML, not YAML; in a segment file, name an ESI file with esi", path)
	}
	root, err := r.parse(data)
	if err != nil || isSegment(root) {
		return nil, root, err
	}
	var doc deviceDoc
	if r.decode(root, reflect.ValueOf(&doc).Elem(), "the file"); !r.failed() {
		if d := r.readDevice(&doc, baseName(path)); d != nil {
			return d, nil, nil
		}
	}
	return nil, nil, r.err()
}

// isSegment tells the two formats apart, also where the key that does so is misspelled.
func isSegment(root *yaml.Node) bool {
	if child(root, "identity") != nil || child(root, "eeprom") != nil {
		return child(root, "slaves") != nil
	}
	return slices.ContainsFunc(pairs(root), func(p pair) bool { return distance(fold(fmt.Sprintf("%.16s", p.key.Value)), "slaves") <= 2 })
}

func baseName(path string) string { return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) }

func imageDevice(path string, data []byte) (*Device, error) {
	image, err := decodeImage(path, data)
	if err != nil {
		return nil, err
	}
	d := &Device{Origin: path, Image: append([]byte{}, image...)}
	if s, _ := sii.Parse(image); s.General.Order == "" && s.General.Name == "" {
		d.Name = baseName(path)
	}
	if err := d.Derive(Lenient); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return d, nil
}

func isIntelHex(data []byte) bool {
	head, _ := textfile.Decode(data[:min(len(data), 64)])
	if len(head) < 11 || head[0] != ':' {
		return false
	}
	_, err := hex.DecodeString(string(head[1:11]))
	return err == nil
}

// captureMagics start a pcap or pcapng file.
var captureMagics = []string{"\xd4\xc3\xb2\xa1", "\xa1\xb2\xc3\xd4", "\x4d\x3c\xb2\xa1", "\xa1\xb2\x3c\x4d", "\x0a\x0d\x0d\x0a"}

// decodeImage returns the image in a file, which is binary or Intel HEX.
func decodeImage(path string, data []byte) ([]byte, error) {
	sound := len(data) >= sii.HeaderSize && sii.Checksum(data) == data[len(sii.Config{})]
	switch head := string(data[:min(len(data), 4)]); {
	case slices.Contains(captureMagics, head):
		return nil, fmt.Errorf("%s: it is a capture, not an EEPROM image; `ecat-slave clone` makes a segment from it", path)
	case head == "PK\x03\x04" || strings.HasPrefix(head, "\x1f\x8b\x08"):
		return nil, fmt.Errorf("%s: it is an archive; unpack it first", path)
	case isIntelHex(data):
		return decodeIntelHex(path, data)
	case len(data) > 0 && !sound && !textfile.Binary(data):
		return nil, fmt.Errorf("%s: it is text, not an EEPROM image", path)
	}
	return data, nil
}

func decodeIntelHex(path string, data []byte) ([]byte, error) {
	const dataRecord, segmentRecord, linearRecord = 0, 2, 4
	text, _ := textfile.Decode(data)
	image, base := []byte{}, 0
	for i, line := range strings.Split(string(text), "\n") {
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		record, err := hex.DecodeString(strings.TrimPrefix(line, ":"))
		var sum byte
		for _, b := range record {
			sum += b
		}
		if err != nil || len(record) < 5 || len(record) != 5+int(record[0]) || sum != 0 {
			return nil, fmt.Errorf("%s:%d: the Intel HEX record is damaged", path, i+1)
		}
		at, payload := base+int(record[1])<<8+int(record[2]), record[4:len(record)-1]
		switch kind := record[3]; {
		case kind == dataRecord && at+len(payload) > sii.MaxSize:
			return nil, fmt.Errorf("%s:%d: address 0x%X is beyond the largest EEPROM", path, i+1, at)
		case kind == dataRecord:
			image = append(image, bytes.Repeat([]byte{0xFF}, max(at+len(payload)-len(image), 0))...)
			copy(image[at:], payload)
		case (kind == segmentRecord || kind == linearRecord) && len(payload) == 2:
			base = min((int(payload[0])<<8|int(payload[1]))<<4, sii.MaxSize)
			if kind == linearRecord {
				base = min(base, sii.MaxSize>>12) << 12
			}
		}
	}
	return image, nil
}
