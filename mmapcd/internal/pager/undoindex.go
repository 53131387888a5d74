package pager

import (
	"bufio"
	"errors"
	"io"
	"math"
	"slices"
	"sort"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/pager/patches"
)

const (
	// maxListed is how many flushes a live journal may have before a lookup indexes
	// its records. Until then each page that is looked up costs a read of one frame
	// for every flush.
	maxListed = 256
	// maxLivePatches is how many records of a live journal a lookup indexes before
	// it gives up and waits for the writer. No timeout or context can end the
	// indexing, which at this length has taken some seconds.
	maxLivePatches = 1 << 25
	// liveBufferSize is how much of a live journal is read at once for indexing. A
	// writer that spills often leaves frames too small to be worth a system call
	// each. A frame that is larger than the buffer is read by itself.
	liveBufferSize = 2 * frameSize
)

var (
	errJournalGone    = errors.New("the journal is no longer there")
	errJournalTooLong = errors.New("the journal is too long to follow while it grows")
)

// An undoIndex finds the old bytes of a page in a journal, for a reader that may
// not write them back. It works in one of three ways.
//
//   - A dead writer's journal, or a sealed frame, cannot grow. All its records go
//     into a [patches.Index] once, whatever their order.
//   - A live journal is at first only listed, so that a lookup need not read all of
//     a large commit: the list has the place and the first offset of each frame.
//     This relies on the order that a writer promises by taking the commit lock.
//     Each flush has its records in ascending order, with those of one page in one
//     frame, and every flush after the first starts with a record of the count.
//   - A live journal that has become too long to list goes into a patches.Index
//     too, and each lookup adds the frames that are new.
type undoIndex struct {
	p       *Pager
	growing bool // the journal is live and not sealed
	// complete is set once all of a journal that cannot grow is in patchIndex.
	// Nothing changes after that, so reading needs no lock.
	complete atomic.Bool

	mu         sync.Mutex // guards the fields below
	state      state      // with the nonce, once that is known
	patchIndex *patches.Index
	patches    int64 // how many records are in patchIndex

	// These are for a journal that is growing.
	listed       [][]frameStart // by flush
	listedFrames int64          // in all flushes
	reading      *bufio.Reader  // is set once the journal is too long to list
	next         int64          // where the first frame starts that is neither listed nor indexed
	gaveUp       bool           // patchIndex has failed, and may lack records
}

type frameStart struct {
	at          int64 // where the frame is in the file
	firstOffset int64 // where the range of its first record starts
}

func (p *Pager) newUndoIndex(s state) *undoIndex {
	return &undoIndex{p: p, state: s, patchIndex: patches.New(p.pastMemory()), next: s.journalAt}
}

// readDeadJournal indexes the journal of a dead writer, unless an earlier call has.
// It reports whether there is nothing to undo.
func (u *undoIndex) readDeadJournal() (empty bool, err error) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if !u.complete.Load() {
		err = u.indexAllFrames(u.p.pastMemory())
		if errors.Is(err, patches.ErrTemporaryFile) {
			// A reader may have no way to recover the file. Exceeding the memory
			// limit is better than leaving the set unreadable after a crash.
			err = u.indexAllFrames(math.MaxInt64)
		}
		u.complete.Store(err == nil)
	}
	return u.patches == 0, err
}

// indexAllFrames leaves out a sealed change that is finished, as recovery will keep it.
func (u *undoIndex) indexAllFrames(memoryLimit int64) error {
	u.patchIndex, u.patches = patches.New(memoryLimit), 0
	err := u.p.walkFrames(u.state, func(at int64, frame format.Frame) error {
		if finished, err := u.p.finished(frame); finished || err != nil {
			return err
		}
		return u.addPatches(at, frame)
	})
	if err == nil {
		err = u.patchIndex.Finish()
	}
	if err != nil {
		u.patchIndex.Close()
	}
	return err
}

// indexLiveJournal reads only the first frame. In most commits that frame is
// sealed, and so is the whole journal.
func (p *Pager) indexLiveJournal(s state) *undoIndex {
	u := p.newUndoIndex(s)
	frame, _, _ := p.readFrame(s.journalAt, s) // undo reads it again, and reports any error
	if frame.Sealed && u.addPatches(s.journalAt, frame) == nil {
		u.complete.Store(true)
	} else {
		u.growing, u.gaveUp = true, frame.Sealed
	}
	return u
}

// addPatches indexes the records of the frame that starts at a place in the file.
func (u *undoIndex) addPatches(at int64, frame format.Frame) error {
	at += format.FrameHeaderSize
	for _, r := range frame.Records {
		at += int64(r.Size())
		if err := u.patchIndex.Add(r, at-int64(len(r.Old))); err != nil {
			return err
		}
	}
	u.patches += int64(len(frame.Records))
	return nil
}

// leavesAlone reports whether the journal's change is known not to touch a page.
func (u *undoIndex) leavesAlone(number uint64) bool {
	return u.complete.Load() && !u.patchIndex.MayHave(int64(number))
}

// undo turns a copy of the page at off into that of the last commit.
func (u *undoIndex) undo(off int64, page []byte) error {
	if !u.growing {
		return u.applyPatches(off, page)
	}
	frames, s, err := u.undoOrFindFrames(off, page)
	if err != nil {
		return err
	}
	for n, at := range slices.Backward(frames) {
		frame, size, err := u.p.readFrame(at, s)
		if err != nil {
			return err
		}
		// The newest frame may be half written, and then the writer has not yet
		// changed its pages. Any other frame must be valid, and so must the
		// journal's first, which was whole before the state named it.
		if size == 0 && (n < len(frames)-1 || at == s.journalAt) {
			return errJournalGone
		}
		undoRecords(frame.Records, off, page)
	}
	return nil
}

// applyPatches is undo for the records in patchIndex.
func (u *undoIndex) applyPatches(off int64, page []byte) error {
	var readErr error
	err := u.patchIndex.Page(off/pageSize, func(p patches.Patch) {
		part, _ := overlap(p.Span, off, page)
		switch {
		case p.Old != nil:
			copy(part, p.Old)
		case p.Source == 0:
			clear(part)
		case readErr == nil:
			readErr = u.p.readAt(part, p.Source)
		}
	})
	return errors.Join(err, readErr)
}

// undoOrFindFrames catches up with a growing journal. If its records are indexed, it
// patches the page at off. If it is only listed, it returns the frames for the
// caller to read and undo, so that other lookups need not wait for that.
func (u *undoIndex) undoOrFindFrames(off int64, page []byte) (frames []int64, s state, err error) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.reading == nil && !u.gaveUp {
		if err := u.listNewFrames(); err != nil {
			return nil, state{}, err
		}
		if !u.tooLongToList() {
			return u.framesFor(off), u.state, nil
		}
		u.listed, u.next = nil, u.state.journalAt
		u.reading = bufio.NewReaderSize(nil, liveBufferSize)
	}
	if err := u.indexNewFrames(); err != nil {
		return nil, state{}, err
	}
	return nil, u.state, u.applyPatches(off, page)
}

// The methods below are for a journal that is growing, and need u.mu.

// tooLongToList reports whether the list makes lookups slow, or has outgrown the
// memory that the index may use.
func (u *undoIndex) tooLongToList() bool {
	return len(u.listed) > maxListed || u.listedFrames*int64(unsafe.Sizeof(frameStart{})) > max(u.p.pastMemory(), patches.MinMemory)
}

// framesFor returns, oldest first, the frames that may have old bytes for the page
// at off: at most one of each flush, and then the newest frame, which is not listed.
func (u *undoIndex) framesFor(off int64) (frames []int64) {
	for _, flush := range u.listed {
		n := sort.Search(len(flush), func(n int) bool { return flush[n].firstOffset >= off+pageSize })
		if n > 0 {
			frames = append(frames, flush[n-1].at)
		}
	}
	return append(frames, u.next)
}

// listNewFrames lists each frame that another one follows. The newest frame may be
// half written, so it is left out. Listing stops early once the list is too long.
func (u *undoIndex) listNewFrames() error {
	_, size, err := u.readStart(u.next)
	for size > 0 {
		_, followingSize, err := u.readStart(u.next + size)
		if followingSize == 0 || u.tooLongToList() {
			return err
		}
		// Only now is this frame known to be whole, so read its start again.
		start, wholeSize, err := u.readStart(u.next)
		if err != nil {
			return err
		}
		if wholeSize != size {
			size = wholeSize
			continue
		}
		u.list(start)
		u.next += size
		size = followingSize
	}
	return errors.Join(errJournalGone, err)
}

// readStart reads the first bytes of the frame at a place, without verifying its
// checksum. The size is 0 if no frame starts there.
func (u *undoIndex) readStart(at int64) (start frameStart, size int64, err error) {
	var b [format.FrameStartSize]byte
	if _, err := u.p.file.ReadAt(b[:], at); err != nil {
		return frameStart{}, 0, unlessEOF(err)
	}
	nonce, firstOffset := format.FrameStart(b)
	if u.state.Journal == 0 { // a commit drops the nonce from the state before its last sync
		u.state.Journal = nonce
	}
	if n, ok := format.FrameSize(b[:], u.state.Journal); ok {
		size = int64(n)
	}
	return frameStart{at, firstOffset}, size, nil
}

func (u *undoIndex) list(start frameStart) {
	if len(u.listed) == 0 || start.firstOffset == format.CountOffset {
		u.listed = append(u.listed, nil)
	}
	last := len(u.listed) - 1
	u.listed[last] = append(u.listed[last], start)
	u.listedFrames++
}

// indexNewFrames indexes frames up to the first that is not valid. If that one is
// half written, the writer has not yet changed its pages, so no lookup needs it.
func (u *undoIndex) indexNewFrames() error {
	for buffered := false; !u.gaveUp && u.patches <= maxLivePatches; {
		if !buffered {
			u.reading.Reset(io.NewSectionReader(u.p.file, u.next, math.MaxInt64-u.next))
		}
		frame, size, err := u.readNextFrame()
		if size == 0 {
			return err
		}
		u.gaveUp = u.addPatches(u.next, frame) != nil
		u.next += size
		buffered = size <= liveBufferSize
	}
	return errJournalTooLong
}

// readNextFrame is [Pager.readFrame] for the frame at u.next, where u.reading must
// stand. It moves u.reading past the frame only if that fits the buffer. The frame
// is valid until the next call.
func (u *undoIndex) readNextFrame() (frame format.Frame, size int64, err error) {
	header, err := u.reading.Peek(format.FrameHeaderSize)
	length, ok := format.FrameSize(header, u.state.Journal)
	if !ok {
		return format.Frame{}, 0, unlessEOF(err)
	}
	if length > liveBufferSize {
		return u.p.readFrame(u.next, u.state)
	}
	encoded, err := u.reading.Peek(length)
	frame, ok = u.p.geometry.DecodeFrame(encoded, u.state.Journal, u.state.journalAt)
	if !ok {
		return format.Frame{}, 0, unlessEOF(err)
	}
	_, _ = u.reading.Discard(length) // cannot fail, as the bytes are in the buffer
	return frame, int64(length), nil
}
