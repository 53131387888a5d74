// Package tree is the packed layout, format version 4: a B+tree of pages with compressed
// leaves. docs/format.md has its bytes.
//
//	leaf     a page of members, in one of three forms: offsets, runs or bits
//	branch   a page that lists its children
//	child    an entry of a branch: a key, a page number, and the members under that page
//	key      the lowest word that may be under a child; a word is 64 positions
//	bounds   the words from a child's key up to the next child's
//	level    how far a page is above the leaves, which are at level 0
//	path     the pages from the root down to one leaf
//
// These invariants hold between two calls:
//
//  1. All leaves are at the same depth. No leaf and no branch is empty.
//  2. The members of a leaf are ascending, and lie within the bounds of every child on its
//     path. So a word is never divided between two leaves.
//  3. Each child has the exact number of members under it, and the head has their total.
//  4. Each page below head.Pages, except page 0, is either in the tree or on the free list,
//     once. Whatever lies beyond means nothing, so resetting the head clears the set.
//  5. Each page of the tree matches its checksum, unless this transaction has opened it;
//     see checksum.go.
//
// A small change edits a leaf where it is (edit.go). Any other change decodes some
// neighbouring leaves, merges the change into their words, and packs the result into new
// leaves (merge.go and pack.go), which then take the place of the old ones (replace.go).
//
// Every method is safe on any bytes, since a lock-free reader may see a commit half done.
// A descent is bounded by the height, and checks each page number and each length.
package tree

import (
	"encoding/binary"
	"fmt"
	"sync/atomic"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// A Tree is a [layout.Layout] that is [layout.Sorted].
type Tree struct {
	head   format.TreeHead
	last   uint64 // the highest position
	mem    *memory.Memory
	file   layout.File
	editor layout.Editor

	checked checkedPages
	opened  openedPages
	// chosenLeaf is the page whose path Choice has verified. Goroutines may share Choice,
	// so it cannot use checked.
	chosenLeaf atomic.Uint64

	prefetched   uint64 // the branch whose leaves were last prefetched
	hasReadAhead bool   // ReadAhead has been called
}

var _ layout.Sorted = (*Tree)(nil)

var le = binary.LittleEndian

// Open takes up a set of the positions 0 … last, and makes the checks that take
// constant time. If they fail, the result is good only for Clear and Repair.
func Open(file layout.File, last uint64) (layout.Layout, error) {
	t := &Tree{head: emptyHead, last: last, mem: file.Memory(), file: file}
	head, err := t.readHead(format.TreeHeadOffset)
	if err != nil {
		return t, err
	}
	t.head = head
	return t, t.checkCount(file.Count())
}

func (t *Tree) checkCount(count uint64) error {
	if count != t.head.Members {
		return fmt.Errorf("%w: the count is %d, but the tree has %d members", format.ErrCorrupt, count, t.head.Members)
	}
	return nil
}

var emptyHead = format.TreeHead{Pages: 1}

// readHead decodes one copy of the head, and checks it against the file.
func (t *Tree) readHead(off int) (format.TreeHead, error) {
	h, ok := format.DecodeTreeHead([format.TreeHeadSize]byte(t.mem.ReadPage(0)[off:]))
	if !ok {
		return h, fmt.Errorf("%w: the head of the tree does not match its checksum", format.ErrCorrupt)
	}
	fitsFile := h.Pages <= t.filePages() && max(h.Root, h.FreeList, h.FreePages) < h.Pages
	isEmpty := h.Members == 0
	if !fitsFile || h.Height > format.MaxTreeHeight || isEmpty != (h.Root == 0) || isEmpty != (h.Height == 0) {
		return h, fmt.Errorf("%w: a tree of %d levels and %d pages does not fit %d bytes", format.ErrCorrupt, h.Height, h.Pages, t.file.Size())
	}
	return h, nil
}

// putHead writes both copies of a head into the first page of a file.
func putHead(firstPage []byte, head format.TreeHead) {
	encoded := head.Encode()
	copy(firstPage[format.TreeHeadOffset:], encoded[:])
	copy(firstPage[format.SpareTreeHeadOffset:], encoded[:])
}

func (t *Tree) storeHead() { putHead(t.mem.WritePage(0)[:], t.head) }

// Empty returns the start of the body of an empty set, and the file's length.
func Empty() (start []byte, size int64) {
	size = minFilePages * format.PageSize
	page := make([]byte, format.SpareTreeHeadOffset+format.TreeHeadSize)
	le.PutUint64(page[format.PackedLengthOffset:], format.EncodeLength(size))
	putHead(page, emptyHead)
	return page[format.HeaderSize:], size
}

func (t *Tree) filePages() uint64 { return uint64(t.file.Size()) / format.PageSize }

// livePages returns the number of leaves and branches.
func (t *Tree) livePages() uint64 { return t.head.Pages - 1 - t.head.FreePages }

func (t *Tree) Traits() layout.Traits { return layout.Traits{Sorted: true} }

func (t *Tree) Places() uint64 { return min(t.head.Members, t.livePages()*maxLeafWords) }

// Pages counts the leaves that n scattered words reach, and those that they would fill.
func (t *Tree) Pages(_, _, n uint64) uint64 { return min(n, t.livePages()+n/minListEntries) }

// fail spoils the transaction because of what a page holds.
func (t *Tree) fail(page uint64, problem string) { t.file.Fail(errPage(page, problem)) }

func errPage(page uint64, problem string) error {
	return fmt.Errorf("%w: page %d %s", format.ErrCorrupt, page, problem)
}

// The problems that a page can have.
const (
	malformed   = "is not the kind of page that belongs there"
	disordered  = "has entries that are out of order, or outside its bounds"
	miscounted  = "does not hold the number of members that it should"
	badChecksum = "does not match its checksum"
)
