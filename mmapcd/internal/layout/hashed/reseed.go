package hashed

import (
	"fmt"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// reseed is for an index page that is full. By chance that happens to about one
// page in a billion. But a load leaves its entries in the order of their tags, so
// members that were popped together crowd the same pages of any smaller index with
// that seed. It reports whether the transaction can go on.
func (t *Table) reseed() bool {
	// Damage is a likelier reason, and rebuilding would cover it up.
	if err := t.Check(); err != nil {
		t.file.Fail(err)
		return false
	}
	if _, sum, unsound := t.tally(t.head.Entries); sum != t.head.Sum || unsound > 0 {
		t.file.Fail(fmt.Errorf("%w: its members do not match their checksum", format.ErrCorrupt))
		return false
	}
	t.rebuild(t.head.Entries)
	return t.editor.Step()
}

// rebuild inserts the first entries into an empty table, which has a new seed.
// That overwrites only entries that it has already read.
func (t *Table) rebuild(entries uint64) {
	if !t.editor.Step() {
		return
	}
	t.Clear()
	var scratch layout.Words
	var next uint64
	t.editor.Refill(entries, func() []layout.Word {
		for next < entries {
			words := t.entries(next, min(next+layout.BatchSize, entries), &scratch)
			next += uint64(len(words))
			for n, word := range words {
				words[n].Bits &= t.positionsIn(word.At)
			}
			if sound := layout.Nonzero(words); len(sound) > 0 {
				return sound
			}
		}
		return nil
	})
}
