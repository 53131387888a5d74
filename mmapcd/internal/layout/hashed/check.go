package hashed

import (
	"fmt"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// Check verifies that the index leads to every entry, and has no other slots. It
// reads both in sequence: the slots that the entries should have, and those that
// the index has, must have the same sum of hashes.
func (t *Table) Check() error {
	var scratch layout.Words
	var wanted, found uint64
	for from := uint64(0); from < t.head.Entries; from += layout.BatchSize {
		for n, word := range t.entries(from, min(from+layout.BatchSize, t.head.Entries), &scratch) {
			wanted += format.Mix(makeSlot(t.tag(word.At), from+uint64(n)))
		}
	}
	var used uint64
	for p := range t.head.IndexPages {
		t.readAheadOf(indexPages, p, p+1)
		page := t.readIndex(p)
		for at := range uint64(pageSlots) {
			slot := page.Word(at)
			if slot == 0 {
				continue
			}
			if t.pageOf(tagIn(slot)) != p || !t.searchReaches(page, at) {
				return errBadIndex(entryIn(slot))
			}
			found += format.Mix(slot)
			used++
		}
	}
	if used != t.head.Entries {
		return fmt.Errorf("%w: the index has %d slots for %d entries", format.ErrCorrupt, used, t.head.Entries)
	}
	if found != wanted {
		return fmt.Errorf("%w: the index does not lead to every entry", format.ErrCorrupt)
	}
	return nil
}

// searchReaches reports whether the search for the key of a used slot gets that far.
func (t *Table) searchReaches(page *memory.Page, at uint64) bool {
	slot := page.Word(at)
	for before := home(tagIn(slot)); before%pageSlots != at; before++ {
		other := page.Word(before)
		if other == 0 || tagIn(other) == tagIn(slot) && t.haveSameKey(entryIn(other), entryIn(slot)) {
			return false
		}
	}
	return true
}

func (t *Table) haveSameKey(a, b uint64) bool {
	return max(a, b) < t.head.Entries && t.entry(a).At == t.entry(b).At
}
