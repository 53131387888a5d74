// Package hashed is the packed layout of format versions 2 and 3. It is kept so that
// existing files stay readable and writable; new packed sets are trees. It is Briggs and
// Torczon's sparse set, with a hash index in place of their universe-sized array.
//
//  1. The entries 0 … Entries-1 are the nonzero words of the set, each once, in
//     no order. A cell is one word, and its place is the number of its entry.
//  2. The index pages 0 … IndexPages-1 have one slot for each entry. Its key's
//     tag says on which page, and where the search for it starts.
//  3. Whatever lies beyond those entries and pages means nothing.
//
// So the last entry gives Choice, and resetting both numbers clears the set.
// Every method is safe on any entries and slots, as long as both numbers fit
// the file.
package hashed

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"math/rand/v2"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// entriesPerPage is the load at which the index grows. A page has 512 slots,
// and one that is due to split holds twice the average.
const entriesPerPage = format.GroupEntries / format.GroupIndexPages

// A Table is a [layout.Layout].
type Table struct {
	head         format.Table
	pageMask     uint64 // the fewest low bits that can name every index page
	groups       uint64 // the groups of pages that the file has
	last         uint64 // the highest position
	mem          *memory.Memory
	file         layout.File
	editor       layout.Editor
	hasReadAhead bool   // ReadAhead has been called
	fetched      uint64 // keeps the compiler from dropping loads that only warm the cache
}

// Open takes up a set of the positions 0 … last, and makes the checks that take
// constant time. If they fail, the result is good only for Clear and Repair.
func Open(file layout.File, last uint64) (layout.Layout, error) {
	t := &Table{last: last, mem: file.Memory(), file: file}
	t.groups, _ = format.Segment(uint64((file.Size() - format.PageSize) / (format.PackedSize(1) - format.PageSize)))
	return t, t.readHead()
}

// readHead decodes the table's sizes from the first page, and checks them against the file.
func (t *Table) readHead() error {
	head, ok := format.DecodeTable([format.TableSize]byte(t.mem.ReadPage(0)[format.TableOffset:]), t.file.Count())
	t.head = head
	t.setIndexPages(head.IndexPages)
	switch {
	case !ok:
		return fmt.Errorf("%w: the count and the table's sizes do not match their checksum", format.ErrCorrupt)
	case t.file.Size() != format.PackedSize(t.groups) || head.Entries > t.maxEntries() || head.IndexPages-1 >= t.groups*format.GroupIndexPages:
		return fmt.Errorf("%w: %d entries and %d index pages do not fit %d bytes", format.ErrCorrupt, head.Entries, head.IndexPages, t.file.Size())
	}
	return t.checkCount(t.file.Count())
}

// maxEntries returns how many entries the file can hold without growing.
func (t *Table) maxEntries() uint64 { return min(t.groups*format.GroupEntries, format.MaxEntries) }

func (t *Table) checkCount(count uint64) error {
	if count < t.head.Entries || count > 64*t.head.Entries {
		return fmt.Errorf("%w: the count of %d members does not fit %d entries", format.ErrCorrupt, count, t.head.Entries)
	}
	return nil
}

func emptyHead() format.Table { return format.Table{Seed: rand.Uint64(), IndexPages: 1} }

// Empty returns the start of the body of an empty set, and the file's length.
func Empty() (start []byte, size int64) {
	size = format.PackedSize(1)
	head := emptyHead().Encode(0)
	start = make([]byte, format.PackedLengthOffset-format.HeaderSize)
	return append(binary.LittleEndian.AppendUint64(start, format.EncodeLength(size)), head[:]...), size
}

func (t *Table) Traits() layout.Traits { return layout.Traits{MissesPerWord: 1, PlacesPerMiss: 512} }

func (t *Table) setIndexPages(n uint64) {
	t.head.IndexPages, t.pageMask = n, 1<<bits.Len64(n-1)-1
}

func (t *Table) entry(e uint64) layout.Word {
	off := format.EntryOffset(e)
	page := t.mem.ReadPage(off / format.PageSize)
	return layout.Word{At: page.Word(off / 8), Bits: page.Word(off/8 + 1)}
}

func (t *Table) setEntry(e uint64, word layout.Word) {
	off := format.EntryOffset(e)
	page := t.mem.WritePage(off / format.PageSize)
	page.SetWord(off/8, word.At)
	page.SetWord(off/8+1, word.Bits)
}

// positionsIn returns the bits of a word that stand for positions.
func (t *Table) positionsIn(at uint64) uint64 { return layout.Mask(at, 0, t.last) }

// isSound reports whether a word may be an entry.
func (t *Table) isSound(word layout.Word) bool {
	return word.Bits != 0 && word.Bits&^t.positionsIn(word.At) == 0
}

func errBadEntry(e uint64) error {
	return fmt.Errorf("%w: entry %d is empty, or outside the universe", format.ErrCorrupt, e)
}

func errBadIndex(e uint64) error {
	return fmt.Errorf("%w: the index does not lead to entry %d", format.ErrCorrupt, e)
}
