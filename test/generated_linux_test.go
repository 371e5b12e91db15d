package test

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"testing"
)

const (
	deviceHead = "identity: {vendor: 1, product: 1}\ncoe: true\nobjects:\n"
	esiHead    = "<EtherCATInfo><Vendor><Id>1</Id></Vendor><Descriptions><Devices>"
	esiDevice  = `<Device><Type ProductCode="1">D</Type>`
	esiTail    = "</Devices></Descriptions></EtherCATInfo>"
)

// piece writes a part of a file that is too large to spell out.
type piece func(*os.File) error

func once(text string) piece { return times(text, 1) }

func times(text string, n int) piece {
	return each(n, func(w *bufio.Writer, _ int) { _, _ = w.WriteString(text) })
}

// counted repeats a format with n numbers from first on.
func counted(format string, first, n int) piece {
	return each(n, func(w *bufio.Writer, i int) { _, _ = fmt.Fprintf(w, format, first+i) })
}

func each(n int, write func(w *bufio.Writer, i int)) piece {
	return func(f *os.File) error {
		w := bufio.NewWriter(f)
		for i := range n {
			write(w, i)
		}
		return w.Flush() // it returns the first error of a write
	}
}

// hole is zero bytes that take no room on the disk.
func hole(size int64) piece {
	return func(f *os.File) error {
		end, err := f.Seek(size, io.SeekCurrent)
		return errors.Join(err, f.Truncate(end))
	}
}

// files holds contents by path.
type files map[string][]piece

// write makes the files in a directory of the test's own, which it returns.
func (all files) write(t testing.TB) string {
	t.Helper()
	dir := t.TempDir()
	for name, pieces := range all {
		path := filepath.Join(dir, name)
		must(t, os.MkdirAll(filepath.Dir(path), 0o755))
		f, err := os.Create(path)
		must(t, err)
		for _, write := range pieces {
			must(t, write(f))
		}
		must(t, f.Close())
	}
	return dir
}
