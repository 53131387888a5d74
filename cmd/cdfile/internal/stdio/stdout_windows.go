package stdio

import (
	"errors"

	"golang.org/x/sys/windows"
)

// StdoutWasClosed has nothing to find out: writing to a closed stdout fails.
func StdoutWasClosed() bool { return false }

// IsBrokenPipe knows the three ways in which Windows says that the reader of a
// pipe has gone.
func IsBrokenPipe(err error) bool {
	return errors.Is(err, windows.ERROR_BROKEN_PIPE) || errors.Is(err, windows.ERROR_NO_DATA) || errors.Is(err, windows.ERROR_PIPE_NOT_CONNECTED)
}
