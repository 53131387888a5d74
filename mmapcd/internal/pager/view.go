package pager

import (
	"encoding/binary"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
	"github.com/cdfile/cdfile/mmapcd/internal/pager/lock"
)

// minFreeDisk is the free space below which a disk counts as full. It is above zero
// because other programs may use up the last of it while a transaction runs.
const minFreeDisk = 16 << 20

// A Reader is a transaction's view of one commit. A [Writer] and a [Peek] each have one too.
type Reader struct {
	// Generation identifies the commit: two transactions with the same one see the same set.
	Generation uint64

	err      error
	p        *Pager
	mem      memory.Memory
	overlay  *memory.Overlay // nil if mem reads the mapping directly
	mapping  []byte          // the mapped file, up to stored; nil if mem reads through a journal
	size     int64           // of the header and the body
	stored   int64           // how much of size is in the file; a writer may have grown past it
	pinned   *pastCommit     // what a View reads after a writer has died, or nil
	hole     memory.Span     // the largest range known to be a hole
	notIdle  bool            // the file was not idle under the lock, so a writer has died
	lockFree bool            // goroutines share it, outside any transaction
}

// Memory returns the header and the body. The pointer stays valid when the file is resized.
func (r *Reader) Memory() *memory.Memory { return &r.mem }

// Size returns the length of the header and the body together, in bytes.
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

// Confirm spoils the transaction if the file has been truncated, and returns Err. The
// check is needed because the rest of a truncated page reads as zeros, without a fault.
// A file that was only removed or replaced is no error: its answers were still right.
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

// View calls fn with the last commit. No writer can change the body until fn returns.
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
	if past == nil && p.file.HolesTakeDisk() && p.file.Free() < minFreeDisk {
		// On a full tmpfs, reading a hole through the mapping faults. A past commit with
		// an empty journal reads each page with a system call instead.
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

// readMapped makes r read the mapping directly. The file has this length, and its body
// must need no journal.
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
