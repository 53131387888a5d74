package tree

import (
	"fmt"
	"slices"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
)

// minChildren is the number below which a shrinking branch is joined with a neighbour. Only
// branches at the right edge of the tree stay smaller. So a file runs out of page numbers
// before its tree reaches format.MaxTreeHeight levels.
const minChildren = maxChildren / 4

// The root is treated as the only child of an imaginary branch above it. When that branch gets
// more children it becomes real, and the tree is one level higher.

// parentBounds returns the bounds of the parent of a path's node.
func (t *Tree) parentBounds(p *path, level uint64) bounds {
	if level+1 >= t.head.Height {
		return t.rootBounds()
	}
	return p.nodes[level+1].bounds
}

// appendSiblings appends the children of the parent of a verified path's node.
func (t *Tree) appendSiblings(siblings []child, p *path, level uint64) []child {
	switch {
	case t.head.Height == 0:
		return siblings
	case level+1 == t.head.Height:
		return append(siblings, child{0, t.head.Root, t.head.Members})
	}
	parent := &p.nodes[level+1]
	b, _ := branchOn(t.mem.ReadPage(parent.number), level+1)
	b.n = min(max(b.n, 1), maxChildren) // a page that could not be read again is all zeros
	return b.appendChildren(siblings, parent.bounds.lo)
}

// replace puts new nodes in the place of siblings[from:to], where siblings are the children of
// the parent of a path's node at some level. It splits, joins and frees the branches above as
// needed. It reports false if it has failed the transaction.
func (t *Tree) replace(p *path, level uint64, siblings []child, from, to int, nodes []child) bool {
	if level+1 >= t.head.Height {
		return t.replaceRoot(level, nodes)
	}
	parent := &p.nodes[level+1]
	if len(nodes) == to-from {
		b := branch{page: t.open(parent.number)}
		for n, c := range nodes {
			b.setChild(uint64(from+n), c)
		}
		t.addMembers(p, level+1, totalOf(nodes)-totalOf(siblings[from:to]))
		return true
	}

	children := slices.Concat(siblings[:from], nodes, siblings[to:])
	if len(children) > 0 {
		children[0].key = parent.bounds.lo
	}
	appends := to == len(siblings) && parent.bounds.hi == t.rootBounds().hi && len(children) > len(siblings)
	uncles := t.appendSiblings(nil, p, level+1)
	from, to = int(parent.index), int(parent.index)+1
	if 0 < len(children) && len(children) < min(minChildren, len(siblings)) && len(uncles) > 1 {
		var ok bool
		if from > 0 {
			from--
			var before []child
			before, ok = t.childrenOf(uncles[from], level+1)
			children = append(before, children...)
		} else {
			var after []child
			after, ok = t.childrenOf(uncles[to], level+1)
			children = append(children, after...)
			to++
		}
		if !ok {
			return false
		}
	}
	branches, ok := t.writeBranches(uncles[from:to], level+1, children, appends)
	return ok && t.replace(p, level+1, uncles, from, to, branches)
}

// childrenOf verifies and decodes a branch.
func (t *Tree) childrenOf(c child, level uint64) ([]child, bool) {
	b, ok := t.readBranch(c.page, level)
	if !ok || !t.verify(b.page, c.page) {
		return nil, false
	}
	return b.appendChildren(nil, c.key), true
}

// writeBranches stores children in as few branches as they fit, on the pages of the old ones.
// It shares them evenly, unless they grow at the right edge of the tree, where more will follow.
func (t *Tree) writeBranches(old []child, level uint64, children []child, appends bool) (branches []child, ok bool) {
	for len(children) > 0 {
		needed := (len(children) + maxChildren - 1) / maxChildren
		own := children[:len(children)/needed]
		if appends {
			own = children[:min(len(children), maxChildren)]
		}
		number, ok := t.pageFor(old, len(branches))
		if !ok {
			return nil, false
		}
		page := t.mem.WritePage(number)
		encodeBranch(page, level, own)
		seal(page, number)
		branches, children = append(branches, child{own[0].key, number, totalOf(own)}), children[len(own):]
	}
	return branches, t.freeFrom(old, len(branches))
}

// replaceRoot makes some nodes of a level the whole tree.
func (t *Tree) replaceRoot(level uint64, nodes []child) (ok bool) {
	if len(nodes) == 0 {
		t.head = emptyHead // which frees every page
		return true
	}
	for ; len(nodes) > 1; level++ {
		if level+1 == format.MaxTreeHeight {
			t.file.Fail(fmt.Errorf("a packed set has at most %d levels: %w", format.MaxTreeHeight, osfile.ErrNoSpace))
			return false
		}
		if nodes, ok = t.writeBranches(nil, level+1, nodes, true); !ok {
			return false
		}
	}
	root := nodes[0]
	for ; level > 0; level-- {
		children, ok := t.childrenOf(root, level)
		if !ok {
			return false
		}
		if len(children) > 1 {
			break
		}
		if !t.free(root.page) {
			return false
		}
		root = children[0]
	}
	t.head.Root, t.head.Height, t.head.Members = root.page, level+1, root.members
	return true
}
