// Package outlet is the output of a command that prints while it holds a lock, and commits
// afterwards. Such a command must know that a write will not block, and that what it has
// written is on the disk.
package outlet

import (
	"math"
	"os"
	"time"
)

// writeBackStep is how much may be written to a regular file before the system is asked to
// start storing it. The sync before a commit then has little left to wait for. Smaller steps
// only cost more system calls.
const writeBackStep = 4 << 20

// unlimited is the room of a file that never makes its writer wait for a reader.
const unlimited = math.MaxInt32

// An Outlet writes to a file, pipe, socket or terminal.
type Outlet struct {
	file      *os.File
	mode      os.FileMode
	unsynced  bool
	unstarted int // bytes written since write-back was last started
}

// New returns the outlet to a file. If that is closed, the first write says so.
func New(file *os.File) *Outlet {
	o := &Outlet{file: file, mode: os.ModeIrregular}
	if info, err := file.Stat(); err == nil {
		o.mode = info.Mode()
	}
	return o
}

func (o *Outlet) Write(b []byte) (int, error) {
	n, err := o.file.Write(b)
	o.unsynced = true
	if o.unstarted += n; o.unstarted >= writeBackStep {
		o.unstarted = 0
		if o.mode.IsRegular() {
			o.startWriteBack()
		}
	}
	return n, err
}

// Sync waits until all that was written to a regular file is on the disk.
func (o *Outlet) Sync() error {
	if !o.unsynced || !o.mode.IsRegular() {
		return nil
	}
	o.unsynced = false
	return o.file.Sync()
}

// Room waits, for at most the given time, until one write of need bytes would not block. It
// returns how many bytes that write may have, which is at least need, or else 0.
//
// If the system can never promise that much, Room returns need as soon as it promises all that it
// can, and the write may block. It may also block if another program writes to the same pipe.
func (o *Outlet) Room(need int, within time.Duration) int {
	if o.mode.IsRegular() {
		return unlimited
	}
	return o.streamRoom(need, within)
}
