//go:build unix

package stdio

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// StdoutWasClosed recognises what the Go runtime puts in place of a closed
// stdout: /dev/null, open for reading too. A shell opens it for writing only,
// and a parent that silences its child as a whole does the same to stderr.
func StdoutWasClosed() bool { return isNullBothWays(os.Stdout) && !isNullBothWays(os.Stderr) }

func isNullBothWays(f *os.File) bool {
	flags, err := unix.FcntlInt(f.Fd(), unix.F_GETFL, 0)
	if err != nil || flags&unix.O_ACCMODE != unix.O_RDWR {
		return false
	}
	info, err := f.Stat()
	null, nullErr := os.Stat(os.DevNull)
	return err == nil && nullErr == nil && os.SameFile(info, null)
}

func IsBrokenPipe(err error) bool { return errors.Is(err, unix.EPIPE) }
