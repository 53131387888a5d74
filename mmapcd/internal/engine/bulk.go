package engine

import (
	"github.com/cdfile/cdfile/mmapcd/internal/engine/policy"
	"github.com/cdfile/cdfile/mmapcd/internal/engine/sorter"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// A bulk is a change to any number of words: a load, a range, or the result of a query.
//
// The simple way is to apply the words as they come. That fails once the changed pages
// outgrow memory: a page that has been spilled is read and written again for each later
// word on it. So a bulk has two defences.
//
//  1. Unless the words are few or already in the file's order, it sorts them into the
//     order of the layout's plan, which visits each page about once.
//  2. While it applies them, it counts the pages that they take. Some changes scatter even
//     when sorted, such as deletions from a hash table. If finishing would cost more than
//     writing the whole set afresh, it does that instead; see rewrite.go.
//
// A sorted layout needs only the first defence, since it merges ascending words in one pass.
// Its bulks may have fills.
type bulk struct {
	t         *Tx
	op        layout.Op
	from, to  uint64 // bounds of its positions
	wordCount uint64 // an estimate, which may be too high
	// ascending is set if the words come in order of position. For an insertion into an
	// unsorted layout it is enough that they come in long ascending runs.
	ascending bool
	// onePass is set if the words are sorted and the set was empty. The change then never
	// returns to a page that it has left, and rewriting could not do better.
	onePass bool
	// progress, if set, is called with the number of words in each batch that is done.
	progress func(words uint64)
}

// InsertWords adds about n words of a set with the same universe. They may be in any order,
// unless ascending is set. Only a sorted layout takes fills.
func (t *Tx) InsertWords(n uint64, ascending bool, next layout.Source) error {
	return bulk{t: t, op: layout.Set, to: t.last, wordCount: n, ascending: ascending}.apply(next)
}

// change describes the bulk to package policy.
func (b bulk) change() policy.Change {
	return policy.Change{
		Words:       b.wordCount,
		Pages:       b.t.layout.Pages(b.from, b.to, b.wordCount),
		Capacity:    b.t.writer.Capacity(),
		InFileOrder: b.ascending && (b.t.traits.Flat || b.t.traits.Sorted),
		MustAscend:  b.t.traits.Sorted,
	}
}

// apply makes the change.
func (b bulk) apply(next layout.Source) error {
	if !b.change().ShouldSort() {
		return b.applyAsGiven(next)
	}
	sorted := b.sort(next)
	defer sorted.close()
	return sorted.apply()
}

// applyAsGiven applies each batch before it takes the next.
func (b bulk) applyAsGiven(next layout.Source) error {
	if b.t.sorted != nil {
		return b.merge(next)
	}
	t, meter := b.t, b.newScatterMeter()
	for words := next(); words != nil; words = next() {
		if b.onePass {
			t.writer.SpillEarly()
		}
		err := t.apply(b.op, words)
		if b.progress != nil {
			b.progress(uint64(len(words)))
		}
		if err != nil {
			return err
		}
		if !b.onePass && t.canRewrite() && meter.rewritingIsCheaper(words) {
			return b.rewrite(next)
		}
	}
	return t.Err()
}

// merge gives ascending words and fills to a sorted layout.
func (b bulk) merge(next layout.Source) error {
	t, onePass := b.t, b.t.count == 0
	t.edit(func() {
		t.count += t.sorted.Merge(b.op, func() []layout.Word {
			words := next()
			if onePass {
				t.writer.SpillEarly()
			}
			if b.progress != nil {
				b.progress(uint64(len(words)))
			}
			return words
		})
	})
	return t.Err()
}

// A sortedBulk has taken all its words, and has not changed the set yet.
type sortedBulk struct {
	bulk
	plan   layout.Plan
	sorter *sorter.Sorter
}

// sort reads the source to its end. It must be followed by close.
func (b bulk) sort(next layout.Source) sortedBulk {
	var plan layout.Plan = layout.Ascending{From: b.from, To: b.to}
	if b.t.unsorted != nil {
		plan = b.t.unsorted.Plan(b.from, b.to, b.wordCount, policy.PartPages(b.t.writer.Capacity()))
	}
	s := b.t.newSorter(plan.Order())
	for words := next(); words != nil && s.Err() == nil; words = next() {
		if b.op != layout.Unset {
			plan.Expect(words)
		}
		s.Add(words)
	}
	b.t.Fail(s.Err())
	b.wordCount, b.ascending = s.Len(), false
	return sortedBulk{b, plan, s}
}

func (s sortedBulk) close() { s.t.Fail(s.sorter.Close()) }

func (s sortedBulk) apply() error {
	t, scratch := s.t, layout.TakeScratch()
	defer scratch.Release()
	t.edit(s.plan.Grow)
	s.onePass = t.count == 0
	return s.applyAsGiven(func() []layout.Word {
		defer func() { t.Fail(s.sorter.Err()) }()
		if s.plan.TopIsDue(s.sorter.HighestKey()) {
			return s.sorter.Highest(scratch.Words[:layout.BatchSize])
		}
		return s.sorter.Lowest(scratch.Words[:layout.BatchSize])
	})
}

func (t *Tx) newSorter(order layout.Order) *sorter.Sorter {
	return sorter.New(order, t.Shape().SorterMemory())
}
