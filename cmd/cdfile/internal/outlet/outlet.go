// Package outlet is the output of a command that prints while it holds a lock, and commits
// afterwards. Such a command must know that a write will not block, and that what it has
// written is on the disk.
package outlet

import (
	"cmp"
	"math"
	"os"
	"time"
)

// syncStep is how much is written to a regular file before a sync is started in the background.
// The sync before a commit then has little left to wait for: some milliseconds' worth of writing.
const syncStep = 8 << 20

// unlimited is the room of a file that never makes its writer wait for a reader.
const unlimited = math.MaxInt32

// An Outlet writes to a file, pipe, socket or terminal.
type Outlet struct {
	file *os.File
	mode os.FileMode

	unsynced int64      // bytes written since the last sync was started
	syncing  chan error // the result of the sync in the background, if there is one
	failure  error      // of a sync; the system reports it only once
}

// New returns the outlet to a file. If that is closed, the first write says so.
func New(file *os.File) *Outlet {
	o := &Outlet{file: file, mode: os.ModeIrregular}
	if info, err := file.Stat(); err == nil {
		o.mode = info.Mode()
	}
	return o
}

// Write never waits for a sync.
func (o *Outlet) Write(b []byte) (int, error) {
	n, err := o.file.Write(b)
	if !o.mode.IsRegular() {
		return n, err
	}
	o.unsynced += int64(n)
	if o.unsynced >= syncStep && (o.syncing == nil || len(o.syncing) > 0) {
		o.finishSync()
		o.startSync()
	}
	return n, err
}

// Sync waits until all that was written to a regular file is on the disk.
func (o *Outlet) Sync() error {
	o.finishSync()
	if o.unsynced > 0 {
		o.startSync()
		o.finishSync()
	}
	return o.failure
}

func (o *Outlet) startSync() {
	result := make(chan error, 1)
	o.syncing, o.unsynced = result, 0
	go func() { result <- o.file.Sync() }()
}

func (o *Outlet) finishSync() {
	if o.syncing != nil {
		o.failure, o.syncing = cmp.Or(o.failure, <-o.syncing), nil
	}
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
