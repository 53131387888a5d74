package tree

import (
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// A branch has three columns: the keys of its children, their counts and their pages.
const (
	maxChildren = payloadSize / (8 + 8 + 4)

	keysAt   = payloadAt
	countsAt = keysAt + 8*maxChildren
	pagesAt  = countsAt + 8*maxChildren
)

// A child is an entry of a branch.
type child struct {
	key     uint64
	page    uint64
	members uint64
}

// A branch is a page of 1 to maxChildren children. The key of its first child is not used:
// that child's bounds start where the branch's own do.
type branch struct {
	page *memory.Page
	n    uint64
}

// branchOn reports false if the page is no branch of that level.
func branchOn(page *memory.Page, level uint64) (branch, bool) {
	n := entriesOf(page)
	return branch{page, n}, kindOf(page) == branchPage && uint64(page[levelAt]) == level && n-1 < maxChildren
}

func (b branch) key(i uint64) uint64     { return b.page.Word(keysAt/8 + i) }
func (b branch) members(i uint64) uint64 { return b.page.Word(countsAt/8 + i) }
func (b branch) childPage(i uint64) uint64 {
	return uint64(le.Uint32(b.page[pagesAt+4*i:]))
}

func (b branch) child(i uint64) child { return child{b.key(i), b.childPage(i), b.members(i)} }

func (b branch) setMembers(i, members uint64) { b.page.SetWord(countsAt/8+i, members) }

func (b branch) setChild(i uint64, c child) {
	b.page.SetWord(keysAt/8+i, c.key)
	b.setMembers(i, c.members)
	le.PutUint32(b.page[pagesAt+4*i:], uint32(c.page))
}

// find returns the child whose bounds have the word at. Each key stands for hundreds of members,
// so if those are spread evenly, interpolation is seldom off by more than one child.
func (b branch) find(at uint64) uint64 {
	last := b.n - 1
	if last > 2 {
		lowest, highest := b.key(1), b.key(last)
		if at-lowest < highest-lowest {
			share := float64(int64(at-lowest)) / float64(int64(highest-lowest))
			i := 1 + uint64(int64(share*float64(int64(last-1))))
			i += layout.OneIf(b.key(i+1) <= at) - layout.OneIf(b.key(i) > at)
			if i-1 < last-1 && b.key(i) <= at && at < b.key(i+1) {
				return i
			}
		}
	}
	return newColumn(b.page, keysAt, 8, 8).bisect(at, 0, b.n)
}

// membersBefore returns the number of members under the first i children.
func (b branch) membersBefore(i uint64) (n uint64) {
	for before := range i {
		n += b.members(before)
	}
	return n
}

// boundsOf returns the bounds of child i, given those of the branch. ok is false if the keys
// leave that child no words among them.
func (b branch) boundsOf(i uint64, own bounds) (_ bounds, ok bool) {
	inner := own
	if i > 0 {
		inner.lo = b.key(i)
	}
	if i+1 < b.n {
		inner.hi = b.key(i+1) - 1
	}
	return inner, own.lo <= inner.lo && inner.lo <= inner.hi && inner.hi <= own.hi
}

// appendChildren appends all children, and gives the first the key lo.
func (b branch) appendChildren(children []child, lo uint64) []child {
	first := len(children)
	for i := range b.n {
		children = append(children, b.child(i))
	}
	children[first].key = lo
	return children
}

func encodeBranch(page *memory.Page, level uint64, children []child) {
	begin(page, branchPage)
	page[levelAt] = byte(level)
	setEntries(page, uint64(len(children)))
	for i, c := range children {
		branch{page: page}.setChild(uint64(i), c)
	}
}

// boundsAmong returns the bounds of one of the children of a branch whose own bounds end with hi.
func boundsAmong(children []child, i int, hi uint64) bounds {
	if i+1 < len(children) {
		hi = children[i+1].key - 1
	}
	return bounds{children[i].key, hi}
}

// totalOf returns the number of members under some children, modulo 2^64.
func totalOf(children []child) (members uint64) {
	for _, c := range children {
		members += c.members
	}
	return members
}
