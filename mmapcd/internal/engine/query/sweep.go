package query

import (
	"math/bits"
	"slices"

	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// A sweep goes through the entries of the sparse sets in ascending order, and keeps count of
// the fills that are open. Where there is no dense set, it finds the result by itself.
type sweep struct {
	feed     // of the entries
	need int // how many sets must have an element, or Odd

	at        uint64 // the first word that has not been counted
	filled    int    // the open fills of the sets that count
	filledOut int    // those of the excluded sets

	group []uint64 // the bits of the entries for one word
}

// passEdge opens or closes a fill.
func (s *sweep) passEdge(edge layout.Word) {
	if edge.At&excludedMark != 0 {
		s.filledOut += int(edge.Bits)
	} else {
		s.filled += int(edge.Bits)
	}
}

// hasWorkBefore reports whether the result may have a word below end that has not been given.
func (s *sweep) hasWorkBefore(end uint64) bool {
	return s.hasPending() && (wordOf(s.pending[0]) < end || s.filled > 0 && s.at < end)
}

// next returns, in dst, the next words and fills of the result that lie below the word end.
func (s *sweep) next(end uint64, dst *layout.Words) []layout.Word {
	result := dst[:0]
	for len(result)+2 <= len(dst) && s.hasPending() {
		if s.filled == 0 && s.filledOut == 0 {
			if result = s.appendPlain(result, end); len(result)+2 > len(dst) {
				break
			}
		}
		at := min(wordOf(s.pending[0]), end)
		if s.filled > 0 && s.at < at && s.filledOut == 0 && s.answer(nil) != 0 {
			result = append(result, layout.Fill(s.at, at-s.at))
		}
		s.at = at
		if at == end {
			break
		}
		if found := s.countWord(at); found != 0 {
			result = append(result, layout.Word{At: at, Bits: found})
		}
	}
	return result
}

// appendPlain is the common case of next, in which no fill is open and no set is excluded. It takes
// the pending entries before the first that has a mark or has reached end. It leaves those for
// the last word among them, since that word may go on in the next batch.
func (s *sweep) appendPlain(result []layout.Word, end uint64) []layout.Word {
	entries := s.pending[:min(len(s.pending), cap(result)-len(result))]
	n := len(entries) - 1
	if limit := min(end, edgeMark); entries[n].At >= limit || layout.AllAts(entries) >= edgeMark {
		n = slices.IndexFunc(entries, func(entry layout.Word) bool { return entry.At >= limit })
	}
	for next := wordOf(entries[n]); n > 0 && entries[n-1].At == next; {
		n--
	}
	entries, s.pending = entries[:n], s.pending[n:]
	if s.need == 1 || s.need == Odd {
		return appendFolded(result, entries, s.need == Odd)
	}
	// Only a word with at least need entries can be in the result.
	for n := s.need - 1; n < len(entries); n++ {
		if at := entries[n].At; at == entries[n-s.need+1].At {
			s.group = s.group[:0]
			for n -= s.need - 1; n < len(entries) && entries[n].At == at; n++ {
				s.group = append(s.group, entries[n].Bits)
			}
			if found := s.answer(s.group); found != 0 {
				result = append(result, layout.Word{At: at, Bits: found})
			}
		}
	}
	return result
}

// appendFolded appends the union of the entries for each word, or the bits that an odd number of
// them have. Whether the next entry is for the same word cannot be predicted, so it has no branch
// on that. The result must have room for all entries.
func appendFolded(result, entries []layout.Word, odd bool) []layout.Word {
	if len(entries) == 0 {
		return result
	}
	room, keepsCommon := result[len(result):][:len(entries)], layout.OneIf(odd)-1
	open, n := entries[0], uint64(0)
	room[0] = open
	for _, entry := range entries[1:] {
		isNew := layout.OneIf(entry.At != open.At)
		before := open.Bits & (isNew - 1)
		open = layout.Word{At: entry.At, Bits: before ^ entry.Bits | before&keepsCommon}
		n += isNew
		room[n] = open
	}
	if room = room[:n+1]; odd {
		room = layout.Nonzero(room)
	}
	return result[:len(result)+len(room)]
}

// countWord takes all entries for the word at, and returns the result's bits there.
func (s *sweep) countWord(at uint64) uint64 {
	var excluded uint64
	s.group = s.group[:0]
	for ; s.hasPending() && wordOf(s.pending[0]) == at; s.pending = s.pending[1:] {
		switch entry := s.pending[0]; {
		case entry.At&edgeMark != 0:
			s.passEdge(entry)
		case entry.At&excludedMark != 0:
			excluded |= entry.Bits
		default:
			s.group = append(s.group, entry.Bits)
		}
	}
	s.at = at + 1
	if s.filledOut > 0 {
		return 0
	}
	return s.answer(s.group) &^ excluded
}

// answer returns the bits that are in enough of some words and of the open fills.
func (s *sweep) answer(words []uint64) (found uint64) {
	if s.need == Odd {
		found = -uint64(s.filled % 2)
		for _, word := range words {
			found ^= word
		}
		return found
	}
	need := s.need - s.filled
	switch {
	case need <= 0:
		return layout.AllBits
	case need > len(words):
		return 0
	case need == 1:
		for _, word := range words {
			found |= word
		}
		return found
	case need == len(words):
		found = layout.AllBits
		for _, word := range words {
			found &= word
		}
		return found
	}
	return atLeast(need, words)
}

// atLeast returns the bits that are set in need or more of the words. It counts as a tally does,
// for one word.
func atLeast(need int, words []uint64) (reached uint64) {
	var counter [bits.UintSize]uint64
	digits := counter[:bits.Len(uint(need-1))]
	for d := range digits {
		digits[d] = -(uint64(1<<len(digits)-need) >> d & 1)
	}
	for _, carry := range words {
		for d, digit := range digits {
			digits[d], carry = digit^carry, digit&carry
		}
		reached |= carry
	}
	return reached
}

// addTo counts the entries and the open fills for a block of consecutive words, from the word
// from up to end, into a tally.
func (s *sweep) addTo(counter *tally, from, end uint64) {
	s.at = max(s.at, from)
	for ; s.hasPending() && wordOf(s.pending[0]) < end; s.pending = s.pending[1:] {
		switch entry, at := s.pending[0], wordOf(s.pending[0]); {
		case entry.At&edgeMark != 0:
			s.addFillsTo(counter, from, at)
			s.passEdge(entry)
		case entry.At&excludedMark != 0:
			counter.excluded[at-from] |= entry.Bits
		default:
			counter.add(int(at-from), entry.Bits)
		}
	}
	s.addFillsTo(counter, from, end)
}

// addFillsTo counts the open fills up to the word end, into the tally of a block.
func (s *sweep) addFillsTo(counter *tally, from, end uint64) {
	for at := s.at; at < end && s.filled+s.filledOut > 0; at++ {
		for range s.filled {
			counter.add(int(at-from), layout.AllBits)
		}
		if s.filledOut > 0 {
			counter.excluded[at-from] = layout.AllBits
		}
	}
	s.at = end
}
