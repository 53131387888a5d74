package pager

import (
	"encoding/binary"
	"errors"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
)

// scarceRoom is the free space below which a disk counts as full.
const scarceRoom = 16 << 20

// A Reader is a transaction's view of one committed state.
type Reader struct {
	Mem memory.Memory
	// Generation is the same in two transactions only if the state is.
	Generation uint64

	p       *Pager
	overlay *memory.Overlay // of Mem, if it has one
	hole    Span            // the largest range known to be a hole
	err     error
}

// Err returns the error that has spoiled the transaction, if any. Pages
// that could not be read appear as zeros.
func (r *Reader) Err() error { return r.err }

// Fail spoils the transaction, unless err is nil. The first error stays.
func (r *Reader) Fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

// Confirm returns Err, after spoiling the transaction if the file has been cut
// short: the rest of a page that is cut reads as zeros, and raises no fault. A
// file that was only removed or replaced has still given the right answers.
func (r *Reader) Confirm() error {
	if err := r.p.verify(); !errors.Is(err, osfile.ErrReplaced) {
		r.Fail(err)
	}
	return r.err
}

// Header returns the bytes of the header, not to be changed.
func (r *Reader) Header() []byte {
	if r.overlay == nil {
		return r.p.mapping[:format.HeaderSize]
	}
	return r.overlay.ReadBytes(0, format.HeaderSize)
}

// Count returns the number of members that the header gives.
func (r *Reader) Count() uint64 { return binary.LittleEndian.Uint64(r.Header()[format.CountOffset:]) }

// View calls fn with the last commit, which stays put until fn returns.
func (p *Pager) View(fn func(*Reader) error) error {
	g := currentGoroutine()
	nested, err := p.locks.enter(g, reading)
	if err != nil {
		return err
	}
	unfinished := false
	if !nested {
		defer p.locks.leave(g)
		if err := p.locks.share(p.waiter()); err != nil {
			return err
		}
		defer func() {
			if p.locks.unshare(); unfinished {
				p.tidy(false) // so that later reads need no lock
			}
		}()
	}
	return p.guard(func() error { return p.view(fn, &unfinished) })
}

func (p *Pager) view(fn func(*Reader) error, unfinished *bool) error {
	if err := p.verifyContents(); err != nil {
		return err
	}
	state := p.state()
	if state.InPlace {
		return ErrInterrupted
	}
	*unfinished = !state.Idle()
	r := &Reader{Mem: p.Mapped(), Generation: state.Generation, p: p}
	undo, err := p.undoIndex(state)
	if err != nil {
		return err
	}
	if undo != nil || p.file.HolesTakeRoom() && p.file.Free() < scarceRoom {
		r.readThroughBuffers(undo)
	}
	if err := fn(r); r.Confirm() == nil {
		return err
	}
	return r.err
}

// readThroughBuffers keeps r away from the mapping, which either holds an
// unfinished change or would fault on a hole.
func (r *Reader) readThroughBuffers(undo *undoIndex) {
	const maxBuffers = 4096
	var overlay *memory.Overlay
	overlay = memory.OnDemand(r.p.mapping, func(number uint64) *memory.Page {
		if overlay.Len() >= min(maxBuffers, r.p.maxPages()) {
			overlay.Reset()
		}
		page := new(memory.Page)
		off, contents := r.p.extent(number, page)
		r.Fail(r.p.readAt(contents, off))
		if undo != nil {
			r.Fail(undo.apply(r.p, off, contents))
		}
		return page
	})
	r.overlay, r.Mem = overlay, overlay.Memory()
}

// extent returns where a page starts, and the part of it that is in the body.
func (p *Pager) extent(number uint64, page *memory.Page) (int64, []byte) {
	off := int64(number) * pageSize
	return off, page[:min(pageSize, p.size-off)]
}

func (p *Pager) maxPages() int { return int(min(max(p.options.MemoryLimit/pageSize, 1), 1<<30)) }
