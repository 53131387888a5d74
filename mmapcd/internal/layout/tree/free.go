package tree

import (
	"fmt"
	"math"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
)

// The free list is a chain of free pages, each of which lists the numbers of others. So
// freeing a page does not write to it, and deleting a wide range writes little.

const (
	// maxListed is how many numbers one page of the list holds.
	maxListed = payloadSize / 4

	// A commit that changes the length of the file takes three syncs, and others take two. So
	// the file grows by at least minFilePages, or by a growthDivisor-th of its length. The
	// pages take no disk space until they are used.
	minFilePages  = 8
	growthDivisor = 32

	// maxFilePages is the most that the length of a packed file can give.
	maxFilePages = math.MaxUint32
)

// A freeList is one page of the free list.
type freeList struct {
	page *memory.Page
	n    uint64
}

func freeListOn(page *memory.Page) (freeList, bool) {
	n := entriesOf(page)
	return freeList{page, n}, kindOf(page) == freeListPage && n <= maxListed
}

func (f freeList) next() uint64           { return f.page.Word(baseAt / 8) }
func (f freeList) listed(i uint64) uint64 { return uint64(le.Uint32(f.page[payloadAt+4*i:])) }

// readFreeList fails the transaction unless the page is an intact part of the free list.
func (t *Tree) readFreeList(number uint64) (f freeList, ok bool) {
	if page := t.pageInUse(number); page != nil {
		f, ok = freeListOn(page)
	}
	if !ok {
		t.fail(number, malformed)
	}
	return f, ok && t.verify(f.page, number)
}

// allocate returns a page that the caller must write afresh. It reports false if it has
// failed the transaction.
func (t *Tree) allocate() (number uint64, ok bool) {
	defer t.storeHeadInPlace()
	h := &t.head
	if h.FreePages == 0 {
		if h.Pages == t.filePages() && !t.grow() {
			return 0, false
		}
		h.Pages++
		return h.Pages - 1, true
	}
	list, ok := t.readFreeList(h.FreeList)
	if !ok {
		return 0, false
	}
	h.FreePages--
	if list.n == 0 {
		number, h.FreeList = h.FreeList, list.next()
		return number, true
	}
	number = list.listed(list.n - 1)
	if !t.isInUse(number) {
		t.fail(h.FreeList, malformed)
		return 0, false
	}
	page := t.open(h.FreeList)
	le.PutUint32(page[payloadAt+4*(list.n-1):], 0)
	setEntries(page, list.n-1)
	return number, true
}

// storeHeadInPlace keeps the file's account of its pages current in a transaction that has no
// journal. If that is interrupted, a repair keeps the leaves among the pages that are not free.
func (t *Tree) storeHeadInPlace() {
	if !t.editor.IsAtomic() {
		t.storeHead()
	}
}

func (t *Tree) grow() bool {
	pages := t.filePages()
	if pages >= maxFilePages {
		t.file.Fail(fmt.Errorf("a packed set has at most %d pages: %w", uint64(maxFilePages), osfile.ErrNoSpace))
		return false
	}
	return t.resize(min(pages+max(pages/growthDivisor, minFilePages), maxFilePages))
}

func (t *Tree) resize(pages uint64) bool { return t.file.Resize(int64(pages)*format.PageSize) == nil }

// free puts a page on the free list. It reports false if it has failed the transaction.
func (t *Tree) free(number uint64) bool {
	defer t.storeHeadInPlace()
	h := &t.head
	if !t.isInUse(number) {
		t.fail(number, malformed)
		return false
	}
	list := freeList{n: maxListed}
	if h.FreePages > 0 {
		var ok bool
		if list, ok = t.readFreeList(h.FreeList); !ok {
			return false
		}
	}
	h.FreePages++
	if list.n < maxListed {
		page := t.open(h.FreeList)
		le.PutUint32(page[payloadAt+4*list.n:], uint32(number))
		setEntries(page, list.n+1)
		return true
	}
	page := t.mem.WritePage(number)
	begin(page, freeListPage)
	page.SetWord(baseAt/8, h.FreeList)
	seal(page, number)
	h.FreeList = number
	return true
}
