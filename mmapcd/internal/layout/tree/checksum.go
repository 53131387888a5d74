package tree

import (
	"hash/crc32"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// Every page of the tree carries a checksum. Whatever lists or counts members verifies the
// pages that it reads, and so does a writer before it changes one: otherwise the new checksum
// would cover up the damage. Only lookups go without.
//
// A checksum costs as much as several small changes. So a writer opens a page once, changes
// it any number of times, and seals it before it is written out.

var castagnoli = sync.OnceValue(func() *crc32.Table { return crc32.MakeTable(crc32.Castagnoli) })

// checksumOf includes the page's number, so that a page in the wrong place does not match.
func checksumOf(page *memory.Page, number uint64) uint32 {
	return crc32.Checksum(page[checksumAt+4:], castagnoli()) ^ uint32(number)
}

func seal(page *memory.Page, number uint64) {
	le.PutUint32(page[openMarkAt:], 0)
	le.PutUint32(page[checksumAt:], checksumOf(page, number))
}

func isSealed(page *memory.Page, number uint64) bool {
	return le.Uint32(page[checksumAt:]) == checksumOf(page, number)
}

// openedPages are those that a transaction has changed and not yet sealed. Each has the
// transaction's random mark in its header, which is quicker to test than a set of numbers.
type openedPages struct {
	mark    uint32 // 0 until the first page is opened
	numbers []uint64
}

func (o *openedPages) has(page *memory.Page) bool {
	return o.mark != 0 && le.Uint32(page[openMarkAt:]) == o.mark
}

// add notes a page. One that is written afresh and opened again is noted twice, so add drops the
// repeats whenever the list would have to grow.
func (o *openedPages) add(number uint64) {
	if len(o.numbers) == cap(o.numbers) {
		slices.Sort(o.numbers)
		o.numbers = slices.Compact(o.numbers)
		o.numbers = slices.Grow(o.numbers, len(o.numbers))
	}
	o.numbers = append(o.numbers, number)
}

// open returns a page to be changed, which must have been verified.
func (t *Tree) open(number uint64) *memory.Page {
	page, o := t.mem.WritePage(number), &t.opened
	if !o.has(page) {
		if o.mark == 0 {
			o.mark = rand.Uint32() | 1
		}
		le.PutUint32(page[openMarkAt:], o.mark)
		o.add(number)
	}
	return page
}

func (t *Tree) Seal() {
	for _, number := range t.opened.numbers {
		if page := t.mem.WritePage(number); t.opened.has(page) { // unless it has been written afresh
			seal(page, number)
		}
	}
	t.opened.numbers = t.opened.numbers[:0]
}

// checkedPages remembers which pages a transaction has verified, with a bit for each.
type checkedPages struct {
	bits   []uint64
	misses uint64 // pages that were verified, but lay beyond bits
}

// pagesPerMiss is how many bits can be allocated and zeroed in the time that verifying one
// page takes. So a short transaction on a huge set never pays for a bit for every page.
const pagesPerMiss = 8192

func (c *checkedPages) has(number uint64) bool {
	return number/64 < uint64(len(c.bits)) && c.bits[number/64]>>(number%64)&1 != 0
}

// add notes a page of a file that has so many in use.
func (c *checkedPages) add(number, pages uint64) {
	if number/64 >= uint64(len(c.bits)) {
		c.misses++
		if c.misses*pagesPerMiss < pages {
			return
		}
		c.bits, c.misses = append(c.bits, make([]uint64, pages/64+1-uint64(len(c.bits)))...), 0
	}
	c.bits[number/64] |= 1 << (number % 64)
}

// isIntact reports whether a page is as it was written. It changes nothing.
func (t *Tree) isIntact(page *memory.Page, number uint64) bool {
	return t.opened.has(page) || isSealed(page, number)
}

// verify fails the transaction unless a page in use is intact.
func (t *Tree) verify(page *memory.Page, number uint64) bool {
	if t.opened.has(page) || t.checked.has(number) {
		return true
	}
	if !isSealed(page, number) {
		t.fail(number, badChecksum)
		return false
	}
	t.checked.add(number, t.head.Pages)
	return true
}
