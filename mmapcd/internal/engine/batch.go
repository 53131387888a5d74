package engine

import (
	"slices"

	"github.com/cdfile/cdfile/mmapcd/internal/engine/policy"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// ContainsMany sets found[n] to whether xs[n] is a member.
func (t *Tx) ContainsMany(xs []uint64, found []bool) {
	if t.layout == nil {
		clear(found[:len(xs)])
		return
	}
	for batch := range slices.Chunk(xs, layout.BatchSize) {
		t.layout.ContainsEach(batch, t.first, found)
		found = found[len(batch):]
	}
}

// ChangeMany inserts or deletes elements, all of them in lo … hi. For an insertion, unless
// added is nil, it sets added[n] to whether xs[n] is new: neither a member before, nor
// earlier in xs.
func (t *Tx) ChangeMany(op layout.Op, xs []uint64, lo, hi uint64, added []bool) error {
	b := bulk{t: t, op: op, from: lo - t.first, to: hi - t.first, wordCount: uint64(len(xs))}
	canWait := t.deferring != nil && op == layout.Set
	if b.change().SuitsAnyOrder() || canWait && (added != nil || policy.SliceShouldWait(b.wordCount, t.layout.Places())) {
		return t.changeInTurn(op, xs, added)
	}
	if added != nil {
		return t.insertSorted(b, xs, added)
	}
	scratch := layout.TakeScratch()
	defer scratch.Release()
	return b.apply(t.wordsOf(xs, scratch, func(_ int, pos uint64) uint64 { return 1 << (pos % 64) }))
}

// wordsOf gives one word for each element. Its Bits are what bitsOf returns for the
// element's index in xs and its position.
func (t *Tx) wordsOf(xs []uint64, scratch *layout.Scratch, bitsOf func(index int, pos uint64) uint64) layout.Source {
	done := 0
	return func() []layout.Word {
		words := scratch.Words[:min(len(xs)-done, layout.BatchWords)]
		for n := range words {
			pos := xs[done] - t.first
			words[n] = layout.Word{At: pos / 64, Bits: bitsOf(done, pos)}
			done++
		}
		return nilIfEmpty(words)
	}
}

// keepsOrder is two bits that insertSorted sets in every word that it gives the sorter.
// They serve two ends:
//
//   - The sorter stores words with a single bit apart from the others, and keeps words
//     with equal keys in their order only among those with several bits.
//   - The sorter takes no word whose Bits are zero. Without these bits, that is what index
//     0 and bit number 0 would give.
const keepsOrder = 3 << 62

// insertSorted inserts in the order of the layout's plan, and still reports on each element.
// In place of members, each word carries an index into xs and the number of a bit through
// the sorter. Repeats stay in their order, so the first of them is the one that is new.
func (t *Tx) insertSorted(b bulk, xs []uint64, added []bool) error {
	scratch := layout.TakeScratch()
	defer scratch.Release()
	sorted := b.sort(t.wordsOf(xs, scratch, func(index int, pos uint64) uint64 { return keepsOrder | uint64(index)<<6 | pos%64 }))
	defer sorted.close()
	t.edit(sorted.plan.Grow)
	for t.Err() == nil {
		words := sorted.sorter.Lowest(scratch.Words[:layout.BatchSize])
		if words == nil {
			break
		}
		elements := scratch.Numbers[:len(words)]
		for n, word := range words {
			elements[n] = t.first + 64*word.At + word.Bits%64
		}
		t.insertBatch(elements, scratch.Answers[:])
		for n, word := range words {
			added[word.Bits&^keepsOrder>>6] = scratch.Answers[n]
		}
	}
	t.Fail(sorted.sorter.Err())
	return t.Err()
}

// changeInTurn applies the elements in the order given. changed may be nil.
func (t *Tx) changeInTurn(op layout.Op, xs []uint64, changed []bool) error {
	scratch := layout.TakeScratch()
	defer scratch.Release()
	for batch := range slices.Chunk(xs, layout.BatchSize) {
		answers := scratch.Answers[:]
		if len(changed) > 0 {
			answers, changed = changed, changed[len(batch):]
		}
		if op == layout.Set {
			t.insertBatch(batch, answers)
		} else {
			t.deleteBatch(batch, answers, &scratch.Words)
		}
		if t.Err() != nil {
			break
		}
	}
	return t.Err()
}

func (t *Tx) insertBatch(xs []uint64, added []bool) {
	if !t.begin() {
		return
	}
	change := t.layout.InsertEach(xs, t.first, added)
	t.count += change
	for at := 0; t.seeks.index != nil && at < len(xs); at++ {
		t.noteOccupied((xs[at] - t.first) / 64)
	}
	_ = t.end()
}

// deleteBatch looks the elements up first, so that it buffers no page for one that is no
// member. It sets found[n] for every repeat of a member, and not only for the first.
func (t *Tx) deleteBatch(xs []uint64, found []bool, scratch *layout.Words) {
	t.ContainsMany(xs, found)
	words := scratch[:0]
	for n, x := range xs {
		if found[n] {
			words = append(words, layout.WordOf(x-t.first))
		}
	}
	_ = t.apply(layout.Unset, words)
}
