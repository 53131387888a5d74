package pager

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
	"github.com/cdfile/cdfile/mmapcd/internal/pager/advice"
	"github.com/cdfile/cdfile/mmapcd/internal/pager/lock"
)

// A Mode holds flags for a write transaction. The zero Mode is an ordinary one.
type Mode uint8

const (
	// Exclusive keeps readers out from the start.
	Exclusive Mode = 1 << iota
	// Salvage accepts a file that an in-place transaction left torn, or whose
	// stored length is damaged. Its commit declares the file whole.
	Salvage
	// Journaled makes the transaction atomic even under the InPlace option.
	Journaled
)

// A Writer is a write transaction. Normally its Memory copies each page into a buffer
// before the first change to it. With the InPlace option, its Memory is the mapping
// itself, and changes go straight to the file.
type Writer struct {
	Reader
	// NeedsPrepare is set when Prepare must be called before the next write to Memory: the
	// buffers are full, the transaction has failed, or an in-place one has yet to mark the
	// file. Every insertion checks it, so it is a field and not a method.
	NeedsPrepare bool

	wait      *Wait
	before    state // as the transaction found it
	oldSize   int64 // of the header and the body, as it found them
	exclusive bool  // it holds the lock that keeps readers out

	buffers     []buffer
	lentPages   int    // see [Writer.Lend]
	buffered    uint64 // see [Writer.PagesBuffered]
	filledHoles advice.FilledHoles

	journal journalWriter
	begun   bool // a new state may have been written to the header
	unnamed bool // the header's reference to the journal may have been removed
	inPlace bool // the body has changed in place
}

// Update calls fn as the file's only writer, and commits if it returns nil. It
// returns the generation that the file has afterwards.
func (p *Pager) Update(wait *Wait, mode Mode, fn func(*Writer) error) (generation uint64, err error) {
	if p.options.ReadOnly {
		return 0, ErrReadOnly
	}
	if err := wait.Cancelled(); err != nil {
		return 0, err
	}
	entry, err := p.locks.Enter(lock.Writing)
	if err != nil {
		return 0, err
	}
	defer p.locks.Leave(entry)
	if err := p.locks.BecomeWriter(wait); err != nil {
		return 0, err
	}
	defer p.locks.ResignWriter()

	w := &Writer{Reader: Reader{p: p}, wait: wait}
	defer w.release()
	committed := false
	defer func() {
		if committed {
			return
		}
		if undoErr := p.guard(&w.Reader, w.rollBack); undoErr != nil {
			err = errors.Join(err, fmt.Errorf("the rollback is left to the next transaction: %w", undoErr))
		}
	}()
	err = p.guard(&w.Reader, func() error {
		if err := w.begin(mode); err != nil {
			return err
		}
		err := fn(w)
		if w.err != nil {
			return w.err
		}
		if err != nil {
			return err
		}
		return w.commit()
	})
	committed = err == nil
	return w.Generation, err
}

func (w *Writer) release() {
	p := w.p
	w.filledHoles.Wait()
	p.locks.EndCommit()
	if w.exclusive {
		p.locks.Readmit()
	}
	p.space.shrink()
	p.sweeping = false
}

func (w *Writer) begin(mode Mode) error {
	p := w.p
	length, err := p.verifyAtStart()
	if err != nil {
		return err
	}
	state := p.state()
	if state.InPlace && mode&Salvage == 0 {
		return ErrInterrupted
	}
	if !state.Idle() {
		if err := p.recoverAsWriter(w.wait); err != nil {
			return err
		}
		length, err = p.file.Length()
		if err != nil {
			return err
		}
	}
	err = w.readMapped(length)
	if errors.Is(err, format.ErrCorrupt) && mode&Salvage != 0 {
		err = w.mapSize(length &^ (pageSize - 1))
	}
	if err != nil {
		return err
	}
	w.before, w.oldSize = p.state(), w.size
	w.Generation = w.before.Generation
	w.NeedsPrepare = p.options.InPlace && mode&Journaled == 0
	if !w.NeedsPrepare {
		w.overlay = memory.CopyOnWrite(w.mapping, w.fillBuffer)
		w.mem = w.overlay.Memory()
	}
	if mode&Exclusive != 0 {
		return w.exclude()
	}
	return nil
}

// Torn reports whether an in-place transaction had left the file torn.
func (w *Writer) Torn() bool { return w.before.InPlace }

// SetCount changes the header's number of members. It is a write to Memory, so
// NeedsPrepare applies.
func (w *Writer) SetCount(count uint64) { w.setWord(format.CountOffset, count) }

func (w *Writer) setWord(off, word uint64) {
	field := w.mapping[off:]
	if w.overlay != nil {
		field = w.overlay.WriteBytes(off, 8)
	}
	binary.LittleEndian.PutUint64(field, word)
}

// Resize sets the size of a file that can grow, which must be a whole number of pages.
// It is a write to Memory, so NeedsPrepare applies. Pages that it adds may hold
// anything. An error spoils the transaction.
func (w *Writer) Resize(size int64) error {
	if w.overlay == nil && w.err == nil {
		w.Fail(w.extendInPlace(size))
	}
	if w.err != nil {
		return w.err
	}
	w.size = size
	if w.overlay != nil {
		w.overlay.SetFile(w.mapping, size)
	}
	w.setWord(format.PackedLengthOffset, format.EncodeLength(size))
	return nil
}

// extendInPlace makes the file at least size bytes long, and syncs that before the
// header claims it. It asks for twice the size, so that a growing set seldom needs
// this sync. The commit cuts off the excess.
func (w *Writer) extendInPlace(size int64) error {
	if size <= w.stored {
		return nil
	}
	if err := w.p.confirmLength(w.stored); err != nil {
		return err
	}
	if err := w.p.file.Extend(2 * size); err == nil {
		size *= 2
	} else if err := w.p.file.Extend(size); err != nil {
		return err
	}
	if err := w.sync(); err != nil {
		return err
	}
	return w.mapSize(size)
}

// Spilled reports whether the buffers have been written out before the commit.
func (w *Writer) Spilled() bool { return w.journal.length > 0 }

// OthersWait reports whether another writer is waiting for its turn, or a reader to be let in.
func (w *Writer) OthersWait() bool {
	return w.p.locks.WritersWait() || w.exclusive && w.p.locks.ReadersWait()
}

// PagesBuffered returns how many times a page has been copied into a buffer. A page
// counts again after each spill.
func (w *Writer) PagesBuffered() uint64 { return w.buffered }

// IsAtomic reports whether the transaction can be rolled back.
func (w *Writer) IsAtomic() bool { return w.overlay != nil }

// Capacity returns how many pages can change between two spills.
func (w *Writer) Capacity() uint64 { return uint64(w.p.maxPages()) }

// Lend says how many bytes of the memory limit the transaction now uses for something else. The
// buffers are spilled that much sooner.
func (w *Writer) Lend(bytes int64) { w.lentPages = int(bytes / pageSize) }

func (w *Writer) exclude() error {
	if w.exclusive {
		return nil
	}
	err := w.p.locks.Exclude(w.wait)
	w.exclusive = err == nil
	return err
}

// Prepare allows more writes to Memory. It spills the buffers to the file; or, in place,
// it marks the file as being changed. Pages and cells obtained from Memory before this
// call are invalid after it.
func (w *Writer) Prepare() error {
	w.Fail(w.wait.Cancelled())
	if w.err != nil {
		return w.err
	}
	if !w.IsAtomic() {
		w.Fail(w.mark(torn(0)))
		w.inPlace = w.err == nil
	} else {
		w.Fail(w.flush(false))
	}
	w.NeedsPrepare = w.err != nil
	return w.err
}
