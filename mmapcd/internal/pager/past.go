package pager

import (
	"sync"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// maxPastPages bounds the patched pages that a pastCommit caches under a generous
// memory limit. The cache serves the pages that lookups keep returning to, and the
// page that a scan is on. It stays allocated between reads, so it is kept small.
const maxPastPages = 1024

// pastMemory returns the bytes that the index of a journal may use, and also those
// that the cache of patched pages may use. Together they make the memory limit.
func (p *Pager) pastMemory() int64 { return p.options.MemoryLimit / 2 }

// A pastCommit is the last commit of a file that is not idle: the body with the
// journal's old bytes laid over it. It is valid for as long as the header's state
// stays the same, and no state ever occurs twice. So all readers that find the same
// state can share one pastCommit, with its index and its cache of pages.
type pastCommit struct {
	state state
	// live is set if the journal's writer is still at work. The pastCommit is then
	// valid only while that writer lives, because if it dies, recovery may keep a
	// change that is complete.
	live  bool
	index *undoIndex

	mu      sync.Mutex // guards the fields below
	pages   map[uint64]*memory.Page
	pins    int  // how many readers are using the index
	retired bool // the pager has forgotten it, so the index closes with the last pin
}

// pinPast returns the last commit for a View that has found a state under its lock,
// where any journal is a dead writer's. It returns nil if the body needs no patches.
// The caller must unpin any other result.
func (p *Pager) pinPast(s state) (*pastCommit, error) {
	if s.Idle() {
		p.forgetPast()
		return nil, nil
	}
	// Views that start together share one index, which the first of them builds.
	past := p.past.Load()
	for past == nil || past.state != s || past.live || !past.pin() {
		past = p.replacePast(past, &pastCommit{state: s, index: p.newUndoIndex(s)})
	}
	empty, err := past.index.readDeadJournal()
	if err != nil || empty {
		past.unpin()
		return nil, err
	}
	return past, nil
}

// withoutLock returns the last commit for a peek that has found a state that is not
// idle. It returns nil unless the writer is at work, or a View has found it dead
// and has indexed its journal.
func (p *Pager) withoutLock(s state) *pastCommit {
	past := p.past.Load()
	if past != nil && past.state == s && !past.live && past.index.complete.Load() {
		return past
	}
	if s.InPlace || !p.locks.CommitUnderWay() {
		return nil
	}
	for past == nil || past.state != s {
		past = p.replacePast(past, &pastCommit{state: s, live: true, index: p.indexLiveJournal(s)})
	}
	if !past.live {
		return nil
	}
	return past
}

// replacePast puts next, which may be nil, in the place of old, unless another
// goroutine has replaced old first. It returns what the pager has afterwards.
func (p *Pager) replacePast(old, next *pastCommit) *pastCommit {
	if !p.past.CompareAndSwap(old, next) {
		next.retire()
		return p.past.Load()
	}
	old.retire()
	return next
}

// forgetPast frees the index and the pages of a past commit, if the pager has one.
func (p *Pager) forgetPast() {
	// Every read of an idle file comes here. Loading first spares it a store, for
	// which cores would contend.
	if p.past.Load() != nil {
		p.past.Swap(nil).retire()
	}
}

// pin keeps the index open until unpin. It fails if the index is closed already.
func (c *pastCommit) pin() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.retired && c.pins == 0 {
		return false
	}
	c.pins++
	return true
}

// unpin undoes pin. It does nothing if c is nil.
func (c *pastCommit) unpin() {
	if c == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.pins--
	c.closeIfUnused()
}

// retire closes the index as soon as it is not pinned. It does nothing if c is nil.
func (c *pastCommit) retire() {
	if c == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.retired = true
	c.closeIfUnused()
}

func (c *pastCommit) closeIfUnused() {
	if c.retired && c.pins == 0 {
		c.index.patchIndex.Close()
		c.pages = nil
	}
}

// readThrough makes r get each page from load, and not from the mapping. A page
// that could not be loaded reads as zeros, and its error goes to fail.
func (r *Reader) readThrough(load func(number uint64) (*memory.Page, error), fail func(error)) {
	r.overlay = memory.OnDemand(func(number uint64) *memory.Page {
		page, err := load(number)
		if err != nil {
			fail(err)
			return new(memory.Page)
		}
		return page
	})
	r.mem = r.overlay.Memory()
	size, err := r.p.geometry.Size(r.mem.ReadPage(0)[:])
	if err != nil {
		fail(err)
	}
	r.size, r.stored = size, size
}

// page returns a page as the last commit had it. Other readers share the result,
// so the caller must not change it.
func (c *pastCommit) page(number uint64) (*memory.Page, error) {
	if page := c.cachedPage(number); page != nil {
		return page, nil
	}
	if !c.pin() {
		return nil, errJournalGone
	}
	defer c.unpin()
	// A live writer journals a page before it changes it. So reading the page first
	// and the journal second finds the old bytes for every change that was seen.
	page := new(memory.Page)
	off, contents := c.index.p.locate(number, page)
	if err := c.index.p.readAt(contents, off); err != nil {
		return nil, err
	}
	if err := c.index.undo(off, contents); err != nil {
		return nil, err
	}
	c.cachePage(number, page)
	return page, nil
}

func (c *pastCommit) cachedPage(number uint64) *memory.Page {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.pages[number]
}

// cachePage empties the cache first if it is full.
func (c *pastCommit) cachePage(number uint64, page *memory.Page) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.pages == nil || int64(len(c.pages)) >= min(maxPastPages, c.index.p.pastMemory()/pageSize) {
		c.pages = map[uint64]*memory.Page{}
	}
	c.pages[number] = page
}

func spanOf(r format.Record) memory.Span { return memory.Span{Start: r.Offset, End: r.End()} }

// overlap returns the part of the page at off that a span covers, and how far
// into the span that part starts.
func overlap(s memory.Span, off int64, page []byte) (part []byte, skipped int64) {
	start, end := max(s.Start, off), min(s.End, off+int64(len(page)))
	if start >= end {
		return nil, 0
	}
	return page[start-off : end-off], start - s.Start
}
