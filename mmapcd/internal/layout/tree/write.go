package tree

import "github.com/cdfile/cdfile/mmapcd/internal/layout"

func (t *Tree) SetEditor(e layout.Editor) { t.editor = e }

func (t *Tree) Insert(pos uint64) bool {
	before := t.head.Members
	t.change(layout.Set, layout.WordOf(pos))
	return t.head.Members != before
}

// InsertEach looks the elements up together first, which brings their leaves into the cache.
func (t *Tree) InsertEach(xs []uint64, first uint64, added []bool) uint64 {
	before := t.head.Members
	t.ContainsEach(xs, first, added)
	for n, x := range xs {
		added[n] = !added[n] && t.Insert(x-first)
	}
	return t.head.Members - before
}

func (t *Tree) Apply(op layout.Op, words []layout.Word) uint64 {
	before := t.head.Members
	for _, word := range words {
		t.change(op, word)
	}
	return t.head.Members - before
}

func (t *Tree) Pop() (pos uint64, ok bool) {
	pos, ok = t.Choice()
	before := t.head.Members
	if ok {
		t.change(layout.Unset, layout.WordOf(pos))
	}
	return pos, t.head.Members != before
}

// change applies op to one word.
func (t *Tree) change(op layout.Op, word layout.Word) {
	var p path
	if !t.descend(&p, word.At) && t.head.Height > 0 {
		return
	}
	if t.head.Height > 0 && t.edit(&p, op, word) {
		return
	}
	m := t.newMerger(op)
	defer m.release()
	m.changes = append(m.changes, word)
	m.repack(&p, m.changes)
}

// Clear leaves the file as long as it is, since cutting it would cost by its length.
func (t *Tree) Clear() {
	if t.resize(t.filePages()) { // the stored length may be damaged
		t.head, t.checked = emptyHead, checkedPages{}
		t.storeHead()
	}
}

func (t *Tree) Finish(count uint64) error {
	t.Seal()
	t.storeHead()
	return t.checkCount(count)
}
