package tree

import (
	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// bounds are the words lo … hi.
type bounds struct{ lo, hi uint64 }

// rootBounds returns the bounds of the whole tree.
func (t *Tree) rootBounds() bounds { return bounds{0, t.last / 64} }

// positionsIn returns the positions of the universe that lie within some bounds.
func (t *Tree) positionsIn(b bounds) run { return run{64 * b.lo, min(64*b.hi+63, t.last)} }

// A node is a page on a path.
type node struct {
	number  uint64
	page    *memory.Page // invalid after a step of the editor
	bounds  bounds
	members uint64 // as its parent gives them
	index   uint64 // among its parent's children
}

// A path has a node for each level, from the leaf up to the root.
type path struct {
	nodes [format.MaxTreeHeight]node
	leaf  leaf
}

// isInUse reports whether a number is that of a page in the tree or on the free list.
func (t *Tree) isInUse(number uint64) bool { return number-1 < t.head.Pages-1 }

// pageInUse returns a page that a branch or the head refers to, or nil if there is no such page.
func (t *Tree) pageInUse(number uint64) *memory.Page {
	if !t.isInUse(number) {
		return nil
	}
	return t.mem.ReadPage(number)
}

// readBranch fails the transaction unless the page is a branch of that level.
func (t *Tree) readBranch(number, level uint64) (b branch, ok bool) {
	if page := t.pageInUse(number); page != nil {
		b, ok = branchOn(page, level)
	}
	if !ok {
		t.fail(number, malformed)
	}
	return b, ok
}

// readLeaf fails the transaction unless the page is a leaf.
func (t *Tree) readLeaf(l *leaf, number uint64) bool {
	if page := t.pageInUse(number); page != nil && l.read(page) {
		return true
	}
	t.fail(number, malformed)
	return false
}

// descend finds the path to the leaf whose bounds have the word at. It reports false if the
// tree is empty, or if it has failed the transaction. It verifies no checksum.
func (t *Tree) descend(p *path, at uint64) bool {
	if !t.descendBy(p, func(b branch) uint64 { return b.find(at) }) {
		return false
	}
	// Keys that are out of order can mislead the search, and a caller that goes from one
	// leaf's bounds to the next must always get on.
	if within := p.nodes[0].bounds; at < within.lo || at > within.hi {
		t.fail(p.nodes[0].number, disordered)
		return false
	}
	return true
}

// descendBy is descend with a function that chooses the child of each branch.
func (t *Tree) descendBy(p *path, choose func(branch) uint64) bool {
	if t.head.Height == 0 {
		return false
	}
	next := node{number: t.head.Root, bounds: t.rootBounds(), members: t.head.Members}
	for level := t.head.Height - 1; level > 0; level-- {
		b, ok := t.readBranch(next.number, level)
		if !ok {
			return false
		}
		next.page = b.page
		p.nodes[level] = next
		i := choose(b)
		inner, ok := b.boundsOf(i, next.bounds)
		if !ok {
			t.fail(next.number, disordered)
			return false
		}
		next = node{number: b.childPage(i), bounds: inner, members: b.members(i), index: i}
	}
	if !t.readLeaf(&p.leaf, next.number) {
		return false
	}
	next.page = p.leaf.page
	p.nodes[0] = next
	return true
}

// verifyPath fails the transaction unless all pages of a path are intact.
func (t *Tree) verifyPath(p *path) bool {
	for level := t.head.Height; level > 0; level-- {
		if n := &p.nodes[level-1]; !t.verify(n.page, n.number) {
			return false
		}
	}
	return true
}

// appendVerifiedLeaf reads a child that is a leaf into l, and appends all its words and fills.
// It fails the transaction unless the leaf is intact and agrees with its parent.
func (t *Tree) appendVerifiedLeaf(words []layout.Word, l *leaf, c child, within bounds) (_ []layout.Word, ok bool) {
	if !t.readLeaf(l, c.page) || !t.verify(l.page, c.page) {
		return words, false
	}
	before := len(words)
	words, ok = l.appendAll(words, t.positionsIn(within))
	switch {
	case !ok:
		t.fail(c.page, disordered)
	case layout.CountMembers(words[before:]) != c.members:
		t.fail(c.page, miscounted)
		ok = false
	}
	return words, ok
}
