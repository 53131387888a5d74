package pager

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// A Mode is a set of departures from an ordinary write transaction.
type Mode uint8

const (
	// Exclusive keeps readers out from the start.
	Exclusive Mode = 1 << iota
	// Salvage accepts a file that an in-place transaction left torn. Its commit
	// declares the file whole.
	Salvage
)

// A Writer is a write transaction. Its Mem collects changed pages in buffers,
// or in place is the mapping itself.
type Writer struct {
	Reader
	// Due is set when Prepare must be called before the next write to Mem.
	Due bool

	before    format.State // as the transaction found it
	exclusive bool

	buffers []buffer
	misses  map[int64]int // pages read from the file, by region

	journal journalWriter
	begun   bool // the state may no longer be w.before
	unnamed bool // the state may no longer name the journal
	stored  bool // the body has changed in place
}

type buffer struct {
	number  uint64
	page    *memory.Page
	wasHole bool
}

// Update calls fn as the file's only writer, and commits if it returns nil. It
// returns the generation that the file has afterwards.
func (p *Pager) Update(mode Mode, fn func(*Writer) error) (generation uint64, err error) {
	if p.options.ReadOnly {
		return 0, ErrReadOnly
	}
	g := currentGoroutine()
	if _, err := p.locks.enter(g, writing); err != nil {
		return 0, err
	}
	defer p.locks.leave(g)
	if err := p.locks.becomeWriter(p.waiter()); err != nil {
		return 0, err
	}
	defer p.locks.resignWriter()

	w := &Writer{Reader: Reader{p: p}}
	committed := false
	defer func() {
		if !committed {
			if undoErr := p.guard(w.rollBack); undoErr != nil {
				err = errors.Join(err, fmt.Errorf("the rollback is left to the next transaction: %w", undoErr))
			}
		}
		p.space.shrink()
		p.sweeping = false
		if w.exclusive {
			p.locks.readmit()
		}
	}()
	err = p.guard(func() error {
		if err := w.begin(mode); err != nil {
			return err
		}
		if err := fn(w); w.err != nil {
			return w.err
		} else if err != nil {
			return err
		}
		return w.commit()
	})
	committed = err == nil
	return w.Generation, err
}

func (w *Writer) begin(mode Mode) error {
	p := w.p
	if err := p.verifyContents(); err != nil {
		return err
	}
	state := p.state()
	if state.InPlace && mode&Salvage == 0 {
		return ErrInterrupted
	}
	if !state.Idle() {
		if err := p.recoverAsWriter(p.waiter()); err != nil {
			return err
		}
	}
	w.before = p.state()
	w.Generation = w.before.Generation
	if p.options.InPlace {
		w.Mem, w.Due = p.Mapped(), true
	} else {
		w.overlay = memory.CopyOnWrite(p.mapping, w.load)
		w.Mem = w.overlay.Memory()
	}
	if mode&Exclusive != 0 {
		return w.exclude()
	}
	return nil
}

// Torn reports whether an in-place transaction had left the file torn.
func (w *Writer) Torn() bool { return w.before.InPlace }

// SetCount changes the header's number of members. It counts as a write to Mem.
func (w *Writer) SetCount(count uint64) {
	field := w.p.mapping[format.CountOffset:]
	if w.overlay != nil {
		field = w.overlay.WriteBytes(format.CountOffset, 8)
	}
	binary.LittleEndian.PutUint64(field, count)
}

// Capacity returns how many pages can change between two spills.
func (w *Writer) Capacity() int { return w.p.maxPages() }

func (w *Writer) exclude() error {
	if w.exclusive {
		return nil
	}
	err := w.p.locks.exclude(w.p.waiter())
	w.exclusive = err == nil
	return err
}

// Prepare makes way for more writes: it spills the buffers, or in place marks
// the file. It ends the life of all that Mem has returned.
func (w *Writer) Prepare() error {
	if w.err != nil {
		return w.err
	}
	if w.p.options.InPlace {
		w.Fail(w.mark(format.State{InPlace: true}))
		w.stored = w.err == nil
	} else {
		w.Fail(w.flush(false))
	}
	w.Due = w.err != nil
	return w.err
}

// load fills the buffer for a page that is about to change. It reads from the
// file, which costs far less than a fault in the mapping.
func (w *Writer) load(number uint64) *memory.Page {
	page, err := w.p.space.page()
	if err != nil {
		page = new(memory.Page)
	}
	off, contents := w.p.extent(number, page)
	wasHole := w.isHole(off)
	if err == nil && !wasHole {
		w.noteMiss(off)
		err = w.p.readAt(contents, off)
	}
	if err != nil || wasHole {
		clear(page[:])
	}
	w.Fail(err)
	w.buffers = append(w.buffers, buffer{number, page, wasHole})
	w.Due = w.err != nil || len(w.buffers) >= w.p.maxPages()
	return page
}

// noteMiss reads a region ahead once a large transaction keeps returning to it.
func (w *Writer) noteMiss(off int64) {
	const enough = 4
	if len(w.buffers) < heapPages {
		return
	}
	if w.misses == nil {
		w.misses = map[int64]int{}
	}
	start := off &^ (format.RegionSize - 1)
	if w.misses[start]++; w.misses[start] == enough {
		w.p.file.ReadAhead(start, format.RegionSize)
	}
}
