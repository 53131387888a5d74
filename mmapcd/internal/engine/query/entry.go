package query

import "github.com/cdfile/cdfile/mmapcd/internal/layout"

// The sparse sets reach a combiner as one ascending stream of entries. An entry is a
// layout.Word with some marks in its At. A fill becomes two entries, its edges, so that the
// stream stays ascending however the fills of different sets overlap.
const (
	// excludedMark says that the entry's set is one whose elements are to be left out.
	excludedMark = 1 << 63
	// edgeMark says that a fill starts with this word, or has ended just before it. The
	// entry's Bits is the change in the number of fills that are open: 1 or -1.
	edgeMark = 1 << 61
	// markBits is how many of the top bits of At the marks lie in.
	markBits = 3

	opens, closes = 1, layout.AllBits
)

// wordOf returns the number of an entry's word.
func wordOf(entry layout.Word) uint64 { return entry.At &^ (excludedMark | edgeMark) }

// byWord is the order of entries whose sets lie within the words lowest … highest.
func byWord(lowest, highest uint64) layout.Order {
	keys := func(entries []layout.Word, keys []uint64) {
		for n, entry := range entries {
			keys[n] = wordOf(entry)
		}
	}
	return layout.Order{Keys: keys, Lowest: lowest, Highest: highest + 1} // an edge lies after its fill
}

// entriesOf turns the words and fills of a set into entries.
func entriesOf(next layout.Source, excluded bool) layout.Source {
	var withEdges []layout.Word
	return func() []layout.Word {
		entries := next()
		if layout.HasFill(entries) {
			withEdges = appendWithEdges(withEdges[:0], entries)
			entries = withEdges
		}
		for n := 0; excluded && n < len(entries); n++ {
			entries[n].At |= excludedMark
		}
		return entries
	}
}

func appendWithEdges(entries, words []layout.Word) []layout.Word {
	for _, word := range words {
		if word.IsFill() {
			entries = append(entries, layout.Word{At: word.First() | edgeMark, Bits: opens}, layout.Word{At: (word.Last() + 1) | edgeMark, Bits: closes})
		} else {
			entries = append(entries, word)
		}
	}
	return entries
}
