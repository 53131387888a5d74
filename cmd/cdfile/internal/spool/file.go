// Package spool holds data between a set and a stream, so that no lock is held
// while the stream is slow. Past a memory limit it uses a temporary file.
package spool

import (
	"fmt"
	"os"
)

// A file is a temporary file that is made at its first use.
type file struct {
	*os.File
	size  int64
	named bool // Windows removes only a closed file
}

// append returns where it has put b.
func (f *file) append(b []byte) (off int64, err error) {
	if f.File == nil {
		if f.File, err = os.CreateTemp("", "cdfile-spool-"); err == nil {
			f.named = os.Remove(f.Name()) != nil
		}
	}
	if err == nil {
		_, err = f.WriteAt(b, f.size)
	}
	if err != nil {
		return 0, fmt.Errorf("spooling to a temporary file (TMPDIR says where): %w", err)
	}
	f.size += int64(len(b))
	return f.size - int64(len(b)), nil
}

// discard throws the contents away, so no failure matters.
func (f *file) discard() {
	if f.File != nil {
		if _ = f.Close(); f.named {
			_ = os.Remove(f.Name())
		}
	}
}
