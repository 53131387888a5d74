package engine

import (
	"math"

	"github.com/cdfile/cdfile/mmapcd/internal/distinct"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// This file estimates what a load holds, for a forecast of the disk space that it will take.

// Blocks estimates in how many aligned blocks of 2^shift elements the load has
// members, for a shift of 6 or more. Ranges that overlap are counted twice.
func (l *Load) Blocks(shift uint) uint64 {
	if l.Err() != nil {
		return 0
	}
	sample := distinct.NewSample()
	scratch := layout.TakeScratch()
	defer scratch.Release()
	next := l.wordReader(scratch)
	for words := next(); words != nil; words = next() {
		sample.AddWords(words, shift-6)
	}
	var inner uint64
	nextRange := l.rangeReader()
	for lo, hi, ok := nextRange(); ok; lo, hi, ok = nextRange() {
		sample.Add(lo >> shift)
		sample.Add(hi >> shift)
		inner = min(inner+max(hi>>shift-lo>>shift, 1)-1, math.MaxUint64>>shift)
	}
	return sample.Count() + inner
}

// Singles estimates how many different elements the load has beside its ranges, and how many
// runs those form. It sees that elements are neighbours only if they were added in a row.
func (l *Load) Singles() (members, runs uint64) {
	if l.Err() != nil {
		return 0, 0
	}
	sample := distinct.NewSample()
	scratch := layout.TakeScratch()
	defer scratch.Release()
	var previous layout.Word
	next := l.wordReader(scratch)
	for words := next(); words != nil; words = next() {
		for _, word := range words {
			sample.Add(word.Lowest())
			continued := previous.Bits >> 63 & layout.OneIf(word.At == previous.At+1)
			members += word.Count()
			runs += layout.PopCount(word.Bits &^ (word.Bits<<1 | continued))
			previous = word
		}
	}
	different := min(float64(sample.Count())/float64(max(l.wordCount(), 1)), 1)
	return uint64(different * float64(members)), uint64(different * float64(runs))
}

// Ranges returns how many ranges the load has, and about how wide they are on average.
func (l *Load) Ranges() (ranges, width uint64) {
	return l.rangeCount, 64 * min(l.rangeWords/max(l.rangeCount, 1), math.MaxUint64/64)
}
