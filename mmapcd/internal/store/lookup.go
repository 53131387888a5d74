package store

import (
	"runtime/debug"

	"github.com/cdfile/cdfile/mmapcd/internal/engine"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
)

// Three questions are short enough to answer from a peek, which takes no lock.
// They share one until it no longer holds. Where none can be had, a View answers.

// Contains reports whether x is a member of the last commit.
func (s *Set) Contains(x uint64) (bool, error) {
	// This is the first step of ask. Any more instructions here would keep the
	// processor from overlapping the cache misses of consecutive calls.
	if found, ok := s.last.Load().contains(x - s.first); ok {
		return found, nil
	}
	return ask(s,
		func(c *lastCommit) (found, ok bool) { return c.contains(x - s.first) },
		func(t *engine.Tx) bool { return t.Contains(x) })
}

// Choice returns some member of the last commit.
func (s *Set) Choice() (x uint64, ok bool, err error) {
	chosen, err := ask(s, (*lastCommit).choice, func(t *engine.Tx) choice {
		x, ok := t.Choice()
		return choice{x - s.first, ok}
	})
	if !chosen.found {
		return 0, false, err
	}
	return s.first + chosen.pos, true, nil
}

// Len returns the number of members in the last commit.
func (s *Set) Len() (uint64, error) { return ask(s, (*lastCommit).len, (*engine.Tx).Len) }

// ask answers a question from the peek at hand, from a new one, or from a View.
func ask[A any](s *Set, peek func(*lastCommit) (A, bool), view func(*engine.Tx) A) (A, error) {
	if answer, ok := peek(s.last.Load()); ok {
		return answer, nil
	}
	var answer, none A
	answered := false
	peekAgain := func() bool {
		answer, answered = askNewPeeks(s, peek)
		return answered
	}
	if peekAgain() {
		return answer, nil
	}
	// The wait goes on trying to peek. Otherwise a lookup that met a recovery would
	// also wait for all of the transaction after it.
	var t engine.Tx
	err := s.View(&pager.Wait{Instead: peekAgain}, &t, func() error {
		answer = view(&t)
		return nil
	})
	if err != nil && !answered {
		return none, err
	}
	return answer, nil
}

func askNewPeeks[A any](s *Set, peek func(*lastCommit) (A, bool)) (none A, ok bool) {
	// Only commits that are quicker than a lookup can outdate so many.
	const maxTries = 64
	for range maxTries {
		last := s.renewPeek()
		if answer, ok := peek(last); ok {
			return answer, true
		}
		if last == nil || last.peek.GaveUp() {
			break
		}
	}
	return none, false
}

// A lastCommit is a peek with the layout opened on it. It is never changed. Its
// methods fail if it is nil or no longer holds, on damage, and on a fault.
type lastCommit struct {
	peek   *pager.Peek
	lookup layout.Lookup // of the layout
	layout layout.Layout // nil if there is damage
	count  uint64
	damage error
}

func (c *lastCommit) contains(pos uint64) (found, ok bool) {
	if c == nil || c.lookup == nil {
		return false, false
	}
	wasSet := debug.SetPanicOnFault(true)
	defer func() { // endGuard, without the call
		debug.SetPanicOnFault(wasSet)
		if !ok {
			_ = recover()
		}
	}()
	return c.lookup.Contains(pos), c.peek.StillIdle() || c.peek.Holds()
}

type choice struct {
	pos   uint64
	found bool
}

func (c *lastCommit) choice() (chosen choice, ok bool) {
	if c == nil || c.layout == nil {
		return choice{}, false
	}
	defer endGuard(debug.SetPanicOnFault(true))
	if c.count > 0 {
		chosen.pos, chosen.found = c.layout.Choice()
	}
	return chosen, chosen.found == (c.count > 0) && c.peek.Holds()
}

func (c *lastCommit) len() (n uint64, ok bool) {
	if c == nil || c.layout == nil {
		return 0, false
	}
	defer endGuard(debug.SetPanicOnFault(true))
	return c.count, c.peek.Holds()
}

// renewPeek returns nil if only a View can answer.
func (s *Set) renewPeek() *lastCommit {
	defer endGuard(debug.SetPanicOnFault(true))
	s.last.Store(nil)
	peek := s.pager.Peek()
	if peek == nil {
		return nil
	}
	last := s.openPeek(peek)
	s.last.Store(last)
	if s.pager.Closed() {
		s.last.Store(nil) // Close may have dropped the one before
	}
	return last
}

// A peekedFile is the file of a layout that goroutines share.
type peekedFile struct{ *pager.Reader }

// Fail abandons a read that has met a malformed page, and the read's guard recovers. A peek
// cannot tell damage from a commit that is under way, so it leaves the question to a View.
func (peekedFile) Fail(err error) { panic(err) }

func (s *Set) openPeek(peek *pager.Peek) *lastCommit {
	if peek.Err() != nil {
		return &lastCommit{peek: peek, damage: peek.Err()}
	}
	l, err := s.openLayout(peekedFile{&peek.Reader})
	if err != nil {
		return &lastCommit{peek: peek, damage: err}
	}
	return &lastCommit{peek: peek, lookup: l.Lookup(), layout: l, count: peek.Count()}
}

// headerDamage returns what the header of an idle file shows to be wrong.
func (s *Set) headerDamage() error {
	defer endGuard(debug.SetPanicOnFault(true))
	peek := s.pager.PeekIdle()
	if peek == nil {
		return nil
	}
	damage := s.openPeek(peek).damage
	if !peek.Holds() {
		return nil
	}
	return damage
}

// endGuard ends the use of a peek, and must be deferred itself. After a fault the
// results are left zero, and a View will explain it.
func endGuard(wasSet bool) {
	debug.SetPanicOnFault(wasSet)
	_ = recover()
}
