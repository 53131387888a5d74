// Package memory is what the dictionary and the pager share: an array of
// bytes, some pages of which may be replaced by buffers. It is concrete, so
// that reaching a cell costs no call through an interface.
package memory

import (
	"encoding/binary"

	"github.com/cdfile/cdfile/format"
)

// A Cell is four little-endian words, at any alignment.
type Cell [format.CellSize]byte

// Word returns word w of 0…3.
func (c *Cell) Word(w uint64) uint64 { return binary.LittleEndian.Uint64(c[w%4*8:]) }

// SetWord replaces word w of 0…3.
func (c *Cell) SetWord(w, x uint64) { binary.LittleEndian.PutUint64(c[w%4*8:], x) }

// A Memory is addressed by byte offset. No access may cross a page boundary,
// and what an access returns is valid until the overlay is next reset.
type Memory struct {
	base    []byte
	overlay *Overlay // nil if all accesses go straight to base
	// Touched counts accesses. It is how tests bound the cost of an operation.
	Touched uint64
}

// Direct returns a Memory that reads and writes base itself.
func Direct(base []byte) Memory { return Memory{base: base} }

// Read returns the cell at off, which the caller must not change.
func (m *Memory) Read(off uint64) *Cell {
	m.Touched++
	if m.overlay == nil {
		return (*Cell)(m.base[off:])
	}
	return m.overlay.readCell(off)
}

// Write returns the cell at off, to be changed.
func (m *Memory) Write(off uint64) *Cell {
	m.Touched++
	if m.overlay == nil {
		return (*Cell)(m.base[off:])
	}
	return m.overlay.writeCell(off)
}

// ReadBytes is Read for the n bytes at off, which need not make up a cell.
func (m *Memory) ReadBytes(off, n uint64) []byte {
	m.Touched++
	if m.overlay != nil {
		if page := m.overlay.readPage(off / format.PageSize); page != nil {
			return page[off%format.PageSize:][:n]
		}
	}
	return m.base[off:][:n]
}

// WriteBytes is Write for the n bytes at off.
func (m *Memory) WriteBytes(off, n uint64) []byte {
	m.Touched++
	if m.overlay != nil {
		return m.overlay.writePage(off / format.PageSize)[off%format.PageSize:][:n]
	}
	return m.base[off:][:n]
}
