package stdio

import (
	"os"

	"golang.org/x/sys/unix"
)

// widenPipe asks for the most that Linux allows by default. It may fail without harm.
func widenPipe(f *os.File) {
	const size = 1 << 20
	raw, err := f.SyscallConn()
	if err != nil {
		return
	}
	_ = raw.Control(func(fd uintptr) {
		if now, err := unix.FcntlInt(fd, unix.F_GETPIPE_SZ, 0); err == nil && now < size {
			_, _ = unix.FcntlInt(fd, unix.F_SETPIPE_SZ, size)
		}
	})
}
