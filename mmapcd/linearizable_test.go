package mmapcd

import (
	"errors"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/anishathalye/porcupine"
)

// A setCall is one call in a history, on a set whose members are the bits of a word.
type setCall struct {
	method string
	x      uint64
}

func (c setCall) run(s *Set) (result uint64, err error) {
	switch c.method {
	case "Insert":
		return s.Insert(spread(c.x))
	case "Delete":
		return s.Delete(spread(c.x))
	case "Contains":
		return oneIf(s.Contains(spread(c.x)))
	case "Len":
		return s.Len()
	case "Choice":
		result, _, err = s.Choice()
	case "Pop":
		result, _, err = s.Pop()
	}
	return result, err
}

// spread gives each element of a history a page of its own.
func spread(x uint64) uint64 { return 1 + x<<16 }

func (c setCall) allows(members, result uint64) (ok bool, after uint64) {
	has := members >> c.x & 1
	switch c.method {
	case "Insert":
		return result == 1-has, members | 1<<c.x
	case "Delete":
		return result == has, members &^ (1 << c.x)
	case "Contains":
		return result == has, members
	case "Len":
		return result == uint64(bits.OnesCount64(members)), members
	}
	chosen := uint64(1) << (result >> 16)
	if result == 0 {
		return members == 0, members
	} else if c.method == "Pop" {
		return members&chosen != 0, members &^ chosen
	}
	return members&chosen != 0, members
}

// A combCall is one call in a history, on a set that has each of a few combs whole
// or not at all. A comb has a tooth in every cell of several pages.
type combCall struct {
	method      string
	comb, tooth uint64
}

const combs, teeth = 3, 400

func combOf(n uint64) []uint64 { return strided(1+n, 256, teeth) }

// backbone keeps the cells occupied. A change to a comb then rewrites neighbouring
// bytes, and no more than those.
var backbone = combOf(combs)

func (c combCall) run(s *Set) (result uint64, err error) {
	xs := combOf(c.comb)
	switch c.method {
	case "Insert":
		return s.Insert(xs...)
	case "Delete":
		return s.Delete(xs...)
	case "Contains":
		return oneIf(s.Contains(xs[c.tooth]))
	case "Len":
		return s.Len()
	case "Snapshot":
		return combsInASnapshot(s)
	}
	load, apply := NewLoad(), (*Tx).InsertLoad
	defer load.Close()
	if c.method == "DeleteLoad" {
		apply = (*Tx).DeleteLoad
	}
	if err := load.Add(xs...); err != nil {
		return 0, err
	}
	err = s.Update(func(tx *Tx) (err error) {
		result, err = apply(tx, load)
		return err
	})
	return result, err
}

func combsInASnapshot(s *Set) (present uint64, err error) {
	snapshot, err := s.Snapshot()
	if err != nil {
		return 0, err
	}
	members, err := membersOf(snapshot)
	want := backbone
	for n := range uint64(combs) {
		if slices.Contains(members, combOf(n)[0]) {
			present |= 1 << n
			want = merged(want, combOf(n))
		}
	}
	if !slices.Equal(members, want) {
		err = errors.Join(err, errors.New("a snapshot has part of a comb"))
	}
	return present, errors.Join(err, snapshot.Close())
}

func (c combCall) allows(present, result uint64) (ok bool, after uint64) {
	has := present >> c.comb & 1
	switch c.method {
	case "Insert", "InsertLoad":
		return result == (1-has)*teeth, present | 1<<c.comb
	case "Delete", "DeleteLoad":
		return result == has*teeth, present &^ (1 << c.comb)
	case "Contains":
		return result == has, present
	case "Len":
		return result == uint64(1+bits.OnesCount64(present))*teeth, present
	}
	return result == present, present
}

// A modelCall knows what it may return from a set that a word stands for.
type modelCall interface {
	run(s *Set) (result uint64, err error)
	allows(before, result uint64) (ok bool, after uint64)
}

func TestLinearizable(t *testing.T) {
	onCurrentLayouts(t, func(t *testing.T, in Option) {
		methods := []string{"Contains", "Len", "Choice", "Insert", "Insert", "Delete", "Pop"}
		draw := func() modelCall { return setCall{methods[rand.IntN(len(methods))], rand.Uint64N(5)} }
		wantLinearizable(t, closedSetIn(t, in, 1<<20), fewerIfShort(250, 40), draw)
	})
}

func TestLinearizableAcrossPages(t *testing.T) {
	onCurrentLayouts(t, func(t *testing.T, in Option) {
		methods := append(slices.Repeat([]string{"Contains"}, 60), "Len", "Snapshot", "Insert", "Delete", "InsertLoad", "DeleteLoad")
		draw := func() modelCall {
			return combCall{methods[rand.IntN(len(methods))], rand.Uint64N(combs), rand.Uint64N(teeth)}
		}
		wantLinearizable(t, closedSetIn(t, in, 1<<20, backbone...), fewerIfShort(1000, 500), draw)
	})
}

// wantLinearizable makes random calls from several goroutines, on two handles.
func wantLinearizable(t *testing.T, path string, callsEach int, draw func() modelCall) {
	const workers = 6
	var handles []*Set
	for _, option := range []Option{nil, spillAlways} {
		s, file := openWatched(t, path, option)
		file.before = func(step string) error {
			runtime.Gosched() // for many interleavings
			for n := 0; step == "sync" && n < 20; n++ {
				runtime.Gosched()
			}
			return nil
		}
		handles = append(handles, s)
	}
	var clock atomic.Int64
	history := make([]porcupine.Operation, workers*callsEach)
	inParallel(t, workers, func(worker int) error {
		s := handles[worker%2]
		for n := range callsEach {
			if rand.IntN(callsEach/12) == 0 { // a change that no call may ever see
				err := s.Update(func(tx *Tx) error {
					return errors.Join(errorOf(tx.InsertMany(strided(spread(0), 1<<16, 8))), errorOf(tx.Insert(2)), errAbort)
				})
				if !errors.Is(err, errAbort) {
					return fmt.Errorf("got %v from a rollback", err)
				}
			}
			runtime.Gosched()
			call, began := draw(), clock.Add(1)
			result, err := call.run(s)
			if err != nil {
				return err
			}
			history[worker*callsEach+n] = porcupine.Operation{ClientId: worker, Input: call, Call: began, Output: result, Return: clock.Add(1)}
		}
		return nil
	})
	equal(t, "linearizable", porcupine.CheckOperations(porcupine.Model{
		Init: func() any { return uint64(0) },
		Step: func(before, call, result any) (bool, any) {
			return call.(modelCall).allows(before.(uint64), result.(uint64))
		},
	}, history), true)
}
