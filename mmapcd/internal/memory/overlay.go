package memory

import (
	"math/bits"
	"slices"
	"unsafe"

	"github.com/cdfile/cdfile/format"
)

const (
	// minSlots is enough for the few pages of a single change, so that it never rehashes.
	minSlots = 16
	// pagesPerBuffer decides when the plain table takes over: once one page in so many has
	// a buffer. The table's 8 bytes a page are then at most a quarter of the buffers' size.
	pagesPerBuffer = 128
)

// An Overlay maps the page numbers of a file to buffers. It starts as a hash table,
// because a plain table, indexed by page number, would grow with the universe. Once
// enough pages have buffers, a plain table takes little memory beside them, and is faster.
type Overlay struct {
	plain []*Page // for the page numbers below its length
	slots []slot  // for the others; open addressing, a power of two long and never full
	shift uint8   // turns a hash into an index of slots
	// used counts all buffers, and hashed those in slots.
	used, hashed int

	file     []byte // the mapping; pages beyond it always come from supply
	pages    uint64 // the most pages that the file has had
	supply   func(number uint64) *Page
	onDemand bool
}

type slot struct {
	number uint64
	page   *Page // nil in a free slot
}

// CopyOnWrite returns an overlay that calls supply for a buffer at the first write to
// a page. Until then the page is read from the mapped file.
func CopyOnWrite(file []byte, supply func(number uint64) *Page) *Overlay {
	o := &Overlay{supply: supply}
	o.SetFile(file, int64(len(file)))
	o.rehash()
	return o
}

// OnDemand returns an overlay that calls supply at every access, and keeps nothing.
func OnDemand(supply func(number uint64) *Page) *Overlay {
	return &Overlay{slots: make([]slot, 1), supply: supply, onDemand: true}
}

// SetFile tells the overlay that the file has a new mapping or a new size. The size may
// exceed the mapping.
func (o *Overlay) SetFile(file []byte, size int64) {
	o.file, o.pages = file, max(o.pages, uint64(size+format.PageSize-1)/format.PageSize)
}

// Memory returns the file as seen through o.
func (o *Overlay) Memory() Memory { return Memory{overlay: o} }

// Replaces reports whether a page is read from a buffer and not from the file.
func (o *Overlay) Replaces(number uint64) bool {
	return !o.isMapped(number) || o.buffer(number) != nil
}

func (o *Overlay) isMapped(number uint64) bool { return number*format.PageSize < uint64(len(o.file)) }

// Reset forgets every buffer.
func (o *Overlay) Reset() {
	clear(o.plain)
	clear(o.slots)
	o.used, o.hashed = 0, 0
}

// buffer returns a page's buffer, or nil if it has none.
func (o *Overlay) buffer(number uint64) *Page {
	if number < uint64(len(o.plain)) {
		return o.plain[number]
	}
	return o.find(number).page
}

// find returns the slot of a page, or the free one where it belongs.
func (o *Overlay) find(number uint64) *slot {
	const fibonacci = 0x9E3779B97F4A7C15
	for h := number * fibonacci >> (o.shift & 63); ; h++ {
		if s := &o.slots[h&uint64(len(o.slots)-1)]; s.number == number || s.page == nil {
			return s
		}
	}
}

func (o *Overlay) readPage(number uint64) *Page {
	if page := o.buffer(number); page != nil {
		return page
	}
	if !o.isMapped(number) {
		return o.add(number)
	}
	return (*Page)(unsafe.Pointer(&o.file[number*format.PageSize]))
}

func (o *Overlay) writePage(number uint64) *Page {
	if page := o.buffer(number); page != nil {
		return page
	}
	return o.add(number)
}

func cellOffset(i uint64) uint64 { return format.HeaderSize + (i-1)*format.CellSize }

func (o *Overlay) readCell(i uint64) *Cell {
	off := cellOffset(i)
	page := o.buffer(off / format.PageSize)
	if page == nil {
		if off < uint64(len(o.file)) {
			return (*Cell)(unsafe.Pointer(&o.file[off]))
		}
		page = o.add(off / format.PageSize)
	}
	return (*Cell)(page.at(off))
}

func (o *Overlay) writeCell(i uint64) *Cell {
	off := cellOffset(i)
	page := o.buffer(off / format.PageSize)
	if page == nil {
		page = o.add(off / format.PageSize)
	}
	return (*Cell)(page.at(off))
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
	return o.writePage(off / format.PageSize)[off%format.PageSize:][:n]
}

func (o *Overlay) add(number uint64) *Page {
	page := o.supply(number)
	if o.onDemand {
		return page
	}
	o.used++
	if o.hashed >= len(o.slots)/2 {
		if uint64(o.used) > o.pages/pagesPerBuffer {
			o.plain = slices.Grow(o.plain, int(o.pages)-len(o.plain))[:o.pages]
		}
		o.rehash()
	}
	o.put(number, page)
	return page
}

func (o *Overlay) put(number uint64, page *Page) {
	if number < uint64(len(o.plain)) {
		o.plain[number] = page
	} else {
		*o.find(number) = slot{number, page}
		o.hashed++
	}
}

// rehash moves the buffers that the plain table covers into it, and the others into a
// new hash table that is at most a quarter full.
func (o *Overlay) rehash() {
	old, staying := o.slots, 0
	for _, s := range old {
		if s.page != nil && s.number >= uint64(len(o.plain)) {
			staying++
		}
	}
	size := bits.Len(uint(max(4*staying, minSlots) - 1))
	o.slots, o.shift, o.hashed = make([]slot, 1<<size), uint8(64-size), 0
	for _, s := range old {
		if s.page != nil {
			o.put(s.number, s.page)
		}
	}
}
