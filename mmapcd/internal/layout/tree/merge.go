package tree

import (
	"sort"
	"sync"

	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// The simple way to apply a sorted change is one word at a time. That moves half a page for each
// word, and leaves the leaves half full as they split. So a merge takes the change a chunk at a
// time, and goes through the leaves that the chunk touches. A leaf that gets only a few words is
// edited. Any other starts a stretch of neighbouring leaves, which are decoded, merged with the
// change and packed again together. Leaves that the change does not touch are never read, nor are
// those that a fill covers entirely. The tree is whole again after each stretch.

const (
	// chunkWords is about 30 leaves of scattered members, in 256 KiB. The last leaf of a chunk is
	// packed a second time with the next, so much smaller chunks would cost time.
	chunkWords = 1 << 14
	// maxEdits is the most words that are applied to a list one by one. An edit moves part of
	// the page, where packing the leaf again decodes and encodes each of its hundreds of entries.
	maxEdits = 24
	// maxStretch is the most leaves that a stretch decodes. Each stretch ends with one leaf that
	// is partly empty, which so many make negligible.
	maxStretch = 16
)

// A merger applies one change. It is pooled for the sake of its slices.
type merger struct {
	t      *Tree
	op     layout.Op
	failed bool

	changes  []layout.Word // the current chunk
	old      []layout.Word // what the leaves of a stretch hold
	merged   []layout.Word // what they are to hold
	siblings []child       // of those leaves
	leaves   []child       // the new ones
}

var mergers = sync.Pool{New: func() any { return new(merger) }}

func (t *Tree) newMerger(op layout.Op) *merger {
	m := mergers.Get().(*merger)
	m.t, m.op, m.failed, m.changes = t, op, false, m.changes[:0]
	return m
}

func (m *merger) release() {
	m.t = nil
	mergers.Put(m)
}

func (t *Tree) Merge(op layout.Op, next layout.Source) uint64 {
	before, m := t.head.Members, t.newMerger(op)
	defer m.release()
	for words := next(); words != nil && !m.failed; words = next() {
		m.changes = appendUnion(m.changes, words)
		// The last word stays behind, since the next batch may overlap it.
		if last := len(m.changes) - 1; last >= chunkWords {
			m.apply(m.changes[:last])
			m.changes = append(m.changes[:0], m.changes[last])
		}
	}
	m.apply(m.changes)
	return t.head.Members - before
}

// appendUnion appends words and fills that are ascending by their first word, and joins those
// that overlap. So in the result each one ends before the next begins.
func appendUnion(union, words []layout.Word) []layout.Word {
	for len(words) > 0 {
		last, word := len(union)-1, words[0]
		n := 1
		switch {
		case last < 0 || word.First() > union[last].Last():
			// The mark of a fill puts its At above that of any word, so this stops after one.
			for n < len(words) && words[n-1].At < words[n].At && !words[n].IsFill() {
				n++
			}
			union = append(union, words[:n]...)
		case word.IsFill() || union[last].IsFill():
			first := union[last].First()
			union[last] = layout.Fill(first, max(union[last].Last(), word.Last())-first+1)
		default:
			union[last].Bits |= word.Bits
		}
		words = words[n:]
	}
	return union
}

// startingUpTo returns how many of some ascending words and fills start at or before the word at.
func startingUpTo(words []layout.Word, at uint64) int {
	return sort.Search(len(words), func(i int) bool { return words[i].First() > at })
}

// apply makes the changes of a chunk. It may overwrite them.
func (m *merger) apply(changes []layout.Word) {
	t := m.t
	t.prefetchLeavesOf(changes)
	for len(changes) > 0 && !m.failed {
		var p path
		if !t.editor.Step() || !t.descend(&p, changes[0].First()) && t.head.Height > 0 {
			m.failed = true
			return
		}
		if t.head.Height > 0 {
			own := changes[:startingUpTo(changes, p.nodes[0].bounds.hi)]
			edited := m.editFew(&p, own)
			changes = changes[edited:]
			if edited == len(own) {
				continue
			}
		}
		changes = m.repack(&p, changes)
	}
}

// editFew applies the changes to one leaf by editing, as far as that works and pays. It
// returns how many are done.
func (m *merger) editFew(p *path, changes []layout.Word) (done int) {
	if p.leaf.form != bitsLeaf && len(changes) > maxEdits {
		return 0
	}
	for done < len(changes) && !changes[done].IsFill() && m.t.edit(p, m.op, changes[done]) {
		done++
	}
	return done
}

// A stretch is the leaves siblings[from:to] of a merger.
type stretch struct {
	from, to int
	hi       uint64 // the last word of the parent's bounds
	size     uint64 // the bytes that the leaves use, counting one that is not read as full
}

// repack applies changes to a stretch that starts with a path's leaf. It returns the changes
// that lie beyond the stretch. In an empty tree the path is not used.
func (m *merger) repack(p *path, changes []layout.Word) (rest []layout.Word) {
	t := m.t
	if !t.verifyPath(p) {
		m.failed = true
		return nil
	}
	m.siblings, m.old = t.appendSiblings(m.siblings[:0], p, 0), m.old[:0]
	s := stretch{hi: t.parentBounds(p, 0).hi}
	hi := s.hi // the last word of the stretch's bounds
	if t.head.Height > 0 {
		s.from, s.to = int(p.nodes[0].index), int(p.nodes[0].index)
		m.gather(&s, changes)
		hi = boundsAmong(m.siblings, s.to-1, s.hi).hi
	}

	own := changes[:startingUpTo(changes, hi)]
	rest = changes[len(own):]
	last := &own[len(own)-1]
	whole := *last
	if whole.Last() > hi { // a fill goes on beyond the stretch
		*last, rest = whole.UpTo(hi), changes[len(own)-1:]
	}
	appends := m.op != layout.Unset && (len(m.old) == 0 || last.Last() >= m.old[len(m.old)-1].Last())
	m.merged = appendMerged(m.merged[:0], m.old, own, m.op)
	if whole.Last() > hi {
		*last = whole.From(hi + 1)
	}

	switch change := layout.CountMembers(m.merged) - totalOf(m.siblings[s.from:s.to]); {
	case m.failed:
		return nil
	case len(m.merged) > 0 && t.head.Members+change == 0: // the count has wrapped around
		t.file.Fail(layout.ErrTooMany)
		m.failed = true
		return nil
	case change == 0 && m.op != layout.Toggle:
		return rest
	}
	if m.isUnderfull(s) && m.takeNeighbour(&s) {
		appends = false
	}
	m.failed = m.failed || !m.pack(p, s, appends)
	return rest
}

// gather extends an empty stretch for as long as the changes touch each next leaf, and decodes
// those leaves whose members matter.
func (m *merger) gather(s *stretch, changes []layout.Word) {
	for decoded := 0; s.to < len(m.siblings) && decoded < maxStretch && len(m.old) < chunkWords; s.to++ {
		within := boundsAmong(m.siblings, s.to, s.hi)
		if len(changes) == 0 || changes[0].First() > within.hi && s.to > s.from {
			return
		}
		if c := changes[0]; m.op != layout.Toggle && c.IsFill() && c.First() <= within.lo && c.Last() >= within.hi {
			s.size += payloadSize
		} else {
			m.old = m.appendLeaf(m.old, s, s.to)
			decoded++
		}
		changes = changes[sort.Search(len(changes), func(i int) bool { return changes[i].Last() > within.hi }):]
	}
}

// appendLeaf appends the words of one of the siblings, and adds its size to a stretch.
func (m *merger) appendLeaf(words []layout.Word, s *stretch, i int) []layout.Word {
	var l leaf
	all, ok := m.t.appendVerifiedLeaf(words, &l, m.siblings[i], boundsAmong(m.siblings, i, s.hi))
	if !ok {
		m.failed = true
		return words
	}
	s.size += l.size()
	return all
}

// isUnderfull reports whether the change has shrunk a stretch to a small part of a page.
func (m *merger) isUnderfull(s stretch) bool {
	if len(m.merged) == 0 || len(m.merged) > underfullSize {
		return false
	}
	best := bestShape(m.merged, underfullSize)
	return best.words == len(m.merged) && best.size < underfullSize && (best.size < s.size || m.op == layout.Unset)
}

// takeNeighbour extends a stretch by the leaf before it or the one after it. It takes the one with
// fewer members, so that small leaves meet even if their other neighbours are full.
func (m *merger) takeNeighbour(s *stretch) bool {
	switch {
	case s.from > 0 && (s.to == len(m.siblings) || m.siblings[s.from-1].members <= m.siblings[s.to].members):
		s.from--
		m.old, m.merged = m.merged, append(m.appendLeaf(m.old[:0], s, s.from), m.merged...)
	case s.to < len(m.siblings):
		m.merged = m.appendLeaf(m.merged, s, s.to)
		s.to++
	default:
		return false
	}
	return true
}

// appendMerged appends the words and fills that result from applying op to old ones. Both
// lists are ascending, and it may overwrite them.
func appendMerged(merged, old, changes []layout.Word, op layout.Op) []layout.Word {
	for len(old) > 0 && len(changes) > 0 {
		a, b := old[0], changes[0]
		switch {
		case a.Last() < b.First():
			merged, old = append(merged, a), old[1:]
		case b.Last() < a.First():
			if op != layout.Unset {
				merged = append(merged, b)
			}
			changes = changes[1:]
		default:
			at := min(a.First(), b.First())
			bits, length := a.StretchAt(at)
			mask, maskLength := b.StretchAt(at)
			bits, length = op.Apply(bits, mask), min(length, maskLength)
			if bits == layout.AllBits {
				merged = append(merged, layout.Fill(at, length))
			} else if bits != 0 {
				merged = append(merged, layout.Word{At: at, Bits: bits})
			}
			old, changes = layout.DropBelow(old, at+length), layout.DropBelow(changes, at+length)
		}
	}
	if op != layout.Unset {
		merged = append(merged, changes...)
	}
	return append(merged, old...)
}
