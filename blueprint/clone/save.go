package clone

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
)

// SegmentFile is the name of the file that Save writes the segment to.
const SegmentFile = "segment.yaml"

// Save writes SegmentFile and the files that it needs into dir, which it makes if need be. Unless replace is set,
// it writes nothing if one of them is there, and the error matches [fs.ErrExist].
func (t *Twin) Save(dir string, replace bool) (err error) {
	files, err := t.Segment.Files(SegmentFile)
	if err != nil {
		return err
	}
	files[SegmentFile] = append([]byte(t.comment()), files[SegmentFile]...)
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, root.Close()) }()
	names := slices.Sorted(maps.Keys(files))
	for _, name := range names {
		if info, err := root.Lstat(name); err == nil && !replace {
			return fmt.Errorf("%s: %w", filepath.Join(dir, name), fs.ErrExist)
		} else if err == nil && info.IsDir() {
			return fmt.Errorf("%s is a folder", filepath.Join(dir, name))
		}
	}
	for _, name := range names {
		// Renaming replaces a link and not what it points to, and a full disk leaves the old file whole.
		fresh := "." + name + ".new"
		if err := root.WriteFile(fresh, files[name], 0o666); err != nil {
			return errors.Join(err, root.Remove(fresh))
		}
		if err := root.Rename(fresh, name); err != nil {
			return err
		}
	}
	return nil
}

// comment is the head of the segment's file.
func (t *Twin) comment() string {
	lines := []string{fmt.Sprintf("A clone. As written, it reproduces %d of %d recorded accesses.", t.Accesses-len(t.Differences), t.Accesses)}
	for _, note := range t.Notes {
		lines = append(lines, "Note: "+note+".")
	}
	for i, unseen := range t.Unseen {
		if len(unseen) > 0 {
			lines = append(lines, fmt.Sprintf("Not seen of slave %d (%s):", i, t.Segment.Slaves[i].Name))
		}
		for _, what := range unseen {
			lines = append(lines, "  "+what)
		}
	}
	var text strings.Builder
	for _, line := range lines {
		text.WriteString("# " + strings.Join(strings.FieldsFunc(line, unicode.IsControl), " ") + "\n")
	}
	return text.String()
}
