package engine

import (
	"fmt"
	"iter"
	"math"
	"math/bits"
	"runtime/debug"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
)

// Every operation on many members is built on a scan, which is in no order, or
// on a walk, which is in order. Both hand out batches of nonzero words, and nil
// at the end or once the transaction has failed. Their batches start small and
// grow, so a caller that stops early pays only for about what it has used.
//
// Both call debug.SetPanicOnFault, although the transaction has done so. That setting is
// for one goroutine, and iter.Pull runs an iterator on another.

// An audit compares the words of the whole set with what the header says of
// them. Damage that hides or invents members then fails the transaction.
type audit struct {
	active     bool
	summed     bool   // the layout keeps a checksum
	count, sum uint64 // what is still to be found
}

func (t *Tx) newAudit() audit {
	a := audit{active: true, count: t.count}
	if t.unsorted != nil {
		a.sum, a.summed = t.unsorted.Sum()
	}
	return a
}

func (a *audit) add(words []layout.Word) {
	if !a.active {
		return
	}
	var sum uint64
	for at := 0; a.summed && at < len(words); at++ {
		sum += format.EntrySum(words[at].At, words[at].Bits)
	}
	a.count, a.sum = a.count-layout.CountMembers(words), a.sum-sum
}

func (a *audit) finish(t *Tx) {
	if a.active && a.count != 0 {
		t.CheckCount(t.count - a.count)
	} else if a.active && a.sum != 0 {
		t.Fail(fmt.Errorf("%w: its members do not match their checksum", format.ErrCorrupt))
	}
	a.active = false
}

// CheckCount takes the number of members that a read of the whole set has found. If the
// header gives another number, the set is damaged, and CheckCount fails the transaction.
func (t *Tx) CheckCount(found uint64) {
	if found != t.count {
		t.Fail(fmt.Errorf("%w: the count is %d, but the cells hold %d members", format.ErrCorrupt, t.count, found))
	}
}

// ReadAhead says that most of the set is about to be looked up.
func (t *Tx) ReadAhead() {
	if t.Err() == nil {
		t.layout.ReadAhead()
	}
}

// A scan visits the places of an unsorted layout. If the set changes meanwhile, it may miss or repeat
// words.
type scan struct {
	t       *Tx
	scratch *layout.Scratch
	place   uint64
	changes uint64 // the transaction's, when the scan began
	audit   audit
}

// newScan must be followed by close.
func (t *Tx) newScan() scan {
	s := scan{t: t, scratch: layout.TakeScratch(), changes: t.changes}
	if t.layout != nil {
		s.audit = t.newAudit()
	}
	return s
}

func (s *scan) close() { s.scratch.Release() }

func (s *scan) next() []layout.Word {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	t := s.t
	s.audit.active = s.audit.active && s.changes == t.changes
	for t.Err() == nil && s.place < t.layout.Places() {
		from := s.place
		s.place = min(from+min(3*from+1, layout.BatchSize), t.layout.Places())
		if words := t.unsorted.Scan(from, s.place, &s.scratch.Words); len(words) > 0 && t.Err() == nil {
			s.audit.add(words)
			return words
		}
	}
	s.audit.finish(t)
	return nil
}

// Scan returns a source of all nonzero words, and a function that must be called afterwards.
// Those of a sorted layout are ascending, and may be fills. At its end, the source fails the
// transaction if the words do not agree with the header.
func (t *Tx) Scan() (next layout.Source, end func()) { return t.readAll(true) }

// readAll is Scan, which compares the words with the header only if audited is set.
func (t *Tx) readAll(audited bool) (next layout.Source, end func()) {
	if t.sorted != nil {
		w := t.newWalk(0, math.MaxUint64, false)
		w.audit.active = w.audit.active && audited
		return w.nextWithFills, w.close
	}
	s := t.newScan()
	s.audit.active = s.audit.active && audited
	return s.next, s.close
}

// All yields the members in no order. It must stay short enough for the compiler
// to inline it into the caller's loop.
func (t *Tx) All() iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		l := t.newListing()
		first, changes := t.first, t.changes
		for words := l.next(); words != nil; words = l.next() {
			for _, word := range words {
				for start, rest := first+64*word.At, word.Bits; rest != 0; rest &= rest - 1 {
					if x := start + uint64(bits.TrailingZeros64(rest)); (t.changes == changes || t.Contains(x)) && !yield(x) {
						l.close()
						return
					}
				}
			}
		}
		l.close()
	}
}

// A wordListing gives all nonzero words, without fills, in the order that is quickest: by a
// scan of an unsorted layout, or by a walk through a sorted one.
type wordListing struct {
	scan    scan
	walk    *walk  // nil if it scans
	changes uint64 // the transaction's, at the walk's last batch
	reached uint64 // the last element that this batch accounts for
}

// newListing must be followed by close.
func (t *Tx) newListing() wordListing {
	if t.sorted == nil {
		return wordListing{scan: t.newScan()}
	}
	if t.deferring != nil {
		t.deferring.settle() // now, since the merge would otherwise pass for a change by the caller's loop
	}
	w := t.newWalk(0, math.MaxUint64, false)
	return wordListing{walk: &w, changes: t.changes}
}

func (l *wordListing) close() {
	if l.walk == nil {
		l.scan.close()
	} else {
		l.walk.close()
	}
}

func (l *wordListing) next() []layout.Word {
	if l.walk == nil {
		return l.scan.next()
	}
	t := l.walk.t
	if l.changes != t.changes { // the rest of a fill, however long, may be gone
		l.changes = t.changes
		l.walk.resume(l.reached)
	}
	words := l.walk.next()
	if words != nil {
		l.reached = t.first + words[len(words)-1].Highest()
	}
	return words
}

// recount returns the number of members that a scan finds.
func (t *Tx) recount(audited bool) (n uint64) {
	next, end := t.readAll(audited)
	defer end()
	for words := next(); words != nil; words = next() {
		n += layout.CountMembers(words)
	}
	return n
}
