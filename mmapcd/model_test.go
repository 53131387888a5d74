package mmapcd

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"maps"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// drawUniverse returns the arguments of Create for a universe in a layout.
func drawUniverse(t *rapid.T, in Option) (n uint64, opts []Option) {
	sizes := []uint64{1, 2, 63, 64, 255, 256, 257, 511, 512, 513, 1000, 2048, 70_000, 1 << 24}
	if isPacked(in) {
		sizes = append(sizes, 0, 0, 1<<63, math.MaxUint64-300)
	}
	n = rapid.SampledFrom(sizes).Draw(t, "n")
	if n == 0 {
		return 0, []Option{in, Uint64()}
	}
	return n, []Option{in, First(rapid.SampledFrom([]uint64{0, 1, 77, 300, math.MaxUint64 - n + 1}).Draw(t, "first"))}
}

// elementNear draws mostly elements of u, and sometimes ones just outside. Many
// are near its ends, and make a cell's data look like a mate pointer.
func elementNear(u Universe) *rapid.Generator[uint64] {
	return rapid.Custom(func(t *rapid.T) uint64 {
		switch rapid.IntRange(0, 9).Draw(t, "kind") {
		case 0:
			return u.First - 70 + rapid.Uint64Range(0, 140).Draw(t, "offset")
		case 1, 2:
			return u.Last + 3 - rapid.Uint64Range(0, 600).Draw(t, "offset")
		case 3, 4, 5:
			return u.First + (rapid.Uint64Range(0, 8).Draw(t, "cell")*256+128+rapid.Uint64Range(0, 3).Draw(t, "bit"))%cmp.Or(u.Size(), math.MaxUint64)
		}
		return rapid.Uint64Range(u.First, u.Last).Draw(t, "x")
	})
}

// A machine applies the same steps to a transaction and to a model.
type machine struct {
	tx      *Tx
	members model
	element *rapid.Generator[uint64]
}

// expect applies a change to the model, and checks what the set reported.
func (m *machine) expect(t *rapid.T, xs []uint64, become func(member bool) bool, changed uint64, err error) {
	t.Helper()
	if slices.ContainsFunc(xs, func(x uint64) bool { return !m.tx.set.universe.Contains(x) }) {
		wantError(t, err, ErrOutOfRange)
		return
	}
	must(t, err)
	before := len(m.members)
	for _, x := range xs {
		m.members.set(x, become(m.members[x]))
	}
	if changed != uncounted {
		equal(t, "changed", changed, uint64(max(before-len(m.members), len(m.members)-before)))
	}
}

const uncounted = math.MaxUint64

func added(bool) bool       { return true }
func removed(bool) bool     { return false }
func flip(member bool) bool { return !member }

func oneIf(yes bool, err error) (uint64, error) {
	if yes {
		return 1, err
	}
	return 0, err
}

func windowElements(x, window uint64) (xs []uint64, overflows bool) {
	for j := range uint64(64) {
		if window>>j&1 == 1 {
			xs, overflows = append(xs, x+j), overflows || x+j < x
		}
	}
	return xs, overflows
}

func (m *machine) step(t *rapid.T) {
	tx, x := m.tx, m.element.Draw(t, "x")
	hi := x + min(rapid.Uint64Range(0, 700).Draw(t, "length"), math.MaxUint64-x)
	span := strided(x, 1, int(hi-x+1))
	adding := rapid.Bool().Draw(t, "adding")
	become, one, many, ranged, windowed := removed, tx.Delete, tx.DeleteMany, tx.DeleteRange, tx.DeleteWindow
	if adding {
		become, one, many, ranged, windowed = added, tx.Insert, tx.InsertMany, tx.InsertRange, tx.InsertWindow
	}
	switch rapid.IntRange(0, 15).Draw(t, "operation") {
	case 0, 1, 2:
		n, err := oneIf(one(x))
		m.expect(t, span[:1], become, n, err)
	case 3, 4:
		xs := rapid.SliceOfN(m.element, 0, 6).Draw(t, "xs")
		original := slices.Clone(xs)
		n, err := many(xs)
		m.expect(t, original, become, n, err)
		equalLists(t, "the caller's slice", xs, original)
	case 5, 6:
		n, err := ranged(x, hi)
		m.expect(t, span, become, n, err)
	case 7:
		window := rapid.Uint64().Draw(t, "window")
		n, err := windowed(x, window)
		if xs, overflows := windowElements(x, window); overflows {
			wantError(t, err, ErrOutOfRange)
		} else {
			m.expect(t, xs, become, n, err)
		}
	case 8:
		member, err := tx.Flip(x)
		m.expect(t, span[:1], flip, uncounted, err)
		equal(t, "Flip", member, m.members[x])
	case 9:
		m.expect(t, span, flip, uncounted, tx.FlipRange(x, hi))
	case 10, 11:
		popped, ok := tx.Pop()
		equal(t, "Pop found a member", ok && m.members[popped], len(m.members) > 0)
		delete(m.members, popped)
	case 12:
		tx.Clear()
		clear(m.members)
	case 13:
		xs, isNew := []uint64{x, hi, x}, make([]bool, 3)
		err := tx.InsertEach(xs, isNew)
		if err == nil {
			equalLists(t, "InsertEach", isNew, []bool{!m.members[x], !m.members[hi] && hi != x, false})
		}
		m.expect(t, xs, added, uncounted, err)
	case 14:
		xs, load, apply := rapid.SliceOfN(m.element, 0, 6).Draw(t, "xs"), NewLoad(), tx.DeleteLoad
		if adding {
			apply = tx.InsertLoad
		}
		must(t, errors.Join(load.Add(xs...), load.AddRange(x, hi), load.AddRange(hi, hi)))
		n, err := apply(load)
		m.expect(t, append(xs, span...), become, n, err)
	case 15:
		m.largeStep(t)
	}
}

// largeStep changes every cell of several pages, which makes a packed file grow.
func (m *machine) largeStep(t *rapid.T) {
	tx, x := m.tx, m.element.Draw(t, "from")
	xs := slices.DeleteFunc(strided(x, 67, 1500), func(y uint64) bool { return !tx.set.universe.Contains(y) })
	switch rapid.IntRange(0, 2).Draw(t, "purpose") {
	case 0:
		m.changeAll(t, xs, added, tx.InsertMany, tx.InsertLoad)
	case 1:
		m.changeAll(t, xs, removed, tx.DeleteMany, tx.DeleteLoad)
	case 2: // as a feed is replaced, and then again
		for range rapid.IntRange(1, 2).Draw(t, "replacements") {
			tx.Clear()
			clear(m.members)
			m.changeAll(t, xs, added, tx.InsertMany, tx.InsertLoad)
		}
	}
}

// changeAll makes a change in one of two ways.
func (m *machine) changeAll(t *rapid.T, xs []uint64, become func(bool) bool, many func([]uint64) (uint64, error), loaded func(*Load) (uint64, error)) {
	if rapid.Bool().Draw(t, "as a slice") {
		n, err := many(xs)
		m.expect(t, xs, become, n, err)
		return
	}
	load := NewLoad()
	defer load.Close()
	must(t, load.Add(xs...))
	n, err := loaded(load)
	m.expect(t, xs, become, n, err)
}

func runsOf(sorted []uint64) (runs [][2]uint64) {
	for at, x := range sorted {
		if at == 0 || x != sorted[at-1]+1 {
			runs = append(runs, [2]uint64{x, x})
		}
		runs[len(runs)-1][1] = x
	}
	return runs
}

func collectRuns(runs iter.Seq2[uint64, uint64]) (list [][2]uint64) {
	for first, last := range runs {
		list = append(list, [2]uint64{first, last})
	}
	return list
}

// An answer is the two results of a query that may find nothing.
type answer struct {
	x  uint64
	ok bool
}

func answerOf(x uint64, ok bool) answer { return answer{x, ok} }

func at(list []uint64, i int) answer {
	if i < 0 || i >= len(list) {
		return answer{}
	}
	return answer{list[i], true}
}

// verifyQueries compares every query with the model.
func verifyQueries(t *rapid.T, r *ReadTx, members model, element *rapid.Generator[uint64]) {
	sorted, u := members.sorted(), r.set.universe
	x, hi := element.Draw(t, "query"), element.Draw(t, "up to")
	next, found := slices.BinarySearch(sorted, x)
	rank := next
	if found {
		rank++
	}
	inRange := slices.DeleteFunc(slices.Clone(sorted), func(y uint64) bool { return y < x || y > hi })

	equal(t, "Len", r.Len(), uint64(len(sorted)))
	equal(t, "Next", answerOf(r.Next(x)), at(sorted, next))
	equal(t, "Prev", answerOf(r.Prev(x)), at(sorted, rank-1))
	equal(t, "Min", answerOf(r.Min()), at(sorted, 0))
	equal(t, "Max", answerOf(r.Max()), at(sorted, len(sorted)-1))
	equal(t, "Rank", r.Rank(x), uint64(rank))
	equal(t, "Select", answerOf(r.Select(uint64(next))), at(sorted, next))
	equal(t, "CountRange", r.CountRange(x, hi), uint64(len(inRange)))
	equalLists(t, "All", slices.Sorted(r.All()), sorted)
	equalLists(t, "Sorted", slices.Collect(r.Sorted()), sorted)
	equalLists(t, "Ascend", slices.Collect(r.Ascend(x, hi)), inRange)
	equalLists(t, "Runs", collectRuns(r.Runs(x, hi)), runsOf(inRange))
	slices.Reverse(inRange)
	equalLists(t, "Descend", slices.Collect(r.Descend(x, hi)), inRange)

	absent := answer{max(x, u.First), x <= u.Last}
	for absent.ok && members[absent.x] {
		absent = answer{absent.x + 1, absent.x < u.Last}
	}
	if !absent.ok {
		absent.x = 0
	}
	equal(t, "NextAbsent", answerOf(r.NextAbsent(x)), absent)
	y, ok := r.Absent()
	equal(t, "Absent", ok && u.Contains(y) && !members[y], uint64(len(sorted)) <= u.Last-u.First)
	y, ok = r.Choice()
	equal(t, "Choice", ok && members[y], len(sorted) > 0)
	y, ok = r.Random(nil)
	equal(t, "Random", ok && members[y], len(sorted) > 0)

	near, answers := strided(x, 1, 300), make([]bool, 300)
	r.ContainsMany(near, answers)
	window := r.Window(x)
	for j, y := range near {
		equal(t, "Contains", r.Contains(y), members[y])
		equal(t, "ContainsMany", answers[j], members[y])
		if j < 64 {
			equal(t, "Window", window>>j&1 == 1, members[y] && y >= x)
		}
	}
}

func TestAgainstModel(t *testing.T) {
	t.Parallel()
	onEveryLayout(t, testAgainstModel)
}

func testAgainstModel(t *testing.T, in Option) {
	path := tempPath(t)
	rapid.Check(t, func(t *rapid.T) {
		n, opts := drawUniverse(t, in)
		step, maxSteps := (*machine).step, 12
		if rapid.Bool().Draw(t, "large changes") {
			n, opts, step, maxSteps = 1<<18, []Option{in}, (*machine).largeStep, 3
		}
		inPlace := rapid.IntRange(0, 4).Draw(t, "in place") == 0
		opts = append(opts, Replace(), NoSync())
		if rapid.Bool().Draw(t, "spill") {
			opts = append(opts, spillAlways)
		}
		if inPlace {
			opts = append(opts, InPlace())
		}
		must(t, create(path, n, newConfig(opts), nil))
		s, file := watchUntilClose(t, path, opts...)
		defer s.Close()
		onlooker, err := Open(path, ReadOnly(), LockTimeout(0))
		must(t, err)
		defer onlooker.Close()
		committed, element := model{}, elementNear(s.Universe())
		for range rapid.IntRange(1, 6).Draw(t, "transactions") {
			m := machine{members: maps.Clone(committed), element: element}
			var outcome error
			if !inPlace && rapid.IntRange(0, 3).Draw(t, "abort") == 0 {
				outcome = errAbort
			}
			snapshot, err := s.Snapshot()
			must(t, err)
			// Just before the commit stands, all its pages are in the file.
			var seenEarly error
			file.before = func(step string) error {
				if step == "write idle state" && !inPlace {
					seenEarly = checkChangedElements(onlooker, committed, m.members)
				}
				return nil
			}
			wantError(t, s.Update(func(tx *Tx) error {
				m.tx = tx
				for range rapid.IntRange(0, maxSteps).Draw(t, "steps") {
					step(&m, t)
					verifyQueries(t, &tx.ReadTx, m.members, element)
				}
				return outcome
			}), outcome)
			file.before = nil
			must(t, seenEarly)
			wantMembers(t, snapshot, committed.sorted()...)
			must(t, snapshot.Close())
			if outcome == nil {
				committed = m.members
			}
			must(t, s.View(func(r *ReadTx) error {
				verifyQueries(t, r, committed, element)
				return nil
			}))
			if rapid.Bool().Draw(t, "compact") {
				must(t, s.Compact())
			}
			wantMembers(t, s, committed.sorted()...)
			x := element.Draw(t, "lock-free query")
			found, err := s.Contains(x)
			must(t, err)
			equal(t, "Set.Contains", found, committed[x])
		}
	})
}

// checkChangedElements looks up a few dozen of those in which two models differ,
// and requires the answers of the old one.
func checkChangedElements(s *Set, old, changed model) error {
	xs := slices.DeleteFunc(merged(old.sorted(), changed.sorted()), func(x uint64) bool { return old[x] == changed[x] })
	for at := 0; at < len(xs); at += 1 + len(xs)/40 {
		if found, err := s.Contains(xs[at]); err != nil || found != old[xs[at]] {
			return fmt.Errorf("Contains(%d) during a commit: got %v, %v", xs[at], found, err)
		}
	}
	return nil
}

func TestOrderedIterationSurvivesChanges(t *testing.T) {
	t.Parallel()
	onEveryLayout(t, testOrderedIterationSurvivesChanges)
}

func testOrderedIterationSurvivesChanges(t *testing.T, in Option) {
	s := createSet(t, 1<<20, in, NoSync())
	element := rapid.OneOf(rapid.Uint64Range(1, 1200), rapid.Uint64Range(1, 1<<20))
	rapid.Check(t, func(t *rapid.T) {
		backward := rapid.Bool().Draw(t, "backward")
		must(t, s.Update(func(tx *Tx) error {
			tx.Clear()
			m := machine{tx, model{}, element}
			xs := rapid.SliceOfN(element, 1, 60).Draw(t, "members")
			n, err := tx.InsertMany(xs)
			m.expect(t, xs, added, n, err)
			iterate, rest := tx.Ascend, m.members.sorted()
			if backward {
				iterate = tx.Descend
				slices.Reverse(rest)
			}
			steps := 0
			for x := range iterate(0, math.MaxUint64) {
				equal(t, "the next member", answer{x, true}, at(rest, 0))
				rest = rest[1:]
				if steps < 40 {
					steps++
					m.step(t)
					rest = slices.DeleteFunc(m.members.sorted(), func(y uint64) bool { return y == x || y < x != backward })
					if backward {
						slices.Reverse(rest)
					}
				}
			}
			equalLists(t, "members never yielded", rest, nil)
			return nil
		}))
	})
}
