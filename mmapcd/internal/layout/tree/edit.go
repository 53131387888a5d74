package tree

import (
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// An edit changes one word of a leaf where it is, and leaves the leaf's form and widths as they
// are. That spares decoding and encoding all its other entries. It is refused if the result
// does not fit, and at the moment when the leaf becomes worth joining with a neighbour.

// edit applies op to a word of a path's leaf. It reports false, and changes nothing, if the
// leaf has to be packed again instead. If it fails the transaction it reports true, so that
// the caller does not go on to pack the leaf.
func (t *Tree) edit(p *path, op layout.Op, word layout.Word) (done bool) {
	l := &p.leaf
	before := l.word(word.At)
	after := op.Apply(before, word.Bits)
	if after == before || !t.verifyPath(p) {
		return true
	}
	change := layout.PopCount(after) - layout.PopCount(before)
	members := p.nodes[0].members + change
	if members == 0 || t.head.Members+change == 0 { // an empty leaf, or a set with 2^64 members
		return false
	}
	if l.form == bitsLeaf {
		done = t.editBitmap(p, layout.Word{At: word.At, Bits: after}, members)
	} else if flipped := (layout.Word{At: word.At, Bits: before ^ after}); flipped.Count() == 1 {
		done = t.editList(p, flipped.Lowest(), after > before)
	}
	if done {
		t.addMembers(p, 0, change)
	}
	return done
}

// addMembers adds to the count of a path's node at some level, and to all counts above it.
func (t *Tree) addMembers(p *path, level, change uint64) {
	for ; level+1 < t.head.Height; level++ {
		n := &p.nodes[level]
		n.members += change
		branch{page: t.open(p.nodes[level+1].number)}.setMembers(n.index, n.members)
	}
	p.nodes[level].members += change
	t.head.Members += change
}

// A bitmap with fewer than sparseBitmap members would be underfull as a leaf of offsets, which
// takes two bytes for each.
const sparseBitmap = underfullSize / 2

// editBitmap stores a word, after which the leaf has so many members.
func (t *Tree) editBitmap(p *path, word layout.Word, members uint64) bool {
	l, i := &p.leaf, word.At-p.leaf.base/64
	within := p.nodes[0].bounds
	isFull := members == 64*min(within.hi-within.lo+1, bitmapWords) // and so a single run
	if i >= bitmapWords || isFull || members < sparseBitmap && p.nodes[0].members >= sparseBitmap {
		return false
	}
	l.page = t.open(p.nodes[0].number)
	l.page.SetWord(payloadAt/8+i, word.Bits)
	l.n = max(l.n, i+1)
	for l.n > 1 && l.entryBits(l.n-1) == 0 {
		l.n--
	}
	setEntries(l.page, l.n)
	return true
}

// editList adds a position that is no member, or removes one that is.
func (t *Tree) editList(p *path, pos uint64, adding bool) bool {
	l := &p.leaf
	after := l.runsUpTo(pos) // the entry after pos
	if adding {
		i, j, joined := after, after, run{pos, pos}
		if l.form == runsLeaf && i > 0 && l.run(i-1).last == pos-1 {
			i--
			joined.first = l.run(i).first
		}
		if l.form == runsLeaf && j < l.n && l.run(j).first == pos+1 {
			joined.last = l.run(j).last
			j++
		}
		return t.replaceRuns(p, i, j, joined)
	}
	if after == 0 {
		return false // the leaf is out of order, which decoding it will report
	}
	old, left := l.run(after-1), make([]run, 0, 2)
	if old.first < pos {
		left = append(left, run{old.first, pos - 1})
	}
	if pos < old.last {
		left = append(left, run{pos + 1, old.last})
	}
	return t.replaceRuns(p, after-1, after, left...)
}

// replaceRuns puts some runs in the place of the entries i … j-1 of a list, if they fit.
func (t *Tree) replaceRuns(p *path, i, j uint64, runs ...run) bool {
	l := &p.leaf
	n, stride := l.n-(j-i)+uint64(len(runs)), l.stride()
	if n == 0 || n*stride > payloadSize || n*stride < underfullSize && l.size() >= underfullSize {
		return false
	}
	for _, r := range runs {
		if r.first < l.base || r.first-l.base > maxOfWidth(l.startWidth) || r.last-r.first > maxOfWidth(l.lengthWidth) {
			return false
		}
	}
	if n == l.n || j == l.n || t.editor.IsAtomic() {
		l.page = t.open(p.nodes[0].number)
		l.splice(i, j, runs)
		return true
	}
	// Entries have to move. Without a journal a crash in the middle would garble the leaf,
	// so they move in a copy of it.
	if old, ok := t.copyLeaf(p); ok {
		l.splice(i, j, runs)
		t.free(old)
	}
	return true
}

// splice is replaceRuns for a list that is open, and runs that fit.
func (l *leaf) splice(i, j uint64, runs []run) {
	n, stride, payload := l.n-(j-i)+uint64(len(runs)), l.stride(), l.page[payloadAt:]
	if n != l.n {
		copy(payload[(i+uint64(len(runs)))*stride:], payload[j*stride:l.n*stride])
	}
	for at, r := range runs {
		l.starts().set(i+uint64(at), r.first-l.base)
		if l.form == runsLeaf {
			l.lengths().set(i+uint64(at), r.last-r.first)
		}
	}
	setEntries(l.page, n)
	clear(payload[min(n, l.n)*stride : l.n*stride])
	l.n = n
	l.page.SetWord(topAt/8, l.starts().at(n-1))
}

// copyLeaf puts an open copy of a path's leaf in its place, and returns the page of the original,
// which the caller must free.
func (t *Tree) copyLeaf(p *path) (old uint64, ok bool) {
	n := &p.nodes[0]
	number, ok := t.allocate()
	if !ok {
		return 0, false
	}
	page := t.mem.WritePage(number)
	*page = *t.mem.ReadPage(n.number)
	le.PutUint32(page[openMarkAt:], 0) // so that opening it notes the new page
	if t.head.Height == 1 {
		t.head.Root = number
	} else {
		branch{page: t.open(p.nodes[1].number)}.setChild(n.index, child{n.bounds.lo, number, n.members})
	}
	old, n.number, n.page = n.number, number, t.open(number)
	p.leaf.page = n.page
	return old, true
}
