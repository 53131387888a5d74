package hashed

import (
	"math/bits"
	"math/rand/v2"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

func (t *Table) Lookup() layout.Lookup { return t }

func (t *Table) Contains(pos uint64) bool { return t.find(pos/64).bits>>(pos%64)&1 != 0 }

func (t *Table) ContainsEach(xs []uint64, first uint64, found []bool) {
	var scratch [layout.BatchSize]layout.Word
	words := wordsOf(xs, first, &scratch)
	t.Read(words)
	for n, x := range xs {
		found[n] = words[n].Bits>>((x-first)%64)&1 != 0
	}
}

// wordsOf returns a word of one bit for each element.
func wordsOf(xs []uint64, first uint64, dst *[layout.BatchSize]layout.Word) []layout.Word {
	for n, x := range xs {
		dst[n] = layout.WordOf(x - first)
	}
	return dst[:len(xs)]
}

func (t *Table) Read(words []layout.Word) {
	if len(words) <= layout.TinyBatch {
		for n, word := range words {
			words[n].Bits = t.find(word.At).bits
		}
		return
	}
	var b batch
	for len(words) > 0 {
		some := words[:min(len(words), layout.BatchSize)]
		words = words[len(some):]
		t.fetch(&b, some, false)
		for n, word := range some {
			some[n].Bits = t.findOn(b.pages[n], b.tags[n], word.At).bits
		}
	}
}

func (t *Table) ReadCells(cells []uint64, dst *layout.Words) []layout.Word {
	words := dst[:len(cells)]
	for n, key := range cells {
		words[n].At = key
	}
	t.Read(words)
	return layout.Nonzero(words)
}

func (t *Table) Places() uint64 { return t.head.Entries }

func (t *Table) Scan(from, to uint64, dst *layout.Words) []layout.Word {
	words := t.entries(from, to, dst)
	for n, word := range words {
		if !t.isSound(word) {
			t.file.Fail(errBadEntry(from + uint64(n)))
			return nil
		}
	}
	return words
}

// entries returns the entries from … to-1 as they are.
func (t *Table) entries(from, to uint64, dst *layout.Words) []layout.Word {
	t.readAheadOf(entryPages, from/pageEntries, to/pageEntries)
	var page *memory.Page
	for e := from; e < to; e++ {
		if e == from || e%pageEntries == 0 {
			page = t.mem.ReadPage(format.EntryOffset(e) / format.PageSize)
		}
		dst[e-from] = layout.Word{At: page.Word(2 * e), Bits: page.Word(2*e + 1)}
	}
	return dst[:to-from]
}

func (t *Table) Sum() (sum uint64, kept bool) { return t.head.Sum, true }

func (t *Table) Choice() (pos uint64, ok bool) {
	if t.head.Entries == 0 {
		return 0, false
	}
	word := t.entry(t.head.Entries - 1)
	// A damaged key would give an element that was never a member.
	return 64*word.At + uint64(bits.TrailingZeros64(word.Bits)), t.isSound(word) && t.find(word.At).entry == t.head.Entries-1
}

// Try draws an entry, and a rank below the most members that any entry can have.
func (t *Table) Try(rng *rand.Rand, count uint64) (pos uint64, ok bool) {
	if t.head.Entries == 0 || count < t.head.Entries {
		return 0, false
	}
	word := t.entry(rng.Uint64N(t.head.Entries))
	rank := rng.Uint64N(min(count-t.head.Entries+1, 64))
	if rank >= uint64(bits.OnesCount64(word.Bits)) || !t.isSound(word) {
		return 0, false
	}
	return 64*word.At + layout.NthBit(word.Bits, rank), true
}

// Vacant tries the newest entry and then the word after as many as there are
// entries, so that a set which is filled through it stays dense. Then it guesses.
func (t *Table) Vacant() (pos uint64, ok bool) {
	const tries = 32
	for try := range uint64(tries) {
		key := format.Mix(t.head.Sum+try) % (t.last/64 + 1)
		if try == 0 && t.head.Entries > 0 {
			key = t.entry(t.head.Entries - 1).At
		} else if try <= 1 {
			key = t.head.Entries
		}
		if free := t.positionsIn(key) &^ t.find(key).bits; free != 0 {
			return 64*key + uint64(bits.TrailingZeros64(free)), true
		}
	}
	return 0, false
}
