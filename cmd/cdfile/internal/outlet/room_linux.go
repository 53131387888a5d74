package outlet

import (
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// smallWrite is what a writable stream takes without blocking: PIPE_BUF.
const smallWrite = 4096

// drainPause is the first sleep while a long line waits for a pipe to empty, for which the
// system has no event. A fast reader takes about that long. Each further sleep is twice as long.
const drainPause = 20 * time.Microsecond

func (o *Outlet) streamRoom(need int, within time.Duration) int {
	if o.mode&os.ModeNamedPipe == 0 {
		return o.polledRoom(need, within)
	}
	deadline := time.Now().Add(within)
	for pause := drainPause; ; pause *= 2 {
		writable, broken := o.poll(max(time.Until(deadline).Round(time.Millisecond), 0))
		if broken {
			return max(need, smallWrite)
		}
		if writable {
			if room, empty := o.pipeRoom(); room >= need || empty {
				return max(room, need)
			}
		}
		if !time.Now().Before(deadline) {
			return 0
		}
		time.Sleep(min(pause, time.Until(deadline)))
	}
}

// pipeRoom returns how much a writable pipe surely takes.
//
// A pipe is a ring of pages, which need not be full. But a write goes to a new page only if it
// does not fit in the one before, so any two neighbours hold more than a page. That leaves out
// the first page, which may have been read in part, and a last one that has no partner.
func (o *Outlet) pipeRoom() (room int, empty bool) {
	room, empty = smallWrite, true // if the system does not say, there is nothing to wait for
	o.control(func(fd int) {
		capacity, capacityErr := unix.FcntlInt(uintptr(fd), unix.F_GETPIPE_SZ, 0)
		queued, queuedErr := unix.IoctlGetUint32(fd, unix.TIOCINQ)
		switch {
		case capacityErr != nil || queuedErr != nil:
		case queued == 0:
			room = capacity
		default:
			room, empty = max(smallWrite, capacity-2*int(queued)-2*os.Getpagesize()), false
		}
	})
	return room, empty
}
