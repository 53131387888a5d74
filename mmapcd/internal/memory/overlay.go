package memory

import (
	"math/bits"
	"unsafe"

	"github.com/cdfile/cdfile/format"
)

const (
	pageCells   = format.PageSize / format.CellSize
	headerCells = format.HeaderSize / format.CellSize
	minSlots    = 16
)

// A Page is a buffer that stands in for one page of a file.
type Page [format.PageSize]byte

// An Overlay maps the page numbers of a file to buffers. It is a hash table,
// because the top level of a radix table would grow with the universe.
type Overlay struct {
	slots []slot // open addressing; a power of two long and at most 5/8 full
	// The slot to try first is number*multiplier >> shift.
	multiplier uint64
	shift      uint8
	used       int

	file      []byte
	load      func(number uint64) *Page
	hidesFile bool
}

type slot struct {
	number uint64
	page   *Page // nil in a free slot
}

// CopyOnWrite returns an overlay that calls load at the first write to a page.
// Until then the page is read from the mapped file.
func CopyOnWrite(file []byte, load func(number uint64) *Page) *Overlay {
	o := &Overlay{file: file, load: load}
	o.resize(minSlots)
	return o
}

// OnDemand returns an overlay that calls load at the first access to a page,
// and never reads the mapped file. It is for reading; load may call Reset.
func OnDemand(file []byte, load func(number uint64) *Page) *Overlay {
	o := CopyOnWrite(file, load)
	o.hidesFile = true
	return o
}

// Memory returns the body of the file as seen through o.
func (o *Overlay) Memory() Memory { return Memory{overlay: o} }

// Len returns the number of buffers.
func (o *Overlay) Len() int { return o.used }

// Replaces reports whether a page is read from a buffer and not from the file.
func (o *Overlay) Replaces(number uint64) bool { return o.hidesFile || o.find(number).page != nil }

// Reset forgets every buffer.
func (o *Overlay) Reset() {
	clear(o.slots)
	o.used = 0
}

// find returns the slot of a page, or the free one where it belongs.
func (o *Overlay) find(number uint64) *slot {
	for h := number * o.multiplier >> (o.shift & 63); ; h++ {
		if s := &o.slots[h&uint64(len(o.slots)-1)]; s.number == number || s.page == nil {
			return s
		}
	}
}

func (o *Overlay) readCell(i uint64) *Cell {
	at := i - 1 + headerCells
	if page := o.find(at / pageCells).page; page != nil {
		return page.cell(at)
	}
	if o.hidesFile {
		return o.writeCell(i)
	}
	return &Cells(o.file)[at]
}

func (o *Overlay) writeCell(i uint64) *Cell {
	at := i - 1 + headerCells
	page := o.find(at / pageCells).page
	if page == nil {
		page = o.add(at / pageCells)
	}
	return page.cell(at)
}

// cell avoids indexing, whose check for nil would read the start of the page
// and so cost a cache miss of its own.
func (p *Page) cell(at uint64) *Cell {
	return (*Cell)(unsafe.Add(unsafe.Pointer(p), at%pageCells*format.CellSize))
}

// ReadBytes returns n bytes at an offset in the file, all on one page.
func (o *Overlay) ReadBytes(off, n uint64) []byte {
	if o.Replaces(off / format.PageSize) {
		return o.WriteBytes(off, n)
	}
	return o.file[off:][:n]
}

// WriteBytes is ReadBytes for bytes to be changed.
func (o *Overlay) WriteBytes(off, n uint64) []byte {
	page := o.find(off / format.PageSize).page
	if page == nil {
		page = o.add(off / format.PageSize)
	}
	return page[off%format.PageSize:][:n]
}

func (o *Overlay) add(number uint64) *Page {
	page := o.load(number)
	if o.used++; o.used > len(o.slots)/8*5 && o.multiplier != 1 {
		o.resize(2 * len(o.slots))
	}
	*o.find(number) = slot{number, page}
	return page
}

// resize spreads the pages by Fibonacci hashing, until the table has grown
// large enough to give every page of the file a slot of its own.
func (o *Overlay) resize(n int) {
	old := o.slots
	o.slots = make([]slot, n)
	o.multiplier, o.shift = 0x9E3779B97F4A7C15, uint8(64-bits.TrailingZeros(uint(n)))
	if n > len(o.file)/format.PageSize {
		o.multiplier, o.shift = 1, 0
	}
	for _, s := range old {
		if s.page != nil {
			*o.find(s.number) = s
		}
	}
}
