package tree

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// Repair finds the leaves that are sound and in use, and builds a new tree of their members.
func (t *Tree) Repair(_ uint64, torn bool) (done []string) {
	hasHead := t.restoreHead(&done)
	if hasHead && !torn && t.Check() == nil {
		length := t.mem.ReadPage(0).Word(format.PackedLengthOffset / 8)
		if length != format.EncodeLength(t.file.Size()) && t.editor.Step() && t.resize(t.filePages()) {
			done = append(done, "corrected the length")
		}
		return done
	}
	s := t.salvage(hasHead && !torn, torn)
	stored, pages := t.head.Members, t.head.Pages
	if !t.editor.Step() {
		return done
	}
	// The new tree overwrites the old pages, but only after Refill has read them all.
	t.Clear()
	t.editor.Refill(uint64(len(s.leaves))*minListEntries, t.wordsOfLeaves(s.leaves))
	switch {
	case !hasHead:
		done = append(done, fmt.Sprintf("had to guess: both heads of the tree are damaged, so it has taken every sound leaf among %d pages, and former members may be back", pages))
	case s.lostLeaves > 0:
		done = append(done, fmt.Sprintf("had to guess: the members of %d damaged leaves are lost", s.lostLeaves))
	case !torn && t.head.Members != stored:
		done = append(done, "had to guess: the sound leaves do not match the count, so some members may be wrong or missing")
	}
	return append(done, "rebuilt the tree")
}

// restoreHead takes whichever copy of the head is sound, and reports whether one is. If neither
// is, any page of the file may be in use.
func (t *Tree) restoreHead(done *[]string) bool {
	for _, off := range [...]int{format.TreeHeadOffset, format.SpareTreeHeadOffset} {
		head, err := t.readHead(off)
		if err != nil {
			continue
		}
		t.head = head
		if t.checkHeads() != nil && t.editor.Step() {
			t.storeHead()
			*done = append(*done, "restored the head of the tree from its other copy")
		}
		return true
	}
	t.head = format.TreeHead{Pages: t.filePages()}
	return false
}

// A salvage is what a repair can keep.
type salvage struct {
	leaves     []uint32 // their page numbers
	lostLeaves int
}

// salvage goes through the tree, and keeps the sound leaves. The leaves under a damaged branch
// cannot be reached that way. But they are the pages that are neither reached nor free, and
// whose members lie within that branch's bounds. Unless it may trust the branches, it finds all
// leaves in that second way. If the set is torn, a stale checksum is no fault.
func (t *Tree) salvage(trustsBranches, torn bool) (s salvage) {
	accounted := make([]bool, t.head.Pages)
	var unreachable []run // ascending
	i := inspection{t: t}
	i.sound = func(c child, level uint64, _ bounds) {
		accounted[c.page] = true
		if level == 0 {
			s.leaves = append(s.leaves, uint32(c.page))
		}
	}
	i.damaged = func(_ child, level uint64, within bounds, _ error) bool {
		if level == 0 {
			s.lostLeaves++
		} else {
			unreachable = append(unreachable, t.positionsIn(within))
		}
		return true
	}
	if trustsBranches {
		i.visitRoot()
	} else {
		unreachable = []run{t.positionsIn(t.rootBounds())}
	}
	if len(unreachable) == 0 {
		return s
	}
	// If the free list is damaged too, former members come back, and the count shows that.
	_ = t.eachFreePage(func(number uint64) { accounted[number] = true })
	t.ReadAhead()
	for number := uint64(1); number < t.head.Pages; number++ {
		if accounted[number] {
			continue
		}
		if page := t.mem.ReadPage(number); (torn || t.isIntact(page, number)) && i.isLeafWithin(page, unreachable) {
			s.leaves = append(s.leaves, uint32(number))
		}
	}
	return s
}

// isLeafWithin reports whether a page is a leaf whose members are in order, and lie in one of some
// ranges, which are ascending.
func (i *inspection) isLeafWithin(page *memory.Page, ranges []run) (ok bool) {
	var l leaf
	if !l.read(page) {
		return false
	}
	at, _ := slices.BinarySearchFunc(ranges, l.highest(), func(r run, pos uint64) int { return cmp.Compare(r.last, pos) })
	if at < len(ranges) {
		i.words, ok = l.appendAll(i.words[:0], ranges[at])
	}
	return ok
}

// wordsOfLeaves gives the words of some sound leaves, one leaf at a time.
func (t *Tree) wordsOfLeaves(leaves []uint32) layout.Source {
	var words []layout.Word
	return func() []layout.Word {
		if len(leaves) == 0 {
			return nil
		}
		var l leaf
		number, ok := uint64(leaves[0]), false
		leaves = leaves[1:]
		if l.read(t.mem.ReadPage(number)) {
			words, ok = l.appendAll(words[:0], run{0, t.last})
		}
		if !ok {
			t.fail(number, "has changed during the repair")
			return nil
		}
		return words
	}
}

// Shrink cuts the file after the last page in use. The engine has rewritten the tree just
// before, so no page below that is free.
func (t *Tree) Shrink() {
	if pages := max(t.head.Pages, minFilePages); pages < t.filePages() && t.editor.Step() {
		t.resize(pages)
	}
}

// Unused leaves out the free pages, since it follows a Shrink. Pages that another writer
// frees in between are erased by the next compaction.
func (t *Tree) Unused() memory.Span {
	return memory.Span{Start: int64(t.head.Pages) * format.PageSize, End: t.file.Size()}
}

func (t *Tree) Scrub(off int64, page []byte) bool {
	changed := off >= t.Unused().Start && slices.ContainsFunc(page, func(b byte) bool { return b != 0 })
	if changed {
		clear(page)
	}
	return changed
}
