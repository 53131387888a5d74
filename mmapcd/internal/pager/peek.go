package pager

import (
	"errors"
	"runtime"
	"sync/atomic"
	"unsafe"

	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// maxMappedPeek is the size of a direct file up to which a peek at a past commit
// reads unchanged pages through the mapping. Reading a hole that way leaves a page
// table behind until the file is closed. At this size those take at most 16 MiB;
// the pages of a larger file are copied.
const maxMappedPeek = 8 << 30

// A Peek reads the last commit without a lock. Goroutines may share it.
//
// While it reads, the body may change, be unmapped, or be overwritten with another
// set. So code that reads through a peek must terminate whatever bytes it finds,
// must recover from memory faults, and must throw its result away unless
// [Peek.Holds] is true afterwards. If Err is not nil, Memory must not be used.
type Peek struct {
	word       *uint64     // the generation in the mapping
	generation uint64      // the value of *word when the peek began
	epoch      uint64      // the pager's, when the peek began
	past       *pastCommit // nil if the file was idle
	Reader

	failure atomic.Pointer[error] // why a page has read as zeros
}

var errDistrusted = errors.New("the file is closed, or no longer the set's")

func (p *Pager) newPeek() *Peek {
	k := &Peek{Reader: Reader{p: p, lockFree: true}, epoch: p.epoch.Load()}
	k.word = generationWord(p.mappings.newest())
	k.generation = loadMapped(k.word)
	return k
}

// whileTrusted calls fn, which may use the file outside any transaction, unless
// the file is closed or in doubt.
func (p *Pager) whileTrusted(fn func()) {
	p.fileOpen.RLock()
	defer p.fileOpen.RUnlock()
	if !p.doubtful.Load() && p.sameHeader() {
		fn()
	}
}

// PeekIdle is Peek for a file that is idle, and returns nil for any other. It never
// reads a journal.
func (p *Pager) PeekIdle() (k *Peek) {
	p.whileTrusted(func() {
		k = p.newPeek()
		if !p.state().Idle() {
			k = nil
			return
		}
		p.forgetPast()
		k.Fail(k.mapBody())
	})
	return k
}

// mapBody points the peek at the mapping of an idle file.
func (k *Peek) mapBody() error {
	p := k.p
	size, err := p.geometry.Size(p.mappings.newest())
	if err != nil {
		return err
	}
	if size > p.geometry.MinSize() {
		length, err := p.file.Length()
		if err != nil {
			return err
		}
		if length < size { // a commit may just have shortened the file, so the pager still trusts it
			return errTruncated(length, size)
		}
	}
	return k.mapSize(size)
}

// Peek starts a read without a lock. It returns nil if the caller must use a View,
// which either can read the last commit or reports what is wrong with the file. The
// caller must recover from memory faults, since Peek reads the mapping.
func (p *Pager) Peek() *Peek {
	for {
		if k := p.PeekIdle(); k != nil {
			return k
		}
		if k, outdated := p.peekPast(); !outdated {
			return k
		}
	}
}

// peekPast is Peek for a file that is not idle. outdated means that the state
// changed during the call, so the caller should try again.
func (p *Pager) peekPast() (k *Peek, outdated bool) {
	p.whileTrusted(func() {
		k = p.newPeek()
		s := p.state()
		if !s.Idle() {
			k.past = p.withoutLock(s)
		}
		outdated = s.Idle() || p.state() != s
	})
	if k == nil || k.past == nil {
		return nil, outdated
	}
	k.readThrough(k.pastPage, func(err error) { k.failure.CompareAndSwap(nil, &err) })
	if err := k.failure.Load(); err != nil {
		k.Fail(*err)
	}
	return k, outdated
}

// pastPage returns a page of the past commit. A page that the journal's change does
// not touch comes straight from the mapping, which saves a system call and a copy.
func (k *Peek) pastPage(number uint64) (page *memory.Page, err error) {
	p, off := k.p, int64(number)*pageSize
	mapping := p.mappings.newest()
	mapped := off < int64(len(mapping)) && p.geometry.MinSize() <= maxMappedPeek
	if mapped && number > 0 && k.past.index.leavesAlone(number) {
		return (*memory.Page)(unsafe.Pointer(&mapping[off])), nil
	}
	err = errDistrusted
	p.whileTrusted(func() { page, err = k.past.page(number) })
	return page, err
}

// Holds reports whether all that has been read through the peek was of one
// commit, which is still the last.
func (k *Peek) Holds() (holds bool) {
	p := k.p
	if k.past == nil {
		return k.StillIdle()
	}
	p.whileTrusted(func() {
		writerAsItWas := !k.past.live || p.locks.CommitUnderWay()
		// The state is checked after the lock. If the state is unchanged, the lock's
		// holder was the writer of this journal, and not a later one.
		keepLoadsInOrder()
		holds = writerAsItWas && p.state() == k.past.state
	})
	return holds && k.failure.Load() == nil && p.epoch.Load() == k.epoch
}

// StillIdle is Holds for a peek at an idle file, and is false for any other. It is
// separate so that the compiler can inline it: calling Holds makes a loop of
// lookups about 50% slower.
func (k *Peek) StillIdle() bool {
	keepLoadsInOrder()
	return k.past == nil && loadMapped(k.word) == k.generation && k.p.epoch.Load() == k.epoch
}

// GaveUp reports whether a live writer's journal could not be indexed, because it is
// too long or no temporary file can take the index. Another peek would then fail
// too, until the writer has ended.
func (k *Peek) GaveUp() bool {
	err := k.failure.Load()
	return err != nil && *err == errJournalTooLong
}

// keepLoadsInOrder is a memory fence: the loads before it happen before those after
// it. x86 never reorders loads, and so needs none.
func keepLoadsInOrder() {
	if runtime.GOARCH != "amd64" && runtime.GOARCH != "386" {
		// Elsewhere a load may pass earlier plain loads, but not an atomic store.
		var fence atomic.Bool
		fence.Store(true)
	}
}
