package mmapcd

import (
	"math"
	"slices"
	"testing"
)

func createUint64(t testing.TB, opts ...Option) *Set {
	return createSet(t, 0, append(opts, Uint64(), NoSync())...)
}

func TestBothEndsOfUint64(t *testing.T) {
	const top = math.MaxUint64
	s := createUint64(t)
	equal(t, "universe", s.Universe(), Universe{Last: top})
	equal(t, "size", s.Universe().Size(), 0)
	equal(t, "layout", s.Layout(), PackedLayout)
	insert(t, s, 0, 1, top-1, top)
	must(t, s.Update(func(tx *Tx) error {
		equal(t, "Min", answerOf(tx.Min()), answer{0, true})
		equal(t, "Max", answerOf(tx.Max()), answer{top, true})
		equal(t, "Rank", tx.Rank(top), 4)
		equal(t, "NextAbsent", answerOf(tx.NextAbsent(top-1)), answer{})
		equal(t, "a window does not wrap", tx.Window(top), 1)
		equalLists(t, "nor does a run", collectRuns(tx.Runs(0, top)), [][2]uint64{{0, 1}, {top - 1, top}})
		equalLists(t, "Descend", slices.Collect(tx.Descend(0, top)), []uint64{top, top - 1, 1, 0})
		wantError(t, errorOf(tx.InsertWindow(top, 3)), ErrOutOfRange)
		return tx.FlipRange(top-200, top)
	}))
	wantMembers(t, openSet(t, s.path), append([]uint64{0, 1}, strided(top-200, 1, 199)...)...)
}

func TestCopyBetweenLayouts(t *testing.T) {
	const n, first = 1 << 22, 1000
	members := slices.Concat([]uint64{first}, strided(2000, 1, 700), strided(5000, 1013, 4000), []uint64{first + n - 1})
	onEveryLayout(t, func(t *testing.T, in Option) {
		s := createSet(t, n, in, First(first), IPv4(), NoSync())
		insert(t, s, members...)
		for name, c := range map[string]struct {
			copy     func(path string) error
			layout   Layout
			universe Universe
		}{
			"as it is": {func(path string) error { return s.Copy(path) }, s.Layout(), s.Universe()},
			"direct":   {func(path string) error { return s.Copy(path, Direct()) }, DirectLayout, s.Universe()},
			"packed":   {func(path string) error { return s.Copy(path, Packed()) }, PackedLayout, s.Universe()},
			"larger":   {func(path string) error { return s.CopyInto(path, 2*n) }, s.Layout(), Universe{First: 1, Last: 2 * n}},
			"larger and direct": {
				func(path string) error { return s.CopyInto(path, 2*n, Direct(), First(3)) }, DirectLayout, Universe{First: 3, Last: 2*n + 2},
			},
			"every uint64": {func(path string) error { return s.CopyInto(path, 0, Uint64()) }, PackedLayout, Universe{Last: math.MaxUint64}},
		} {
			path := tempPath(t)
			must(t, c.copy(path))
			copied := openSet(t, path)
			equal(t, name+": layout", copied.Layout(), c.layout)
			equal(t, name+": universe", copied.Universe(), c.universe)
			wantMembers(t, copied, members...)
		}
	})

	s, path := createUint64(t), tempPath(t)
	insert(t, s, members...)
	wantError(t, s.Copy(path, Direct()), ErrOutOfRange)
	wantError(t, s.CopyInto(path, n, Direct()), ErrOutOfRange)
	must(t, s.Copy(path))
	equal(t, "universe", openSet(t, path).Universe(), s.Universe())
	path = tempPath(t)
	must(t, s.CopyInto(path, 2*n, Direct()))
	converted := openSet(t, path)
	equal(t, "layout", converted.Layout(), DirectLayout)
	wantMembers(t, converted, members...)
}

func TestUniversesThatCannotBe(t *testing.T) {
	path := tempPath(t)
	wantError(t, errorOf(Create(path, 0, Packed())), ErrOutOfRange)
	wantError(t, errorOf(Create(path, 0, Packed(), First(0))), ErrOutOfRange)
	wantError(t, errorOf(Create(path, 5, Uint64())), ErrOutOfRange)
	wantError(t, errorOf(Create(path, 0, Uint64(), Direct())), ErrOutOfRange)
	wantError(t, errorOf(Create(path, 0, Uint64(), IPv4())), ErrOutOfRange)
	wantError(t, errorOf(Create(path, math.MaxUint64, Packed(), First(2))), ErrOutOfRange)
	wantError(t, errorOf(Create(path, 1<<32, Packed(), IPv4())), ErrOutOfRange)
	s, err := Create(path, math.MaxUint64, Packed()) // so none of those has left a file
	must(t, err)
	equal(t, "universe", s.Universe(), Universe{First: 1, Last: math.MaxUint64})
	must(t, s.Close())
}
