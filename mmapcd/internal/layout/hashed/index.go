package hashed

import (
	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// The index is linear hashing between pages, and linear probing within each.
// A slot has a key's tag in its upper half and the number of its entry, plus
// one, in its lower. A free slot is zero.

const pageSlots = memory.PageWords

func makeSlot(tag uint32, e uint64) uint64 { return uint64(tag)<<32 | (e + 1) }
func tagIn(slot uint64) uint32             { return uint32(slot >> 32) }
func entryIn(slot uint64) uint64           { return uint64(uint32(slot) - 1) }

func tagOf(key, seed uint64) uint32    { return uint32(format.Mix(key ^ seed)) }
func (t *Table) tag(key uint64) uint32 { return tagOf(key, t.head.Seed) }

// pageOf returns the index page for a tag: its low bits, or one bit fewer if
// that page has not been split off yet.
func (t *Table) pageOf(tag uint32) uint64 {
	p := uint64(tag) & t.pageMask
	unsplit := p & (t.pageMask >> 1)
	if p >= t.head.IndexPages {
		p = unsplit
	}
	return p
}

// home returns the slot at which the search for a tag starts.
func home(tag uint32) uint64 { return uint64(tag * 0x9E3779B1 >> 23) }

func (t *Table) readIndex(p uint64) *memory.Page  { return t.mem.ReadPage(format.IndexPageNumber(p)) }
func (t *Table) writeIndex(p uint64) *memory.Page { return t.mem.WritePage(format.IndexPageNumber(p)) }

// A search is where the index has led for a key.
type search struct {
	slot  uint64 // the key's own, or the free one for it; not yet modulo pageSlots
	entry uint64 // absent or pageFull if there is none
	bits  uint64
}

const (
	absent   = format.MaxEntries
	pageFull = absent + 1
)

func (s search) found() bool { return s.entry < absent }

func (t *Table) find(key uint64) search {
	tag := t.tag(key)
	return t.findOn(t.readIndex(t.pageOf(tag)), tag, key)
}

func (t *Table) findOn(page *memory.Page, tag uint32, key uint64) search {
	start := home(tag)
	for at := start; at < start+pageSlots; at++ {
		slot := page.Word(at)
		if slot == 0 {
			return search{slot: at, entry: absent}
		}
		if e := entryIn(slot); tagIn(slot) == tag && e < t.head.Entries {
			if word := t.entry(e); word.At == key {
				return search{at, e, word.Bits}
			}
		}
	}
	return search{entry: pageFull}
}

// A batch is some keys whose slots and entries are in the cache.
type batch struct {
	seed    uint64
	tags    [layout.BatchSize]uint32
	numbers [layout.BatchSize]uint32 // of the pages
	pages   [layout.BatchSize]*memory.Page
}

// stillHolds reports whether a batch that was fetched for writing has the right tag
// and page for a key, which a split or a new seed may have changed. Only drawing a
// seed calls Step, so the batch's pages are valid for as long as the seed is the same.
func (t *Table) stillHolds(b *batch, n int) bool {
	return b.seed == t.head.Seed && uint64(b.numbers[n]) == t.pageOf(b.tags[n])
}

// fetch fills a batch. Each loop's loads are independent of each other, so the
// processor overlaps their waits for memory, and the disk its reads.
func (t *Table) fetch(b *batch, words []layout.Word, forWriting bool) {
	mayBeCold := t.file.ShouldPrefetch(len(words))
	if mayBeCold {
		t.prefetchIndex(words)
	}
	b.seed = t.head.Seed
	for n, word := range words {
		b.tags[n] = t.tag(word.At)
		p := t.pageOf(b.tags[n])
		b.numbers[n] = uint32(p)
		if forWriting {
			b.pages[n] = t.writeIndex(p)
		} else {
			b.pages[n] = t.readIndex(p)
		}
	}
	// Without a loop that only loads, lookups in a large set take nearly twice as long.
	var sum uint64
	for n, page := range b.pages[:len(words)] {
		sum += page.Word(home(b.tags[n]))
	}
	likely := make([]uint64, 0, layout.BatchSize) // the offsets of the entries that the tags lead to
	for n, page := range b.pages[:len(words)] {
		for at := home(b.tags[n]); at < home(b.tags[n])+pageSlots && page.Word(at) != 0; at++ {
			if slot := page.Word(at); tagIn(slot) == b.tags[n] && entryIn(slot) < t.head.Entries {
				likely = append(likely, format.EntryOffset(entryIn(slot)))
				break
			}
		}
	}
	if mayBeCold {
		t.prefetchEntries(likely)
	}
	for _, off := range likely {
		sum += t.mem.ReadPage(off / format.PageSize).Word(off / 8)
	}
	t.fetched = sum
}

// place puts a slot on a page that is not full.
func place(page *memory.Page, slot uint64) {
	at := home(tagIn(slot))
	for page.Word(at) != 0 {
		at++
	}
	page.SetWord(at, slot)
}

// release frees a slot. It moves later slots back into the gap, so that no
// search stops there too early.
func release(page *memory.Page, gap uint64) {
	for at, end := gap+1, gap+pageSlots; at < end && page.Word(at) != 0; at++ {
		if slot := page.Word(at); (at-home(tagIn(slot)))%pageSlots >= at-gap {
			page.SetWord(gap, slot)
			gap = at
		}
	}
	page.SetWord(gap, 0)
}

// usedSlots returns the slots of a page that are not free.
func usedSlots(page *memory.Page, dst *[pageSlots]uint64) []uint64 {
	n := 0
	for at := range uint64(pageSlots) {
		slot := page.Word(at)
		dst[n%pageSlots] = slot
		if slot != 0 {
			n++
		}
	}
	return dst[:n]
}

// split adds one page to the index, and moves there the slots of one other page
// that now belong on it. It reports whether the file could grow to hold it.
func (t *Table) split() bool {
	added := t.head.IndexPages
	if !t.growTo(added / format.GroupIndexPages) {
		return false
	}
	t.setIndexPages(added + 1)
	newBit := t.pageMask>>1 + 1
	pages := [2]*memory.Page{t.writeIndex(added - newBit), t.writeIndex(added)}
	var scratch [pageSlots]uint64
	slots := usedSlots(pages[0], &scratch)
	*pages[0], *pages[1] = memory.Page{}, memory.Page{}
	for _, slot := range slots {
		place(pages[min(uint64(tagIn(slot))&newBit, 1)], slot)
	}
	return true
}

// merge undoes the last split, unless that would crowd a page.
func (t *Table) merge() bool {
	last := t.head.IndexPages - 1
	kept := last & (t.pageMask >> 1)
	var scratch, other [pageSlots]uint64
	slots := usedSlots(t.readIndex(last), &scratch)
	if len(slots)+len(usedSlots(t.readIndex(kept), &other)) >= pageSlots {
		return false
	}
	for _, slot := range slots {
		place(t.writeIndex(kept), slot)
	}
	t.setIndexPages(last)
	return true
}

// growTo makes sure that the file has a group of pages.
func (t *Table) growTo(group uint64) bool {
	return group < t.groups || t.resize(group)
}

// resize makes the file end with the segment that has a group.
func (t *Table) resize(group uint64) bool {
	_, end := format.Segment(group)
	if t.file.Resize(format.PackedSize(end)) != nil {
		return false
	}
	t.groups = end
	return true
}
