// Package memory is what the layouts and the pager share: the bytes of a set
// file, some pages of which may be replaced by buffers. It is concrete, so that
// reaching a cell costs no call through an interface.
package memory

import (
	"encoding/binary"
	"unsafe"

	"github.com/cdfile/cdfile/format"
)

// A Cell is four little-endian words, at any alignment.
type Cell [4][8]byte

// Word returns word w of 0…3.
func (c *Cell) Word(w uint64) uint64 { return binary.LittleEndian.Uint64(c[w%4][:]) }

// SetWord replaces word w of 0…3.
func (c *Cell) SetWord(w, x uint64) { binary.LittleEndian.PutUint64(c[w%4][:], x) }

// Cells returns the whole cells that b starts with, sharing its memory.
func Cells(b []byte) []Cell {
	return unsafe.Slice((*Cell)(unsafe.Pointer(unsafe.SliceData(b))), len(b)/format.CellSize)
}

// A Page is one page of a file, or a buffer that stands in for it.
type Page [format.PageSize]byte

// PageWords is the number of words in a page.
const PageWords = format.PageSize / 8

// Word returns little-endian word w, modulo PageWords.
func (p *Page) Word(w uint64) uint64 {
	return binary.LittleEndian.Uint64((*[8]byte)(p.at(w * 8))[:])
}

// SetWord replaces word w, modulo PageWords.
func (p *Page) SetWord(w, x uint64) { binary.LittleEndian.PutUint64((*[8]byte)(p.at(w * 8))[:], x) }

// Load returns the little-endian number in the 8 bytes from any offset on. It panics if they
// pass the end of the page. Slicing would check that too, but with more instructions.
func (p *Page) Load(off uint64) uint64 {
	if off > format.PageSize-8 {
		panic("a load passes the end of its page")
	}
	return binary.LittleEndian.Uint64((*[8]byte)(unsafe.Add(unsafe.Pointer(p), off))[:])
}

// at returns the address of a byte, modulo the page size. Indexing the array would check
// p for nil by reading its first byte, and that would cost a cache miss of its own.
func (p *Page) at(off uint64) unsafe.Pointer {
	return unsafe.Add(unsafe.Pointer(p), off%format.PageSize)
}

// A Span is the bytes of a file from Start up to End.
type Span struct{ Start, End int64 }

// Len returns the number of bytes.
func (s Span) Len() int64 { return max(s.End-s.Start, 0) }

// A Memory offers a file as pages, numbered from 0, and its body as cells,
// numbered from 1. What an access returns is valid until the overlay is next
// reset.
type Memory struct {
	pages   []Page
	body    []byte
	cells   []Cell   // the same memory as body
	overlay *Overlay // if it is set, the fields above are not
}

// Bare returns a Memory that reads and writes a body with no file around it.
// It has no pages.
func Bare(body []byte) Memory { return Memory{body: body, cells: Cells(body)} }

// Mapped returns a Memory that reads and writes the bytes of a file themselves.
func Mapped(file []byte) Memory {
	m := Bare(file[format.HeaderSize:])
	m.pages = unsafe.Slice((*Page)(unsafe.Pointer(unsafe.SliceData(file))), len(file)/format.PageSize)
	return m
}

// Plain returns the cells, or nil if there is an overlay.
func (m *Memory) Plain() []Cell { return m.cells }

// Body returns the cells and the bytes after them, or nil if there is an overlay.
func (m *Memory) Body() []byte { return m.body }

// Read returns cell i, which the caller must not change.
func (m *Memory) Read(i uint64) *Cell {
	if m.overlay == nil {
		return &m.cells[i-1]
	}
	return m.overlay.readCell(i)
}

// Write returns cell i, to be changed.
func (m *Memory) Write(i uint64) *Cell {
	if m.overlay == nil {
		return &m.cells[i-1]
	}
	return m.overlay.writeCell(i)
}

// ReadBytes is Read for n bytes at an offset in the body, all on one page.
func (m *Memory) ReadBytes(off, n uint64) []byte {
	if m.overlay == nil {
		return m.body[off:][:n]
	}
	return m.overlay.ReadBytes(format.HeaderSize+off, n)
}

// WriteBytes is ReadBytes for bytes to be changed.
func (m *Memory) WriteBytes(off, n uint64) []byte {
	if m.overlay == nil {
		return m.body[off:][:n]
	}
	return m.overlay.WriteBytes(format.HeaderSize+off, n)
}

// ReadPage returns a whole page, which the caller must not change.
func (m *Memory) ReadPage(number uint64) *Page {
	if m.overlay == nil {
		return &m.pages[number]
	}
	return m.overlay.readPage(number)
}

// WritePage returns a whole page, to be changed.
func (m *Memory) WritePage(number uint64) *Page {
	if m.overlay == nil {
		return &m.pages[number]
	}
	return m.overlay.writePage(number)
}
