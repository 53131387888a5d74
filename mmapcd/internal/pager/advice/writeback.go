package advice

import "github.com/cdfile/cdfile/mmapcd/internal/memory"

const (
	// writesPerWriteback is how many writes of a flush are handed to the disk together.
	// The disk then works while the rest are written, and the sync has less to wait for.
	// A small commit has fewer writes, and so makes no extra system call.
	writesPerWriteback = 16
	// newFileStep is how much of a new file is handed to the disk at a time. A commit
	// to another file waits behind at most that much, and the disk still streams.
	newFileStep = 8 << 20
	// finishedPages is how many buffers a one-pass load collects before it spills them.
	// At 32 MiB a spill's sync costs little, and the load needs no more memory than that.
	finishedPages = 8192
)

// A Writeback starts the disk on the writes of one flush before the sync does. The
// zero value has seen no write.
type Writeback struct {
	pending memory.Span // around the writes that have not been handed over
	writes  int
}

// Note counts a write. The writes must come in ascending order.
func (w *Writeback) Note(file File, written memory.Span) {
	if w.writes == 0 {
		w.pending.Start = written.Start
	}
	w.pending.End = written.End
	w.writes++
	if w.writes == writesPerWriteback {
		file.StartWriteback(w.pending.Start, w.pending.Len())
		w.writes = 0
	}
}

// WriteBackInSteps writes most of a large new file to the disk, a little at a time. If
// one sync handed over all of it, commits to every other file would queue behind that. When
// a set of 10 million packed members is copied, that would stall its writers three times as
// long as taking the snapshot does.
//
// The caller must still sync the file. It must also treat an error as a failed sync,
// since the system reports a failed write only once.
func WriteBackInSteps(file File, length int64, extents Extents) error {
	if length < newFileStep {
		return nil
	}
	for extent := range untilScattered(extents, newFileStep) {
		for off := extent.Start; off+newFileStep <= extent.End; off += newFileStep {
			if err := file.AwaitWriteback(off, newFileStep); err != nil {
				return err
			}
		}
	}
	return nil
}

// ShouldSpillEarly reports whether a writer should write out so many buffers before its
// memory is full, given that it will not change their pages again.
func ShouldSpillEarly(buffers int) bool { return buffers >= finishedPages }
