package patches

import (
	"fmt"
	"os"
	"sync"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
)

// A run is a range of a level's blocks. Its patches are in ascending order of their
// pages, and do not overlap. Every block starts with a patch, so a binary search
// can find a page with no table in memory.
type run struct{ first, end int64 }

// A level stores some runs. Its first blocks are in memory, and the rest are in a
// temporary file.
type level struct {
	runs     []run // oldest first
	blocks   int64
	inMemory []*[blockSize]byte
	file     *osfile.File // nil until a block does not fit in memory
	spareRAM *int64       // the index's, which all levels draw on
}

func temporaryFileError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w: %w", ErrTemporaryFile, err)
}

func (l *level) appendBlock(block *[blockSize]byte) (err error) {
	n := l.blocks
	l.blocks++
	if l.file == nil && *l.spareRAM >= blockSize {
		*l.spareRAM -= blockSize
		l.inMemory = append(l.inMemory, new(*block))
		return nil
	}
	if l.file == nil {
		l.file, err = osfile.NewTemporary(os.TempDir())
	}
	if err == nil {
		_, err = l.file.WriteAt(block[:], l.fileOffset(n))
	}
	return temporaryFileError(err)
}

func (l *level) fileOffset(block int64) int64 { return (block - int64(len(l.inMemory))) * blockSize }

// readBlock returns the first len(buffer) bytes of block n. It uses the buffer only
// if the block is in the file.
func (l *level) readBlock(n int64, buffer []byte) ([]byte, error) {
	if n < int64(len(l.inMemory)) {
		return l.inMemory[n][:len(buffer)], nil
	}
	_, err := l.file.ReadAt(buffer, l.fileOffset(n))
	return buffer, temporaryFileError(err)
}

// clear drops all runs, and frees their memory and their file.
func (l *level) clear() {
	if l.file != nil {
		_ = l.file.Close() // nothing in it is needed again
	}
	*l.spareRAM += int64(len(l.inMemory)) * blockSize
	*l = level{spareRAM: l.spareRAM}
}

// lookupCursors spares each lookup from allocating a block.
var lookupCursors = sync.Pool{New: func() any { return new(cursor) }}

// visitPage visits the patches that a run has for a page.
func (l *level) visitPage(r run, page int64, visit func(Patch)) error {
	c := lookupCursors.Get().(*cursor)
	defer func() {
		c.level, c.rest, c.patch = nil, nil, Patch{} // the pool must not keep an index alive
		lookupCursors.Put(c)
	}()
	// The page's patches begin in the last block that starts with an earlier page,
	// or else in the first block.
	for end := r.end; end-r.first > 1; {
		middle := r.first + (end-r.first)/2
		start, err := l.readBlock(middle, c.buffer[:lengthOffset])
		if err != nil {
			return err
		}
		if int64(le.Uint64(start))/format.PageSize < page {
			r.first = middle
		} else {
			end = middle
		}
	}
	for c.start(l, r); c.page <= page; c.advance() {
		if c.page == page {
			visit(c.patch)
		}
	}
	return c.err
}

// A cursor reads the patches of a run in turn.
type cursor struct {
	patch Patch // valid until advance
	page  int64 // of patch; noPage at the end of the run, and after an error
	err   error

	level  *level
	unread run
	rest   []byte // of the current block
	buffer [blockSize]byte
}

func (c *cursor) start(l *level, r run) {
	c.level, c.unread, c.rest, c.err = l, r, nil, nil
	c.advance()
}

func (c *cursor) advance() {
	c.page = noPage
	if !startsWithPatch(c.rest) {
		if c.unread.first == c.unread.end {
			return
		}
		c.rest, c.err = c.level.readBlock(c.unread.first, c.buffer[:])
		if c.err != nil {
			return
		}
		c.unread.first++
	}
	c.patch, c.rest = decodePatch(c.rest)
	c.page = c.patch.page()
}

// A runWriter appends one run to a level. It keeps its first error for end.
type runWriter struct {
	level *level
	first int64
	err   error
	used  int // bytes of block
	block [blockSize]byte
}

func (l *level) newRun() *runWriter { return &runWriter{level: l, first: l.blocks} }

func (w *runWriter) add(p Patch) {
	if w.used+maxPatchSize > blockSize {
		w.writeBlock()
	}
	w.used = len(p.appendTo(w.block[:w.used]))
}

func (w *runWriter) writeBlock() {
	if w.err == nil {
		clear(w.block[w.used:])
		w.err = w.level.appendBlock(&w.block)
	}
	w.used = 0
}

// end adds the run to its level, unless it is empty.
func (w *runWriter) end() error {
	if w.used > 0 {
		w.writeBlock()
		w.level.runs = append(w.level.runs, run{w.first, w.level.blocks})
	}
	return w.err
}
