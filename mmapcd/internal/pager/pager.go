// Package pager gives transactions a view of a set file, and makes their
// changes atomic and durable. It does not know what the cells mean.
//
// The crash argument, spelled out in docs/durability.md, rests on these
// invariants about the header's [format.State]:
//
//  1. No byte of the body changes until a state that is not idle is durable,
//     along with the frames that undo the change.
//  2. An idle state is written only when the body is whole and durable. So an
//     idle file needs no recovery, and whatever follows its body is stale.
//  3. The journal is overwritten or cut off only when any part of it that
//     survives leads to the same body: the durable state does not name it, or
//     it has been undone durably, or it is one sealed frame whose change is
//     durable.
//  4. The state and the body change only under the exclusive lock, and the
//     generation is odd for as long as the body is changing.
package pager

import (
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
)

const pageSize = format.PageSize

var (
	ErrClosed      = errors.New("the set or transaction is closed")
	ErrReadOnly    = errors.New("the set is open read-only")
	ErrLockTimeout = errors.New("timed out waiting for a lock")
	ErrNested      = errors.New("this goroutine is already in a transaction on the set")
	ErrInterrupted = errors.New("an in-place transaction was interrupted, so the set may be torn")
	ErrFault       = errors.New("the system could not supply a page of the file")
)

// A File is the one seam through which the pager reaches the system.
// [osfile.File] documents the methods.
type File interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
	Sync() error
	Size() (int64, error)
	Truncate(size int64) error
	Extend(size int64) error
	Punch(off, length int64) error
	Map(size int64, writable bool) ([]byte, error)
	Unmap() error

	TryLock(l osfile.Lock, exclusive bool) (bool, error)
	Unlock(l osfile.Lock) error
	Taken(l osfile.Lock) (bool, error)

	ID() osfile.ID
	Allocated() (int64, error)
	Free() int64
	HolesTakeRoom() bool
	NextData(off int64) int64
	NextHole(off int64) int64
	ReadAhead(off, length int64)
	StartWriteback(off, length int64)
}

// Options are those of package mmapcd, which documents them.
type Options struct {
	ReadOnly    bool
	NoSync      bool
	InPlace     bool
	MemoryLimit int64
	LockTimeout time.Duration
	OnWait      func()
}

// A Pager is safe for concurrent use.
type Pager struct {
	file    File
	options Options
	header  format.Header
	fixed   [format.CountOffset]byte // its encoding
	size    int64                    // of the header and the body
	mapping []byte                   // that many bytes
	locks   locks

	// doubtful sends lock-free readers to the lock for good; it will tell them why.
	doubtful atomic.Bool
	lastUndo atomic.Pointer[undoIndex] // spares readers rereading one journal

	// These belong to the holder of the writer lock.
	space    workspace
	sweeping bool
}

// Initialize gives an empty file its length and its first bytes.
func Initialize(file File, header format.Header, start []byte) error {
	// A file that cannot grow past its body could never commit.
	if err := file.Extend(format.JournalOffset(header.N) + pageSize); err != nil {
		return err
	}
	if err := file.Truncate(format.FileSize(header.N)); err != nil {
		return err
	}
	_, err := file.WriteAt(start, 0)
	return err
}

// Open checks the header and maps the file, and changes nothing. The pager
// owns the file if there is no error.
func Open(file File, options Options) (*Pager, error) {
	var start [format.HeaderSize]byte
	n, err := file.ReadAt(start[:], 0)
	if err != nil && err != io.EOF {
		return nil, err
	}
	header, err := format.DecodeHeader(start[:n])
	if err != nil {
		return nil, err
	}
	options.InPlace = options.InPlace && !options.ReadOnly
	p := &Pager{file: file, options: options, header: header, fixed: [format.CountOffset]byte(start[:]), size: format.FileSize(header.N)}
	p.locks.init(file)
	if err := p.verify(); err != nil {
		return nil, err
	}
	if p.mapping, err = file.Map(p.size, options.InPlace); err != nil {
		return nil, err
	}
	return p, nil
}

// Header returns the fixed part of the file's header.
func (p *Pager) Header() format.Header { return p.header }

// ID returns the identity of the file.
func (p *Pager) ID() osfile.ID { return p.file.ID() }

// verify checks that the file is still in its place and whole.
func (p *Pager) verify() error {
	length, err := p.file.Size()
	if err == nil && length < p.size {
		err = fmt.Errorf("%w: it has %d bytes of %d", format.ErrTruncated, length, p.size)
	}
	if err != nil {
		p.doubtful.Store(true)
	}
	return err
}

// verifyContents is verify, and notices another set that was copied over this
// one. It reads the mapping, so it needs the guard.
func (p *Pager) verifyContents() error {
	err := p.verify()
	if err == nil && !p.sameHeader() {
		p.doubtful.Store(true)
		return osfile.ErrReplaced
	}
	return err
}

func (p *Pager) sameHeader() bool { return [format.CountOffset]byte(p.mapping) == p.fixed }

// state reads the header's state, which holds still under any lock.
func (p *Pager) state() format.State {
	return format.DecodeState([format.StateSize]byte(p.mapping[format.StateOffset:]))
}

func (p *Pager) setState(s format.State) error {
	b := s.Encode()
	return p.writeAt(b[:], format.StateOffset)
}

func (p *Pager) setDurableState(s format.State) error {
	if err := p.setState(s); err != nil {
		return err
	}
	return p.sync()
}

// sync may fail by marking pages clean that it never wrote. Recovery writes
// those of a journaled change again; any others are written again here.
func (p *Pager) sync() error {
	err := p.file.Sync()
	if err != nil && (p.sweeping || p.state().InPlace) {
		return errors.Join(err, p.rewriteAll())
	}
	return err
}

func (p *Pager) writeAt(b []byte, off int64) error {
	_, err := p.file.WriteAt(b, off)
	return err
}

func (p *Pager) readAt(b []byte, off int64) error {
	_, err := p.file.ReadAt(b, off)
	if err == io.EOF {
		return format.ErrTruncated
	}
	return err
}

// Close waits for other goroutines' transactions, tidies the file and releases
// it. If the wait fails, the pager stays open.
func (p *Pager) Close() error {
	if alreadyClosed, err := p.locks.close(p.waiter()); alreadyClosed || err != nil {
		return err
	}
	p.doubtful.Store(true)
	p.tidy(true)
	return p.file.Close()
}

// Closed reports whether Close has been called.
func (p *Pager) Closed() bool {
	p.locks.mu.Lock()
	defer p.locks.mu.Unlock()
	return p.locks.closed
}

// Finish leaves a file that nobody else has open durable and without a journal.
// Only Abandon may follow.
func (p *Pager) Finish() error {
	p.tidy(true)
	return p.file.Sync()
}

// Abandon releases a pager that has no transactions, and changes nothing.
func (p *Pager) Abandon() error { return p.file.Close() }
