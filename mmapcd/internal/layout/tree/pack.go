package tree

import (
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

const (
	// roomySize is how far a list is filled when more leaves follow it. The sixteenth that is
	// left takes later members by edits. Without it, the first insertion into any leaf of a
	// loaded set would split that leaf.
	roomySize = payloadSize * 15 / 16
	// underfullSize is the size below which a shrinking leaf is joined with a neighbour. It is
	// well below half a page, so that the halves of a split are not joined again at once.
	underfullSize = payloadSize / 4
)

// pack writes the merged words as leaves, which take the place of a stretch.
// appends says that the change ends at or beyond the old members. More is then likely to follow
// there, so the last leaf may start nearly empty, and ascending members fill their leaves.
func (m *merger) pack(p *path, s stretch, appends bool) bool {
	t, old := m.t, m.siblings[s.from:s.to]
	// Without a journal the old leaves must stay as they are until the new ones are complete.
	reused := old
	if !t.editor.IsAtomic() {
		reused = nil
	}
	m.leaves = m.leaves[:0]
	var key uint64
	if len(old) > 0 {
		key = old[0].key
	}
	for words := m.merged; len(words) > 0; {
		next := nextShape(words, appends)
		number, ok := t.pageFor(reused, len(m.leaves))
		if !ok {
			return false
		}
		page := t.mem.WritePage(number)
		members := next.encode(page, words)
		seal(page, number)
		m.leaves = append(m.leaves, child{key, number, members})
		// The gap after a leaf belongs to the next one. If it belonged to this one, which is
		// full, descending insertions into the gap would each start a leaf of their own.
		key, words = words[next.words-1].Last()+1, words[next.words:]
	}
	ok := t.freeFrom(old, min(len(m.leaves), len(reused))) && t.replace(p, 0, m.siblings, s.from, s.to, m.leaves)
	t.storeHeadInPlace()
	return ok
}

// nextShape chooses the first leaf for some words. Unless the change appends, it avoids leaving
// a small remainder, by sharing the words evenly between the last two leaves.
func nextShape(words []layout.Word, appends bool) shape {
	roomy := bestShape(words, roomySize)
	left := len(words) - roomy.words
	if left == 0 || left >= roomy.words {
		return roomy
	}
	if full := bestShape(words, payloadSize); full.words == len(words) {
		return full
	}
	half := len(words) / 2
	if !appends && bestShape(words[half:], payloadSize).words == len(words)-half {
		return bestShape(words[:half], payloadSize)
	}
	return roomy
}

// pageFor takes a step, and returns the page for the nth of the nodes that replace old ones.
func (t *Tree) pageFor(old []child, n int) (number uint64, ok bool) {
	switch {
	case !t.editor.Step():
		return 0, false
	case n >= len(old):
		return t.allocate()
	case !t.isInUse(old[n].page): // a leaf under a fill has not been read
		t.fail(old[n].page, malformed)
		return 0, false
	}
	return old[n].page, true
}

// freeFrom frees the pages of the old nodes from the nth on.
func (t *Tree) freeFrom(old []child, n int) bool {
	for _, c := range old[min(n, len(old)):] {
		if !t.free(c.page) {
			return false
		}
	}
	return true
}
