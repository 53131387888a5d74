package direct

import (
	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/layout/dict"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// Pages counts those of the cells themselves, and those of their mates, which lie
// side by side at the barrier.
func (s *Set) Pages(from, to, n uint64) uint64 {
	const pageCells = format.PageSize / format.CellSize
	within := (to - from) / (8 * format.PageSize)
	return min(within, n) + min(within, n/pageCells, s.Cells()/pageCells-within)
}

// A plan goes by page. With larger parts, the barrier passes cells that are about to
// be filled, and a load takes longer.
type plan struct {
	set      *Set
	from, to uint64
}

func (s *Set) Plan(from, to, _, _ uint64) layout.Plan { return plan{s, from, to} }

const pageBits = 64 * memory.PageWords

func (p plan) Order() layout.Order {
	keys := func(words []layout.Word, keys []uint64) {
		for n, word := range words {
			keys[n] = word.At / memory.PageWords
		}
	}
	return layout.Order{Keys: keys, Lowest: p.from / pageBits, Highest: p.to / pageBits}
}

func (p plan) Expect([]layout.Word) {}
func (p plan) Grow()                {}

// TopIsDue takes a page as soon as the barrier has come down to it. Each newly
// occupied cell lowers the barrier, and when the barrier passes an occupied cell,
// that cell's mate is given to another. In plain ascending order the same mates,
// all over the file, would be rewritten again and again.
func (p plan) TopIsDue(page uint64) bool { return p.set.Barrier() <= dict.Index((page+1)*pageBits) }
