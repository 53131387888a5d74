package engine

import (
	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/engine/policy"
	"github.com/cdfile/cdfile/mmapcd/internal/engine/query"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// To rewrite a set is to copy the members that it should end up with, clear it, and insert
// them in the order of the layout's plan. That writes each page about once, however
// scattered the change was. It all happens within the one transaction.

// canRewrite reports whether the engine may choose a rewrite to make a change faster. A
// transaction with the InPlace option has no journal, so a crash in the middle of a rewrite
// would lose members that the change was never meant to touch.
func (t *Tx) canRewrite() bool { return t.writer.IsAtomic() }

// A scatterMeter watches how many pages a bulk takes for each word.
type scatterMeter struct {
	bulk
	pagesAtStart uint64 // of this measurement
	firstAt      uint64 // the At of its first word
	wordsDone    uint64 // since then
	wordsLeft    uint64
	resultPages  uint64 // that a rewrite would fill; 0 until it is needed
}

func (b bulk) newScatterMeter() scatterMeter {
	return scatterMeter{bulk: b, pagesAtStart: b.t.writer.PagesBuffered(), wordsLeft: b.wordCount}
}

// rewritingIsCheaper notes that a batch is done. Each time that enough pages have been
// taken, it predicts the rest of the change from them, and starts a new measurement.
func (m *scatterMeter) rewritingIsCheaper(batch []layout.Word) bool {
	t := m.t
	if m.wordsDone == 0 {
		m.firstAt = batch[0].At
	}
	m.wordsDone += uint64(len(batch))
	m.wordsLeft -= min(uint64(len(batch)), m.wordsLeft)
	measured := policy.Measurement{PagesTaken: t.writer.PagesBuffered() - m.pagesAtStart, WordsDone: m.wordsDone, WordsLeft: m.wordsLeft}
	if !policy.CanJudgeChange(measured.PagesTaken, t.writer.Capacity()) {
		return false
	}
	if m.op == layout.Unset && m.ascending {
		// Such a deletion finds its words as it goes. It knows only an upper bound on their
		// number, which for a range of a sparse set is far too high.
		at := batch[len(batch)-1].At
		measured.WordsLeft = min(m.wordsLeft, policy.WordsAhead(m.wordsDone, at-m.firstAt+1, m.to/64-at))
	}
	m.pagesAtStart, m.wordsDone = t.writer.PagesBuffered(), 0
	if m.resultPages == 0 {
		m.resultPages = t.pagesInUse()
		if m.op != layout.Unset {
			m.resultPages += t.layout.Pages(m.from, m.to, m.wordCount)
		}
	}
	return policy.ShouldRewrite(measured.PagesToFinish(m.resultPages, t.writer.Capacity()), m.resultPages)
}

// pagesInUse estimates how many pages hold the members, as the lower of two estimates that
// are both too high. The layout does not know how the members cluster, and the disk space
// includes the pages of former members.
func (t *Tx) pagesInUse() uint64 {
	_, allocated, err := t.reader.Usage()
	t.Fail(err)
	return min(t.Shape().Pages, uint64(allocated)/format.PageSize)
}

// rewrite makes the rest of the change by merging it with the members.
func (b bulk) rewrite(rest layout.Source) error {
	t := b.t
	merged := query.Merge(t, b.op, rest)
	defer merged.Close()
	if t.Err() != nil {
		return t.Err()
	}
	return t.replace(merged.WordsAtMost(), merged.Next, b.progress)
}

// replace makes about n words the whole set. The source must not read the set any more.
// progress is as in a bulk, and may be nil.
func (t *Tx) replace(n uint64, next layout.Source, progress func(words uint64)) error {
	t.Clear()
	return t.refill(n, next, progress)
}

// refill inserts words into a set that has just been cleared. Until it returns, the set
// lacks members that it must not lose, and t.refills keeps it from being committed.
func (t *Tx) refill(n uint64, next layout.Source, progress func(words uint64)) error {
	if t.Err() != nil {
		return t.Err()
	}
	b := bulk{t: t, op: layout.Set, to: t.last, wordCount: n, progress: progress}
	t.refills++
	sorted := b.sort(next)
	defer sorted.close()
	err := sorted.apply()
	t.refills-- // not deferred, so that a panic leaves it raised
	return err
}
