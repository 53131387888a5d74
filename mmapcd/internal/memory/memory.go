// Package memory is what the dictionary and the pager share: the body of a set,
// some pages of which may be replaced by buffers. It is concrete, so that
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

// A Memory is a body, whose cells are numbered from 1. What an access returns
// is valid until the overlay is next reset.
type Memory struct {
	body    []byte
	cells   []Cell   // the same memory
	overlay *Overlay // nil if all accesses go straight to body
	// Touched counts accesses. It is how tests bound the cost of an operation.
	Touched uint64
}

// Direct returns a Memory that reads and writes body itself.
func Direct(body []byte) Memory { return Memory{body: body, cells: Cells(body)} }

// Plain returns the cells, or nil if there is an overlay.
func (m *Memory) Plain() []Cell { return m.cells }

// Read returns cell i, which the caller must not change.
func (m *Memory) Read(i uint64) *Cell {
	m.Touched++
	if m.overlay == nil {
		return &m.cells[i-1]
	}
	return m.overlay.readCell(i)
}

// Write returns cell i, to be changed.
func (m *Memory) Write(i uint64) *Cell {
	m.Touched++
	if m.overlay == nil {
		return &m.cells[i-1]
	}
	return m.overlay.writeCell(i)
}

// ReadBytes is Read for n bytes at an offset in the body, within what would be
// one cell if the body went on.
func (m *Memory) ReadBytes(off, n uint64) []byte {
	m.Touched++
	if m.overlay == nil {
		return m.body[off:][:n]
	}
	return m.overlay.ReadBytes(format.HeaderSize+off, n)
}

// WriteBytes is ReadBytes for bytes to be changed.
func (m *Memory) WriteBytes(off, n uint64) []byte {
	m.Touched++
	if m.overlay == nil {
		return m.body[off:][:n]
	}
	return m.overlay.WriteBytes(format.HeaderSize+off, n)
}
