package store

import (
	"runtime/debug"

	"github.com/cdfile/cdfile/mmapcd/internal/engine"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
)

// Three questions are short enough to answer without a lock. Each is tried on
// the idle file, then past a commit that is under way, and only then in a View.

// Contains reports whether x is a member of the last commit.
func (s *Set) Contains(x uint64) (bool, error) {
	if found, ok := s.containsIdle(x); ok {
		return found, nil
	}
	a, err := s.ask(askContains, x)
	return a.yes, err
}

// Choice returns some member of the last commit.
func (s *Set) Choice() (x uint64, ok bool, err error) {
	a, err := s.ask(askChoice, 0)
	return a.number, a.yes, err
}

// Len returns the number of members in the last commit.
func (s *Set) Len() (uint64, error) {
	a, err := s.ask(askLen, 0)
	return a.number, err
}

// A question is not a function, which would have to be allocated.
type question uint8

const (
	askContains question = iota
	askChoice
	askLen
)

type answer struct {
	number uint64
	yes    bool
}

// A snapshot is what lock-free reads share for as long as no commit comes. It
// is never changed.
type snapshot struct {
	layout layout.Layout // nil if there is damage
	lookup layout.Lookup // of the layout
	token  pager.Token   // if the file was idle
	reader *pager.Reader // if it was not
	count  uint64
	damage error
}

func (s *Set) newSnapshot(r *pager.Reader) *snapshot {
	if r.Err() != nil {
		return &snapshot{damage: r.Err()}
	}
	l, err := s.openLayout(r)
	if err != nil {
		return &snapshot{damage: err}
	}
	return &snapshot{layout: l, lookup: l.Lookup(), count: r.Count()}
}

// answer fails on damage, which a View will then explain.
func (s *Set) answer(now *snapshot, q question, x uint64) (a answer, ok bool) {
	switch {
	case now.damage != nil:
		return answer{}, false
	case q == askContains:
		return answer{yes: now.lookup.Contains(x - s.first)}, true
	case q == askLen:
		return answer{number: now.count}, true
	case now.count > 0:
		pos, ok := now.layout.Choice()
		return answer{s.first + pos, true}, ok
	}
	return answer{}, true
}

func (s *Set) ask(q question, x uint64) (answer, error) {
	// Only commits that are quicker than a lookup can outdate so many.
	const maxTries = 64
	failed := false
	for range maxTries {
		a, outcome := s.askIdle(q, x)
		if outcome == pager.Outdated {
			a, outcome = s.askPast(q, x)
		}
		if outcome == pager.Confirmed {
			return a, nil
		}
		// The first failure may be a fault on a page that a commit has just cut off.
		if outcome == pager.NeedsLock && failed {
			break
		}
		failed = failed || outcome == pager.NeedsLock
	}
	return s.askInView(q, x)
}

// endGuard ends a lock-free read, and must be deferred itself. After a fault
// the outcome is left at NeedsLock, and the View will explain it.
func endGuard(wasSet bool) {
	debug.SetPanicOnFault(wasSet)
	_ = recover()
}

// idleSnapshot returns nil if the file is not idle. It needs the guard against faults.
func (s *Set) idleSnapshot() *snapshot {
	now := s.snapshot.Load()
	if now != nil && s.pager.Unchanged(&now.token) {
		return now
	}
	reader, token, idle := s.pager.ReadIdle()
	if !idle {
		return nil
	}
	now = s.newSnapshot(reader)
	if now.token = token; !s.pager.Unchanged(&token) {
		return nil
	}
	s.snapshot.Store(now)
	s.pastSnapshot.Store(nil)
	return now
}

func (s *Set) askIdle(q question, x uint64) (_ answer, outcome pager.Outcome) {
	defer endGuard(debug.SetPanicOnFault(true))
	now := s.idleSnapshot()
	if now == nil {
		return answer{}, pager.Outdated
	}
	a, ok := s.answer(now, q, x)
	if !s.pager.Unchanged(&now.token) {
		return answer{}, pager.Outdated
	} else if !ok {
		return answer{}, pager.NeedsLock
	}
	return a, pager.Confirmed
}

// containsIdle is the usual case of askIdle in so few instructions that the
// processor can overlap the cache misses of consecutive calls.
func (s *Set) containsIdle(x uint64) (found, ok bool) {
	now := s.snapshot.Load()
	if now == nil || now.lookup == nil {
		return false, false
	}
	wasSet := debug.SetPanicOnFault(true)
	defer func() { // endGuard, without the call
		if debug.SetPanicOnFault(wasSet); !ok {
			_ = recover()
		}
	}()
	return now.lookup.Contains(x - s.first), s.pager.Unchanged(&now.token)
}

func (s *Set) askPast(q question, x uint64) (a answer, outcome pager.Outcome) {
	defer endGuard(debug.SetPanicOnFault(true))
	ok := false
	found := s.pager.ReadPast(func(r *pager.Reader) {
		then := s.pastSnapshot.Load()
		if then == nil || then.reader != r {
			then = s.newSnapshot(r)
			then.reader = r
			s.pastSnapshot.Store(then)
		}
		a, ok = s.answer(then, q, x)
	})
	if found == pager.Confirmed && !ok {
		return answer{}, pager.NeedsLock
	}
	return a, found
}

func (s *Set) askInView(q question, x uint64) (a answer, err error) {
	var t engine.Tx
	err = s.View(new(pager.Wait), &t, func() error {
		switch q {
		case askContains:
			a.yes = t.Contains(x)
		case askChoice:
			a.number, a.yes = t.Choice()
		case askLen:
			a.number = t.Len()
		}
		return nil
	})
	if err != nil {
		return answer{}, err
	}
	return a, nil
}
