package engine

import (
	"math"
	"math/bits"
	"slices"

	"github.com/cdfile/cdfile/mmapcd/internal/engine/policy"
	"github.com/cdfile/cdfile/mmapcd/internal/engine/spool"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
)

// A Load is elements and ranges that wait for a transaction. It knows no set,
// so that filling it holds no lock.
type Load struct {
	// Progress, if set, is told how much of the work is done.
	Progress func(done, total uint64)

	spool  *spool.Spool  // nil once it is closed
	words  spool.Words   // in which element x is bit x
	latest []layout.Word // not yet in words; the next element may fall into the last of them
	ranges spool.List    // a range is two numbers
	lo, hi uint64        // the smallest and the largest element

	rangeCount uint64
	rangeWords uint64 // that the ranges cover
}

// NewLoad returns an empty load.
func NewLoad(memoryLimit int64) Load {
	return Load{spool: spool.New(spool.ListsPerWords+1, policy.SpoolMemory(memoryLimit)), lo: math.MaxUint64}
}

// Err returns the reason why the load is of no use, if there is one.
func (l *Load) Err() error {
	if l.spool == nil {
		return pager.ErrClosed
	}
	return l.spool.Err()
}

// Close frees the load's memory and its temporary file.
func (l *Load) Close() (err error) {
	if l.spool != nil {
		err = l.spool.Close()
	}
	*l = Load{}
	return err
}

// Add adds elements.
func (l *Load) Add(xs []uint64) error {
	if err := l.Err(); err != nil {
		return err
	}
	lo, hi := l.lo, l.hi
	for batch := range slices.Chunk(xs, layout.BatchSize) {
		latest := l.latest
		for _, x := range batch {
			lo, hi = min(lo, x), max(hi, x)
			latest = layout.AppendWord(latest, layout.WordOf(x))
		}
		l.keep(latest)
	}
	l.lo, l.hi = lo, hi
	return l.Err()
}

// AddWindow adds x+j for each set bit j of window.
func (l *Load) AddWindow(x, window uint64) error {
	if err := l.Err(); err != nil || window == 0 {
		return err
	}
	l.lo = min(l.lo, x+uint64(bits.TrailingZeros64(window)))
	l.hi = max(l.hi, x+uint64(bits.Len64(window)-1))
	pair := layout.Split(x, window)
	for _, word := range layout.Nonzero(pair[:]) {
		l.keep(layout.AppendWord(l.latest, word))
	}
	return l.Err()
}

// keep sets the latest words. Once they fill a batch, it spools all but the last.
func (l *Load) keep(latest []layout.Word) {
	if last := len(latest) - 1; last >= layout.BatchSize {
		l.spool.AddWords(&l.words, latest[:last])
		latest = append(latest[:0], latest[last])
	}
	l.latest = latest
}

// wordCount returns the number of words of single elements, without those of the ranges.
func (l *Load) wordCount() uint64 { return l.words.Len() + uint64(len(l.latest)) }

// wordReader gives the words of the single elements.
func (l *Load) wordReader(scratch *layout.Scratch) layout.Source {
	return concat(l.spool.WordReader(&l.words, scratch.Words[:]), sourceOf(slices.Clone(l.latest)))
}

// sourceOf gives some words as one batch.
func sourceOf(words []layout.Word) layout.Source {
	return func() (all []layout.Word) {
		all, words = words, nil
		return nilIfEmpty(all)
	}
}

func concat(first, second layout.Source) layout.Source {
	return func() []layout.Word {
		if words := first(); words != nil {
			return words
		}
		return second()
	}
}

// AddRange adds lo … hi.
func (l *Load) AddRange(lo, hi uint64) error {
	if err := l.Err(); err != nil {
		return err
	}
	l.spool.Add(&l.ranges, lo)
	l.spool.Add(&l.ranges, hi)
	l.lo, l.hi = min(l.lo, lo), max(l.hi, hi)
	l.rangeCount++
	l.rangeWords = min(l.rangeWords+wordsIn(lo, hi), math.MaxUint64/2)
	return l.Err()
}

func wordsIn(lo, hi uint64) uint64 { return (hi-lo)/64 + 1 }

// Bounds returns the smallest and the largest element, if there are any.
func (l *Load) Bounds() (lo, hi uint64, ok bool) { return l.lo, l.hi, l.lo <= l.hi }

// rangeReader gives the ranges in the order in which they were added.
func (l *Load) rangeReader() rangeSource {
	var block []uint64
	next := l.spool.Reader(&l.ranges)
	return func() (lo, hi uint64, ok bool) {
		if len(block) == 0 {
			block = next()
		}
		if block == nil {
			return 0, 0, false
		}
		lo, hi, block = block[0], block[1], block[2:]
		return lo, hi, true
	}
}
