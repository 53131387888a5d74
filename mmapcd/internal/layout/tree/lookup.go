package tree

import (
	"runtime"

	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

func (t *Tree) Lookup() layout.Lookup { return t }

func (t *Tree) Contains(pos uint64) bool {
	var l leaf
	return t.findLeaf(&l, pos/64) && l.contains(pos)
}

// findLeaf is descend for a caller that needs no path. It accepts any word.
func (t *Tree) findLeaf(l *leaf, at uint64) bool {
	if t.head.Height == 0 {
		return false
	}
	number := t.head.Root
	for level := t.head.Height - 1; level > 0; level-- {
		b, ok := t.readBranch(number, level)
		if !ok {
			return false
		}
		i := b.find(at)
		number = b.childPage(i)
		if level == 1 && 0 < i && i < b.n-1 {
			t.touchLeaf(number, b.members(i), bounds{b.key(i), b.key(i+1) - 1}, at)
		}
	}
	return t.readLeaf(l, number)
}

// touchLeaf starts to load the cache lines where a leaf of offsets would have the word at, going
// only by what its parent says of it. The search then finds them on their way, and so waits for
// memory once where it would wait for the header, the first guess and the second in turn.
func (t *Tree) touchLeaf(number, members uint64, within bounds, at uint64) {
	const line = 64
	page := t.pageInUse(number)
	if page == nil {
		return
	}
	size := min(members*widthOf(64*(within.hi-within.lo)), payloadSize)
	share := float64(int64(at-within.lo)) / float64(int64(within.hi-within.lo+1))
	word := (payloadAt + uint64(int64(share*float64(int64(size))))) / 8
	runtime.KeepAlive(page.Word(word) + page.Word(word-line/8) + page.Word(word+line/8) + page.Word(word-2*line/8) + page.Word(word+2*line/8))
}

// Choice returns the highest member, which is the cheapest for Pop to remove. It verifies the
// path, since a damaged leaf would give an element that was never a member.
func (t *Tree) Choice() (pos uint64, ok bool) {
	var p path
	if !t.descendBy(&p, func(b branch) uint64 { return b.n - 1 }) {
		return 0, false
	}
	if number := p.nodes[0].number; t.chosenLeaf.Load() != number {
		for _, n := range p.nodes[:t.head.Height] {
			if !t.isIntact(n.page, n.number) {
				t.fail(n.number, badChecksum)
				return 0, false
			}
		}
		t.chosenLeaf.Store(number)
	}
	pos = p.leaf.highest()
	return pos, pos <= t.last
}
