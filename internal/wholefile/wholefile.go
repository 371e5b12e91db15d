// Package wholefile replaces a file whole or not at all. A link is followed, and an old file keeps its permissions.
package wholefile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

// ErrNotPlain is the error for a folder, a pipe or a device.
var ErrNotPlain = errors.New("not a plain file")

// Write leaves the old file at path, or the whole new one.
func Write(path string, data []byte) error {
	draft, target, err := draftBeside(path)
	if err != nil {
		return err
	}
	_, err = draft.Write(data)
	if err = errors.Join(err, draft.Sync(), draft.Close()); err == nil {
		err = os.Rename(draft.Name(), target)
	}
	if err != nil {
		return errors.Join(fmt.Errorf("%s: %w", path, err), os.Remove(draft.Name()))
	}
	return nil
}

// Check reports what would keep Write from writing to path. It leaves no file.
func Check(path string) error {
	draft, _, err := draftBeside(path)
	if err != nil {
		return err
	}
	return errors.Join(draft.Close(), os.Remove(draft.Name()))
}

// draftBeside creates a file that can be renamed to target, which is path or the file that it links to.
func draftBeside(path string) (draft *os.File, target string, err error) {
	if target, err = filepath.EvalSymlinks(path); err != nil {
		target = path
	}
	mode := fs.FileMode(0o666)
	switch old, err := os.Stat(target); {
	case err == nil && !old.Mode().IsRegular():
		return nil, "", fmt.Errorf("%s is %w", path, ErrNotPlain)
	case err == nil:
		mode = old.Mode().Perm()
	case !errors.Is(err, fs.ErrNotExist):
		return nil, "", err
	}
	name := filepath.Join(filepath.Dir(target), fmt.Sprintf(".draft-%d-%d", os.Getpid(), time.Now().UnixNano()))
	if draft, err = os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode); err != nil {
		return nil, "", fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err))
	}
	return draft, target, nil
}
