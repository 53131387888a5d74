package mmapcd

import (
	"errors"
	"runtime/debug"
)

// Contains reports whether x is a member; outside the universe it is not.
// Constant time.
//
// Contains, Choice and Len take no lock and make no system call unless a commit
// is under way. So if another program removes or renames the file, they answer
// from the old one until any other method has noticed.
func (s *Set) Contains(x uint64) (bool, error) {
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

var errNeedsLock = errors.New("the read needs a lock")

func (s *Set) ask(q question, x uint64) (uint64, bool, error) {
	if answer, yes, err := s.peek(q, x); err == nil {
		return answer, yes, nil
	}
	return s.askLocked(q, x)
}

func (s *Set) askLocked(q question, x uint64) (answer uint64, yes bool, err error) {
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

// peek answers without a lock. It fails with ErrCorrupt or errNeedsLock.
func (s *Set) peek(q question, x uint64) (answer uint64, yes bool, err error) {
	err = errNeedsLock
	wasSet := debug.SetPanicOnFault(true)
	defer func() {
		if debug.SetPanicOnFault(wasSet); err != nil {
			_ = recover() // a fault, which the read under the lock will explain
		}
	}()
	count, token, idle := s.pager.BeginPeek()
	if !idle {
		return 0, false, errNeedsLock
	}
	d := s.mapped
	damage := load(&d, count)
	switch pos := x - s.universe.First; {
	case damage != nil:
	case q == askContains:
		yes = pos < d.Size() && d.Contains(pos)
	case q == askLen:
		answer = count
	case count > 0:
		if answer, yes = d.Choice(); !yes {
			damage = errNeedsLock
		}
		answer += s.universe.First
	}
	if !s.pager.EndPeek(token) {
		return 0, false, errNeedsLock
	}
	return answer, yes, damage
}
