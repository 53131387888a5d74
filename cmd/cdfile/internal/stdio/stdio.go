// Package stdio knows the kinds of file that a command reads and writes: terminals, pipes
// and stored files.
package stdio

import (
	"os"

	"golang.org/x/term"
)

// A BulkStream is a file that, if it is a pipe, gets a larger buffer once much
// has passed through it. Its two ends then wake each other far less often. Short
// runs leave it alone, since Linux limits the sum of a user's pipes.
type BulkStream struct {
	File   *os.File
	passed int64
}

func (s *BulkStream) Read(b []byte) (int, error)  { return s.tally(s.File.Read(b)) }
func (s *BulkStream) Write(b []byte) (int, error) { return s.tally(s.File.Write(b)) }

func (s *BulkStream) tally(n int, err error) (int, error) {
	const much = 2 << 20
	if s.passed < much && s.passed+int64(n) >= much {
		widenPipe(s.File)
	}
	s.passed += int64(n)
	return n, err
}

// IsTerminal reports whether a person is likely to be at the other end of f.
func IsTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

// StoredSize is 0 for a pipe or a device.
func StoredSize(f *os.File) uint64 {
	if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
		return uint64(info.Size())
	}
	return 0
}
