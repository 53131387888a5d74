package hashed

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// Repair works out which entries are in use, and rebuilds the table from them.
func (t *Table) Repair(count uint64, torn bool) (done []string) {
	whole := t.readHead() == nil && !torn
	stored := t.head.Entries
	entries := min(stored, t.maxEntries())
	if !whole && !torn {
		entries = t.likeliestEntries(count)
	}
	members, sum, unsound := t.tally(entries)
	if whole && members == count && sum == t.head.Sum && unsound == 0 && t.Check() == nil {
		length := t.mem.ReadPage(0).Word(format.PackedLengthOffset / 8)
		if length != format.EncodeLength(t.file.Size()) && t.editor.Step() && t.resize(t.groups-1) {
			done = append(done, "corrected the length")
		}
		return done
	}
	if entries != stored {
		done = append(done, fmt.Sprintf("corrected the number of entries from %d to %d", stored, entries))
	}
	if !torn && sum != t.head.Sum && (whole || members != count) {
		done = append(done, "had to guess: the entries do not match their checksum, so some members may be wrong or missing")
	}
	if unsound > 0 {
		done = append(done, fmt.Sprintf("found %d entries that were empty or reached outside the universe", unsound))
	}
	t.rebuild(entries)
	return append(done, "rebuilt the index")
}

// likeliestEntries returns the number of entries that gives the stored sum, or
// failing that the stored number, or failing that one that gives the count.
func (t *Table) likeliestEntries(count uint64) uint64 {
	var members, sum, upToCount uint64
	for e := uint64(0); ; e++ {
		if sum == t.head.Sum && (members == count || e > 0) {
			return e
		}
		if e == t.maxEntries() {
			break
		}
		word := t.entry(e)
		if members < count && word.Bits != 0 {
			upToCount = e + 1
		}
		members, sum = members+uint64(bits.OnesCount64(word.Bits)), sum+format.EntrySum(word.At, word.Bits)
	}
	if t.head.Entries <= t.maxEntries() && t.checkCount(count) == nil || t.head.Entries == 0 && t.head.Sum == 0 {
		return t.head.Entries
	}
	return upToCount
}

func (t *Table) tally(entries uint64) (members, sum, unsound uint64) {
	for e := range entries {
		t.readAheadOf(entryPages, e/pageEntries, (e+1)/pageEntries)
		word := t.entry(e)
		members, sum = members+uint64(bits.OnesCount64(word.Bits)), sum+format.EntrySum(word.At, word.Bits)
		if !t.isSound(word) {
			unsound++
		}
	}
	return members, sum, unsound
}

// Shrink merges the index down to the size that growing would have given it,
// and cuts the file after the last segment in use.
func (t *Table) Shrink() {
	pages := max((t.head.Entries+entriesPerPage-1)/entriesPerPage, 1)
	for t.head.Entries > 0 && t.head.IndexPages > pages {
		if !t.editor.Step() || !t.merge() {
			break
		}
	}
	if t.head.IndexPages > pages { // it is empty, or its members crowd a part of the index
		t.rebuild(t.head.Entries)
	}
	lastGroup := (max(t.head.IndexPages, pages) - 1) / format.GroupIndexPages
	if _, end := format.Segment(lastGroup); end < t.groups && t.editor.Step() {
		t.resize(lastGroup)
	}
}

func (t *Table) Unused() memory.Span {
	start := min(format.IndexPageNumber(t.head.IndexPages)*format.PageSize, format.EntryOffset(t.head.Entries))
	return memory.Span{Start: int64(start), End: t.file.Size()}
}

func (t *Table) Scrub(off int64, page []byte) bool {
	// In its own part of a segment, an offset tells the page or entry that is there.
	group := uint64((off - format.PageSize) / (format.PackedSize(1) - format.PageSize))
	first, end := format.Segment(group)
	start, used := format.IndexPageNumber(first*format.GroupIndexPages)*format.PageSize, (t.head.IndexPages-min(t.head.IndexPages, first*format.GroupIndexPages))*format.PageSize
	if entries := start + (end-first)*format.GroupIndexPages*format.PageSize; uint64(off) >= entries {
		start, used = entries, (t.head.Entries-min(t.head.Entries, first*format.GroupEntries))*format.EntrySize
	}
	unused := page[min(max(start+used, uint64(off))-uint64(off), format.PageSize):]
	changed := slices.ContainsFunc(unused, func(b byte) bool { return b != 0 })
	clear(unused)
	return changed
}
