//go:build unix

package outlet

import (
	"time"

	"golang.org/x/sys/unix"
)

// control calls use with the descriptor. Unlike Fd, it does not make that blocking.
func (o *Outlet) control(use func(fd int)) {
	if raw, err := o.file.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { use(int(fd)) })
	}
}

// poll waits, for at most the given time, until the stream takes a small write. broken is
// set if the write would fail, or if the system cannot tell. The caller should then try it.
func (o *Outlet) poll(within time.Duration) (writable, broken bool) {
	broken = true
	o.control(func(fd int) {
		request := []unix.PollFd{{Fd: int32(fd), Events: unix.POLLOUT}}
		_, err := unix.Poll(request, int(within.Milliseconds()))
		writable = request[0].Revents&unix.POLLOUT != 0
		broken = request[0].Revents&^unix.POLLOUT != 0 || err != nil && err != unix.EINTR
	})
	return writable, broken
}

// polledRoom is Room for a stream of which only poll can tell anything.
func (o *Outlet) polledRoom(need int, within time.Duration) int {
	if writable, broken := o.poll(within); writable || broken {
		return max(need, smallWrite)
	}
	return 0
}
