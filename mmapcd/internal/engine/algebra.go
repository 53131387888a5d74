package engine

import (
	"slices"

	"github.com/cdfile/cdfile/mmapcd/internal/engine/policy"
	"github.com/cdfile/cdfile/mmapcd/internal/engine/query"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// This file changes a set by the result of a query. The caller must not commit after an
// error from these methods, even if Err is nil: a source may have failed, or the result
// may have left the universe, when part of the change was already made.

// Union adds the members of the sources.
func (t *Tx) Union(sources []*Tx) error {
	return t.InsertResult(query.Query{Sets: query.Sets(sources...), Need: 1})
}

// InsertResult adds the result of a query about other sets.
func (t *Tx) InsertResult(q query.Query) error { return t.changeByResult(layout.Set, q) }

// Xor flips the members of each source. selves is how many times t itself was named as a
// source too. Elements outside the universe are no error if they cancel out.
func (t *Tx) Xor(sources []*Tx, selves int) error {
	q := query.Query{Sets: query.Sets(sources...), Need: query.Odd}
	if selves%2 == 0 {
		return t.changeByResult(layout.Toggle, q)
	}
	// The old members cancel out. Naming t twice keeps the query valid without any source.
	q.Sets = append(q.Sets, t, t)
	return t.Assign(q)
}

// Assign makes the result of a query the whole set. t may be among its sets.
func (t *Tx) Assign(q query.Query) error {
	if err := t.reserveResult(q); err != nil {
		return err
	}
	result, err := t.collect(q)
	defer result.close()
	if err != nil {
		return err
	}
	return t.replace(result.words.Len(), result.reader(), nil)
}

// Intersect removes what is missing from any of the sources.
func (t *Tx) Intersect(sources []*Tx) error {
	if len(sources) == 0 {
		return nil
	}
	sets := query.Sets(slices.Concat([]*Tx{t}, sources)...)
	return t.keepOnly(query.Query{Sets: sets, Need: len(sets)})
}

// Subtract removes the members of the sources. selves is as for Xor. For each source, it
// reads the smaller of that and t.
func (t *Tx) Subtract(sources []*Tx, selves int) error {
	if selves > 0 {
		t.Clear()
	}
	var smaller, larger []query.Set
	for _, source := range sources {
		if policy.ShouldDeleteEach(source.Shape(), t.Shape()) {
			smaller = append(smaller, source)
		} else {
			larger = append(larger, source)
		}
	}
	if len(larger) > 0 {
		if err := t.keepOnly(query.Difference(t, larger...)); err != nil {
			return err
		}
	}
	return t.changeByResult(layout.Unset, query.Query{Sets: smaller, Need: 1})
}

// changeByResult applies op to the result of a query about other sets.
func (t *Tx) changeByResult(op layout.Op, q query.Query) error {
	if len(q.Sets) == 0 || t.Err() != nil {
		return t.Err()
	}
	evaluate := q.Into
	if op == layout.Unset {
		evaluate = q.ClippedTo // what is outside the universe is no member anyway
	} else if err := t.reserveResult(q); err != nil {
		return err
	}
	result := evaluate(t)
	defer result.Close()
	next := t.inOwnTerms(result.Next)
	b := bulk{t: t, op: op, wordCount: result.WordsAtMost(), ascending: result.IsAscending()}
	b.from, b.to = result.Bounds()

	// The result may fail at its very end. A transaction that cannot be rolled back must
	// therefore hold all of it before changing anything, which sorting does.
	if t.writer.IsAtomic() && !b.change().ShouldSort() {
		_ = b.applyAsGiven(next)
		return result.Err()
	}
	sorted := b.sort(next)
	defer sorted.close()
	if err := result.Err(); err != nil {
		return err
	}
	return sorted.apply()
}

// inOwnTerms expands the fills of a source, unless the layout takes them as they are.
func (t *Tx) inOwnTerms(next layout.Source) layout.Source {
	if t.sorted != nil {
		return next
	}
	return layout.Expand(next)
}

// reserveResult refuses a result whose fills an unsorted layout has no disk space for. It
// evaluates the query an extra time for that, which costs by the runs and not by their width.
func (t *Tx) reserveResult(q query.Query) error {
	if t.sorted != nil || !q.MayHaveLongRuns() {
		return nil
	}
	result := q.Into(t)
	defer result.Close()
	var members uint64
	for words := result.Next(); words != nil; words = result.Next() {
		members += layout.CountMembers(words)
		for _, word := range words {
			if word.IsFill() && t.Err() == nil {
				t.Fail(t.unsorted.Reserve(word.Lowest(), word.Highest()))
			}
		}
	}
	if err := result.Err(); err != nil {
		return err
	}
	// Fills that fit one by one may not fit together. Each member takes at least a bit.
	_, allocated, err := t.reader.Usage()
	t.Fail(err)
	t.Fail(t.reader.Reserve(int64(members/8) - allocated))
	return t.Err()
}

// keepOnly removes all members but the result of a query, which must be a subset of t.
func (t *Tx) keepOnly(q query.Query) error {
	kept, err := t.collect(q)
	defer kept.close()
	if err != nil || kept.members == t.count {
		return err
	}
	dropped := t.count - kept.members
	if t.canRewrite() && policy.ShouldKeepByRewriting(dropped, t.count) {
		return t.replace(kept.words.Len(), kept.reader(), nil)
	}
	toDelete := query.Merge(t, layout.Unset, kept.reader())
	defer toDelete.Close()
	words := min(dropped, t.Shape().WordsAtMost())
	return bulk{t: t, op: layout.Unset, to: t.last, wordCount: words, ascending: true}.apply(toDelete.Next)
}
