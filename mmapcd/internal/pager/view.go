package pager

import (
	"encoding/binary"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
	"github.com/cdfile/cdfile/mmapcd/internal/pager/lock"
)

// scarceRoom is the free space below which a disk counts as full.
const scarceRoom = 16 << 20

// A Reader shows a transaction one commit.
type Reader struct {
	// Generation is the same in two transactions only if the state is.
	Generation uint64

	err      error
	p        *Pager
	mem      memory.Memory
	overlay  *memory.Overlay // of mem, if it has one
	mapping  []byte          // the first stored bytes of the file, unless mem avoids them
	size     int64           // of the header and the body
	stored   int64           // how much of that the file has; a writer may be ahead of it
	pinned   *pastCommit     // what a View reads after a writer has died, or nil
	hole     memory.Span     // the largest range known to be a hole
	fetched  uint64          // about how many pages Prefetch has read from the disk
	moved    uint64          // see [Writer.Moved]
	notIdle  bool            // the file was not, so a writer has died
	lockFree bool            // goroutines share it, outside any transaction
}

// Memory returns the header and the body. The result stays the same when they
// change size.
func (r *Reader) Memory() *memory.Memory { return &r.mem }

// Size returns how many bytes they have.
func (r *Reader) Size() int64 { return r.size }

// Resize fails; see [Writer.Resize].
func (r *Reader) Resize(int64) error { return ErrReadOnly }

// Err returns the error that has spoiled the transaction, if any. Pages
// that could not be read appear as zeros.
func (r *Reader) Err() error { return r.err }

// Fail spoils the transaction, unless err is nil. The first error stays.
func (r *Reader) Fail(err error) {
	if r.err == nil && err != nil {
		r.err = err
	}
}

// Confirm returns Err, after spoiling the transaction if the file has been cut
// short: the rest of a page that is cut reads as zeros, and raises no fault. A
// file that was only removed or replaced has still given the right answers.
func (r *Reader) Confirm() error {
	r.Fail(r.p.confirmLength(r.stored))
	return r.err
}

// Count returns the number of members that the header gives.
func (r *Reader) Count() uint64 {
	if r.overlay == nil {
		return binary.LittleEndian.Uint64(r.mapping[format.CountOffset:])
	}
	return binary.LittleEndian.Uint64(r.overlay.ReadBytes(format.CountOffset, 8))
}

// View calls fn with the last commit, which stays put until fn returns.
func (p *Pager) View(wait *Wait, fn func(*Reader) error) error {
	if err := wait.Cancelled(); err != nil {
		return err
	}
	entry, err := p.locks.Enter(lock.Reading)
	if err != nil {
		return err
	}
	defer p.locks.Leave(entry)
	r := &Reader{p: p}
	if !entry.InsideRead() {
		share, err := p.locks.Share(wait)
		if err != nil {
			return err
		}
		defer func() {
			p.locks.Unshare(share)
			if r.notIdle {
				p.tidy(false) // so that later reads need no journal
			}
		}()
	}
	defer func() { r.pinned.unpin() }()
	return p.guard(r, func() error {
		if err := r.begin(); err != nil {
			return err
		}
		own := fn(r)
		if err := r.Confirm(); err != nil {
			return err
		}
		return own
	})
}

// verifyAtStart is verify for a transaction that has just got its lock. If the
// file is back in its place, peeks may trust it again.
func (p *Pager) verifyAtStart() (length int64, err error) {
	length, err = p.verify(p.geometry.MinSize())
	if err == nil {
		err = p.refreshMapping()
	}
	if err == nil && p.doubtful.Load() {
		p.doubtful.Store(false)
	}
	return length, err
}

func (r *Reader) begin() error {
	p := r.p
	length, err := p.verifyAtStart()
	if err != nil {
		return err
	}
	state := p.state()
	if state.InPlace {
		return ErrInterrupted
	}
	r.Generation, r.notIdle = state.Generation, !state.Idle()
	past, err := p.pinPast(state)
	if err != nil {
		return err
	}
	r.pinned = past
	if past == nil && p.file.HolesTakeDisk() && p.file.Free() < scarceRoom {
		// Reading a hole through the mapping would fault.
		past = &pastCommit{index: p.newUndoIndex(state)}
	}
	if past != nil {
		r.readThrough(past.page, r.Fail)
		if r.err != nil {
			return r.err
		}
		return p.checkLength(length, r.size)
	}
	return r.readMapped(length)
}

// readMapped points r at the mapping of a file of this length, whose body is whole.
func (r *Reader) readMapped(length int64) (err error) {
	size, err := r.p.storedSize()
	if err == nil {
		err = r.p.checkLength(length, size)
	}
	if err == nil {
		err = r.mapSize(size)
	}
	return err
}

func (r *Reader) mapSize(size int64) (err error) {
	r.mapping, err = r.p.mapped(size)
	if err == nil {
		r.size, r.stored, r.mem = size, size, memory.Mapped(r.mapping)
	}
	return err
}

// locate returns where a page starts, and the part of it that is in the body.
func (p *Pager) locate(number uint64, page *memory.Page) (int64, []byte) {
	off := int64(number) * pageSize
	return off, page[:min(pageSize, p.geometry.MaxSize()-off)]
}
