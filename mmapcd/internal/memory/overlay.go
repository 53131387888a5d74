package memory

import (
	"math/bits"

	"github.com/cdfile/cdfile/format"
)

// A Page is a buffer that stands in for one page of the base.
type Page [format.PageSize]byte

// An Overlay maps page numbers to buffers. It is a hash table, because the top
// level of a radix table would grow with the universe.
type Overlay struct {
	slots []slot // open addressing; a power of two long and at most 5/8 full
	shift uint8
	used  int

	base      []byte
	load      func(number uint64) *Page
	hidesBase bool
}

type slot struct {
	number uint64
	page   *Page // nil in a free slot
}

const minSlots = 16

// CopyOnWrite returns an overlay that calls load at the first write to a page.
// Until then the page is read from base.
func CopyOnWrite(base []byte, load func(number uint64) *Page) *Overlay {
	o := &Overlay{base: base, load: load}
	o.resize(minSlots)
	return o
}

// OnDemand returns an overlay that calls load at the first access to a page,
// and has no base. It is for reading; load may call Reset.
func OnDemand(load func(number uint64) *Page) *Overlay {
	o := CopyOnWrite(nil, load)
	o.hidesBase = true
	return o
}

// Memory returns the base as seen through o.
func (o *Overlay) Memory() Memory { return Memory{base: o.base, overlay: o} }

// Len returns the number of buffers.
func (o *Overlay) Len() int { return o.used }

// Reset forgets every buffer.
func (o *Overlay) Reset() {
	clear(o.slots)
	o.used = 0
}

// find returns the slot of a page, or the free one where it belongs. Fibonacci
// hashing spreads a run of pages with almost no collisions.
func (o *Overlay) find(number uint64) *slot {
	for h := number * 0x9E3779B97F4A7C15 >> (o.shift & 63); ; h++ {
		if s := &o.slots[h&uint64(len(o.slots)-1)]; s.number == number || s.page == nil {
			return s
		}
	}
}

func (o *Overlay) readCell(off uint64) *Cell {
	if page := o.find(off / format.PageSize).page; page != nil {
		return page.cell(off)
	}
	if o.hidesBase {
		return o.writeCell(off)
	}
	return (*Cell)(o.base[off:])
}

func (o *Overlay) writeCell(off uint64) *Cell {
	page := o.find(off / format.PageSize).page
	if page == nil {
		page = o.add(off / format.PageSize)
	}
	return page.cell(off)
}

// readPage returns nil for a page that is read from the base.
func (o *Overlay) readPage(number uint64) *Page {
	if o.hidesBase {
		return o.writePage(number)
	}
	return o.find(number).page
}

func (o *Overlay) writePage(number uint64) *Page {
	if page := o.find(number).page; page != nil {
		return page
	}
	return o.add(number)
}

func (o *Overlay) add(number uint64) *Page {
	page := o.load(number)
	if o.used++; o.used > len(o.slots)/8*5 {
		o.resize(2 * len(o.slots))
	}
	*o.find(number) = slot{number, page}
	return page
}

func (o *Overlay) resize(n int) {
	old := o.slots
	o.slots, o.shift = make([]slot, n), uint8(64-bits.TrailingZeros(uint(n)))
	for _, s := range old {
		if s.page != nil {
			*o.find(s.number) = s
		}
	}
}

func (p *Page) cell(off uint64) *Cell {
	return (*Cell)(p[off&(format.PageSize-format.CellSize):])
}
