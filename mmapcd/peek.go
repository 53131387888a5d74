package mmapcd

import (
	"runtime/debug"

	"github.com/cdfile/cdfile/mmapcd/internal/dict"
)

// Contains reports whether x is a member; outside the universe it is not.
// Constant time.
//
// Contains, Choice and Len take no lock and make no system call unless a commit
// is under way. So if another program removes or renames the file, they answer
// from the old one until any other method has noticed, and if it cuts the file
// short they can miss members until then. Inside an Update of the same Set they
// answer from the last commit, or fail with [ErrNested].
func (s *Set) Contains(x uint64) (bool, error) {
	if found, ok := s.peekContains(x - s.universe.First); ok {
		return found, nil
	}
	_, found, err := s.ask(askContains, x)
	return found, err
}

// Choice returns an arbitrary member, which is not a random one. Constant time.
func (s *Set) Choice() (x uint64, ok bool, err error) { return s.ask(askChoice, 0) }

// Len returns the number of members. Constant time.
func (s *Set) Len() (uint64, error) {
	n, _, err := s.ask(askLen, 0)
	return n, err
}

// A question is a read that is short enough to try without a lock. A function
// in its place would force the dictionary onto the heap.
type question uint8

const (
	askContains question = iota
	askChoice
	askLen
)

func (s *Set) ask(q question, x uint64) (answer uint64, yes bool, err error) {
	if answer, yes, ok := s.peek(q, x); ok {
		return answer, yes, nil
	}
	err = s.View(func(r *ReadTx) error {
		switch q {
		case askContains:
			yes = r.Contains(x)
		case askChoice:
			answer, yes = r.Choice()
		case askLen:
			answer = r.Len()
		}
		return nil
	})
	if err != nil {
		return 0, false, err
	}
	return answer, yes, nil
}

// A snapshot is what lock-free reads share for as long as no commit comes. It
// is never changed.
type snapshot struct {
	dict   dict.Dict // over no positions if there is damage
	count  uint64
	token  uint64
	damage error
}

// endGuard ends a lock-free read, and must be deferred itself. A fault leaves
// ok false; the read under the lock will explain it.
func endGuard(wasSet bool, ok *bool) {
	if debug.SetPanicOnFault(wasSet); !*ok {
		_ = recover()
	}
}

// peek answers without a lock, if it can.
func (s *Set) peek(q question, x uint64) (answer uint64, yes, ok bool) {
	defer endGuard(debug.SetPanicOnFault(true), &ok)
	now := s.peeked.Load()
	if now == nil || !s.pager.Unchanged(now.token) {
		count, token, idle := s.pager.Peek()
		if !idle {
			return 0, false, false
		}
		now = &snapshot{count: count, token: token}
		now.dict.Place(s.pager.Mapped(), s.universe.Size())
		if now.damage = load(&now.dict, count); !s.pager.Unchanged(token) {
			return 0, false, false
		}
		if now.damage != nil {
			now.dict = dict.Dict{}
		}
		s.peeked.Store(now)
	}
	switch d := now.dict; {
	case now.damage != nil:
		return 0, false, false
	case q == askContains:
		yes = d.Contains(x - s.universe.First)
	case q == askLen:
		answer = now.count
	case now.count > 0:
		if answer, yes = d.Choice(); !yes {
			return 0, false, false
		}
		answer += s.universe.First
	}
	return answer, yes, s.pager.Unchanged(now.token)
}

// peekContains is the usual case of peek in so few instructions that the
// processor can overlap the cache misses of consecutive calls.
func (s *Set) peekContains(pos uint64) (found, ok bool) {
	now := s.peeked.Load()
	if now == nil || !now.dict.IsPlain(pos) {
		return false, false
	}
	wasSet := debug.SetPanicOnFault(true)
	defer func() { // endGuard, without the call
		if debug.SetPanicOnFault(wasSet); !ok {
			_ = recover()
		}
	}()
	return now.dict.Contains(pos), s.pager.Unchanged(now.token)
}
