package hashed

import (
	"fmt"
	"math/bits"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
)

func errTooMany() error {
	return fmt.Errorf("a packed set holds at most %d words of 64 elements: %w", uint64(format.MaxEntries), osfile.ErrNoSpace)
}

func (t *Table) SetEditor(e layout.Editor) { t.editor = e }

func (t *Table) Insert(pos uint64) bool { return t.changeOne(layout.Set, pos) }

func (t *Table) changeOne(op layout.Op, pos uint64) (changed bool) {
	change := t.change(op, layout.WordOf(pos), t.tag(pos/64), nil)
	t.storeEntries()
	return change != 0
}

func (t *Table) InsertEach(xs []uint64, first uint64, added []bool) uint64 {
	var scratch [layout.BatchSize]layout.Word
	return t.changeEach(layout.Set, wordsOf(xs, first, &scratch), added)
}

func (t *Table) Apply(op layout.Op, words []layout.Word) uint64 { return t.changeEach(op, words, nil) }

// changeEach returns the change in the count. Unless changed is nil, it notes there
// which words have moved that.
func (t *Table) changeEach(op layout.Op, words []layout.Word, changed []bool) (total uint64) {
	var b *batch
	if len(words) > layout.TinyBatch {
		b = new(batch)
		t.fetch(b, words, op != layout.Unset)
	}
	for n, word := range words {
		var change uint64
		if b != nil && op != layout.Unset && t.stillHolds(b, n) {
			change = t.change(op, word, b.tags[n], b.pages[n])
		} else {
			change = t.change(op, word, t.tag(word.At), nil)
		}
		total += change
		if changed != nil {
			changed[n] = change != 0
		}
	}
	t.storeEntries()
	return total
}

func (t *Table) Pop() (pos uint64, ok bool) {
	pos, ok = t.Choice()
	if ok {
		t.changeOne(layout.Unset, pos)
	}
	return pos, ok
}

// change applies op to one word, and returns the change in the count. page is the
// index page for its tag if that is ready to be written, and otherwise nil.
func (t *Table) change(op layout.Op, mask layout.Word, tag uint32, page *memory.Page) uint64 {
	key, searched := mask.At, page
	if page == nil {
		searched = t.readIndex(t.pageOf(tag))
	}
	at := t.findOn(searched, tag, key)
	after := op.Apply(at.bits, mask.Bits)
	switch {
	case after == at.bits:
		return 0
	case !at.found():
		t.add(at, layout.Word{At: key, Bits: after}, tag, page)
	case after == 0:
		t.remove(at, tag)
	default:
		t.setEntry(at.entry, layout.Word{At: key, Bits: after})
	}
	// Damage to the old entry stays in the sum, where a later scan finds it.
	if at.found() {
		t.head.Sum -= format.EntrySum(key, at.bits)
	}
	if after != 0 {
		t.head.Sum += format.EntrySum(key, after)
	}
	return uint64(bits.OnesCount64(after) - bits.OnesCount64(at.bits))
}

// add appends an entry for a key that a search did not find. page is as for change.
func (t *Table) add(at search, word layout.Word, tag uint32, page *memory.Page) {
	e := t.head.Entries
	if e == format.MaxEntries {
		t.file.Fail(errTooMany())
		return
	}
	for at.entry == pageFull && t.reseed() {
		at, tag, page = t.find(word.At), t.tag(word.At), nil
	}
	if at.entry != absent || !t.growTo(e/format.GroupEntries) {
		return
	}
	t.setEntry(e, word)
	if page == nil {
		page = t.writeIndex(t.pageOf(tag))
	}
	page.SetWord(at.slot, makeSlot(tag, e))
	t.head.Entries++
	if t.head.Entries > entriesPerPage*t.head.IndexPages {
		t.split()
	}
}

// remove drops the entry that a search found, and moves the last into its place.
func (t *Table) remove(at search, removedTag uint32) {
	release(t.writeIndex(t.pageOf(removedTag)), at.slot)
	last := t.head.Entries - 1
	if at.entry != last {
		moved := t.entry(last)
		tag, old := t.tag(moved.At), t.find(moved.At)
		if old.entry != last {
			t.file.Fail(errBadIndex(last))
			return
		}
		t.setEntry(at.entry, moved)
		t.writeIndex(t.pageOf(tag)).SetWord(old.slot, makeSlot(tag, at.entry))
	}
	t.head.Entries = last
}

// storeEntries keeps that number current in the file. A transaction in place
// may never reach Finish, and a repair then starts from it.
func (t *Table) storeEntries() {
	t.mem.WritePage(0).SetWord(format.TableEntriesOffset/8, t.head.Entries)
}

// Clear draws a new seed as well. Members that are inserted again in their old
// order would otherwise crowd the same pages while the index is small.
func (t *Table) Clear() {
	if t.resize(max(t.groups, 1) - 1) { // the stored length may be damaged
		t.head = emptyHead()
		t.setIndexPages(1)
		*t.writeIndex(0) = memory.Page{}
		t.storeEntries()
	}
}

func (t *Table) Finish(count uint64) error {
	head := t.head.Encode(count)
	copy(t.mem.WritePage(0)[format.TableOffset:], head[:])
	return t.checkCount(count)
}

// minReservedWords is the length of the shortest range for which Reserve asks the system.
// A shorter one takes under a megabyte, and is soon undone if it fills the disk.
const minReservedWords = 1 << 14

func (t *Table) Reserve(from, to uint64) error {
	words := to/64 - from/64 + 1
	if words < minReservedWords {
		return nil
	}
	if words > format.MaxEntries {
		return errTooMany()
	}
	return t.file.Reserve(format.PackedSize(words/format.GroupEntries+1) - t.file.Size())
}
