// Package format encodes and decodes the bytes of a set file: the header, the
// geometry of the body and the journal. It does no I/O. Version 1 is the direct
// layout, and version 4 the packed one, a tree. Versions 2 and 3 are the packed
// layout of earlier releases, a hash table. [Identify] tells them apart.
//
// Programs that keep a set use package mmapcd; this one is for tools that
// look inside a file. The layout is described in docs/format.md.
package format

const (
	// HeaderSize is the length of the header; the first cell follows it.
	HeaderSize = 64
	// CellSize is the length of a cell in bytes.
	CellSize = 32
	// CellBits is the number of elements that a cell stands for.
	CellBits = 8 * CellSize
	// PageSize is the unit that the journal is aligned to, on every system.
	PageSize = 4096
)

// BodySize returns the length of the n+1 bits that hold a set of n possible
// elements.
func BodySize(n uint64) uint64 { return n/8 + 1 }

// FileSize returns the length of a file of n possible elements without a
// journal.
func FileSize(n uint64) int64 { return int64(HeaderSize + BodySize(n)) }

// JournalOffset returns where the journal of such a file starts: at the first
// page boundary that is not inside the body.
func JournalOffset(n uint64) int64 { return (FileSize(n) + PageSize - 1) &^ (PageSize - 1) }
