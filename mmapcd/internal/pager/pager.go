// Package pager lets transactions read a set file, and makes their
// changes atomic and durable. It does not know what the body means.
//
// The crash argument, spelled out in docs/durability.md, rests on these
// invariants about the header's [format.State]. A live byte is one that the last commit
// depends on.
//
//  1. No live byte changes until a state that is not idle is durable, along with the
//     frames that undo the change.
//  2. An idle state is written only when the body is whole and durable. So an
//     idle file needs no recovery, and whatever follows its body is stale.
//  3. The journal is overwritten or cut off only when any part of it that
//     survives leads to the same body: the durable state does not name it, or
//     it has been undone durably, or it is one sealed frame whose change is
//     durable.
//  4. Live bytes change only under the exclusive lock, and the generation is odd
//     for as long as they are changing.
//  5. A body that can grow stores its length in live bytes. What lies past
//     the old length needs no frames, and the journal lies past both lengths.
package pager

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
	"github.com/cdfile/cdfile/mmapcd/internal/pager/advice"
	"github.com/cdfile/cdfile/mmapcd/internal/pager/geometry"
	"github.com/cdfile/cdfile/mmapcd/internal/pager/lock"
)

const pageSize = format.PageSize

var (
	ErrClosed      = lock.ErrClosed
	ErrLockTimeout = lock.ErrTimeout
	ErrNested      = lock.ErrNested
	ErrReadOnly    = errors.New("the set is open read-only")
	ErrInterrupted = errors.New("an in-place transaction was interrupted, so the set may be torn")
	ErrFault       = errors.New("the system could not supply a page of the file")
)

// A Wait bounds the time that one call waits for locks.
type Wait = lock.Wait

// A File is the one seam through which the pager reaches the system.
// [osfile.File] documents the methods.
type File interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
	Sync() error
	SyncName() error
	VerifiedLength() (int64, error)
	Length() (int64, error)
	Truncate(size int64) error
	Extend(size int64) error
	Punch(off, length int64) error
	Map(size int64, writable bool) ([]byte, error)
	Unmap() error
	CopyTo(to *osfile.File, off, length int64) error
	CloneTo(to *osfile.File) bool

	lock.File
	advice.File

	ID() osfile.ID
	Dir() string
	Permissions() (fs.FileMode, error)
	Free() int64
	HolesTakeDisk() bool
	ReportsHolesExactly() bool
	MappingMayGoStale() bool
	NextData(off int64) int64
	NextHole(off int64) int64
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
	// epoch is incremented to invalidate all peeks, for a reason that the file's
	// generation does not show: the pager is closing, or the file was replaced or cut.
	epoch atomic.Uint64
	// doubtful is set while peeks cannot be trusted. Lookups then use a View, which
	// either clears it or reports what is wrong.
	doubtful atomic.Bool

	file     File
	options  Options
	identity format.Identity
	fixed    [format.CountOffset]byte // the identity as the header stores it
	geometry geometry.Geometry
	mappings mappings
	locks    *lock.Locks

	// fileOpen is read-locked around system calls outside any transaction. Close
	// write-locks it, so that they never use a descriptor that another file has reused.
	fileOpen   sync.RWMutex
	past       atomic.Pointer[pastCommit] // the latest journal index, which readers share
	hints      dataHints
	prefetcher advice.Prefetcher

	// These belong to the holder of the writer lock.
	space    workspace
	sweeping bool // the transaction writes without a journal; see [Writer.Sweep]
	dropped  bool // a sync has failed, so the cache may hold pages that it will never write
}

// Open checks the header and maps the file, and changes nothing. The pager
// owns the file if there is no error.
func Open(file File, options Options) (*Pager, error) {
	var start [format.HeaderSize]byte
	n, err := file.ReadAt(start[:], 0)
	if err != nil && err != io.EOF {
		return nil, err
	}
	identity, err := format.Identify(start[:n])
	if err != nil {
		return nil, err
	}
	options.InPlace = options.InPlace && !options.ReadOnly
	p := &Pager{
		file:     file,
		options:  options,
		identity: identity,
		fixed:    [format.CountOffset]byte(start[:]),
		geometry: geometry.Of(identity.Description),
		locks:    lock.New(file, options.LockTimeout, options.OnWait),
	}
	length, err := file.VerifiedLength()
	if err != nil {
		return nil, err
	}
	if err := p.checkLength(length, p.geometry.MinSize()); err != nil {
		return nil, err
	}
	if _, err := p.mapped(min(length, p.geometry.MaxSize())); err != nil {
		return nil, err
	}
	return p, nil
}

// Identity returns the fixed part of the file's header.
func (p *Pager) Identity() format.Identity { return p.identity }

// ID returns the identity of the file.
func (p *Pager) ID() osfile.ID { return p.file.ID() }

// Dir returns the directory that has the file.
func (p *Pager) Dir() string { return p.file.Dir() }

// Options returns the options that are in effect.
func (p *Pager) Options() Options { return p.options }

// maxPages returns how many buffers the memory limit allows. The result fits a 32-bit int.
func (p *Pager) maxPages() int {
	return int(min(max(p.options.MemoryLimit/pageSize, 1), math.MaxInt32))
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

// sync makes all writes durable. When a sync fails, the system may mark pages as clean
// that it never wrote, so that a later sync succeeds without them. If the change has a
// journal, recovery writes those pages again. If it has none, sync rewrites the whole
// file at once, and should that fail too, tries again in place of the next sync.
func (p *Pager) sync() error {
	rewrite := func() error {
		err := p.resyncAll()
		p.dropped = err != nil
		return err
	}
	if p.dropped {
		return rewrite()
	}
	err := p.file.Sync()
	if err != nil && (p.sweeping || p.state().InPlace) {
		return errors.Join(err, rewrite())
	}
	return err
}

// Admit registers a call that may wait in a queue or take several transactions. Until
// the calling goroutine calls leave, Close waits for it, and it may still begin
// transactions.
func (p *Pager) Admit() (leave func(), err error) {
	entry, err := p.locks.Enter(lock.Calling)
	return func() { p.locks.Leave(entry) }, err
}

// InTransaction reports whether the calling goroutine is in a transaction on this pager.
func (p *Pager) InTransaction() bool { return p.locks.InTransaction() }

// Await receives from a channel, and waits for that as it would for a lock.
func (p *Pager) Await(wait *Wait, signal <-chan struct{}) error { return p.locks.Await(wait, signal) }

// Close waits for other goroutines' transactions, tidies the file and releases
// it. If the wait fails, the pager stays open.
func (p *Pager) Close() error {
	alreadyClosed, err := p.locks.Close(new(Wait))
	if alreadyClosed || err != nil {
		return err
	}
	p.distrust()
	p.tidy(true)
	return p.Abandon()
}

// Closed reports whether Close has been called.
func (p *Pager) Closed() bool { return p.locks.Closed() }

// Abandon releases a pager that has no transactions, and changes nothing.
func (p *Pager) Abandon() error {
	p.fileOpen.Lock()
	defer p.fileOpen.Unlock()
	p.distrust()
	p.forgetPast()
	p.hints.forget()
	p.space = workspace{}
	return p.file.Close()
}

func errTruncated(length, size int64) error {
	return fmt.Errorf("%w: it has %d bytes of %d", format.ErrTruncated, length, size)
}
