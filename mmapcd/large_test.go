package mmapcd

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/engine"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
	"github.com/cdfile/cdfile/mmapcd/internal/pager/simdisk"
	"github.com/cdfile/cdfile/mmapcd/internal/store"
)

// These tests take the paths for changes that do not fit in memory.

const (
	littleMemory  = 64 << 10
	largeUniverse = 1<<23 + 77
	largeFirst    = 13
)

// A bitmap is a model that is quick enough for millions of members.
type bitmap []bool

// change applies become to some elements, and returns how many it has changed.
func (b bitmap) change(become func(bool) bool, xs []uint64, ranges ...[2]uint64) (changed uint64) {
	one := func(x uint64) {
		if now := become(b[x]); now != b[x] {
			b[x] = now
			changed++
		}
	}
	for _, x := range xs {
		one(x)
	}
	for _, r := range ranges {
		for x := r[0]; x <= r[1]; x++ {
			one(x)
		}
	}
	return changed
}

func (b bitmap) verify(t *testing.T, s *Set) {
	t.Helper()
	var count uint64
	for _, member := range b {
		if member {
			count++
		}
	}
	must(t, s.View(func(r *ReadTx) error {
		equal(t, "Len", r.Len(), count)
		for x := range r.All() {
			if !b[x] {
				t.Errorf("%d is a member", x)
				break
			}
		}
		return nil
	}))
	must(t, s.Check())
}

func createLarge(t *testing.T, in Option) (*Set, bitmap) {
	return createSet(t, largeUniverse, in, First(largeFirst), NoSync(), MemoryLimit(littleMemory)), make(bitmap, largeFirst+largeUniverse)
}

// largeElements returns random elements with repeats, and both ends of the universe.
func largeElements(seed uint64, count int) []uint64 {
	xs := append(drawn(seed, largeUniverse, count), 1, largeUniverse)
	for i := range xs {
		xs[i] += largeFirst - 1
	}
	return append(xs, xs[:count/5]...)
}

// shortRanges returns ranges that start at some elements and end by last.
func shortRanges(starts []uint64, last uint64) (ranges [][2]uint64) {
	for _, x := range starts {
		ranges = append(ranges, [2]uint64{x, min(x+x%200, last)})
	}
	return ranges
}

func loadOf(t testing.TB, xs []uint64, ranges ...[2]uint64) *Load {
	load := NewLoad(MemoryLimit(littleMemory))
	t.Cleanup(func() { must(t, load.Close()) })
	must(t, load.Add(xs...))
	for _, r := range ranges {
		must(t, load.AddRange(r[0], r[1]))
	}
	return load
}

func TestLargeLoads(t *testing.T) { onEveryLayout(t, testLargeLoads) }

func testLargeLoads(t *testing.T, in Option) {
	s, want := createLarge(t, in)
	for round, adding := range []bool{true, false, true, false} { // the last two have mostly long ranges
		seed := uint64(round)
		xs := append(largeElements(seed, 20_000), largeElements(0, 5000)...)
		ranges := append(shortRanges(largeElements(10+seed, 1500/(1+round/2*30)), s.Universe().Last), [2]uint64{1000 << seed, 100_000 << seed})
		load := loadOf(t, xs, ranges...)
		var reports [][2]uint64
		load.OnProgress(func(done, total uint64) { reports = append(reports, [2]uint64{done, total}) })
		must(t, s.Update(func(tx *Tx) error {
			become, apply := removed, tx.DeleteLoad
			if adding {
				become, apply = added, tx.InsertLoad
			}
			changed, err := apply(load)
			must(t, err)
			equal(t, "changed", changed, want.change(become, xs, ranges...))
			total := reports[0][1]
			for at, report := range reports {
				equal(t, "progress grows to a fixed total", report[0] >= reports[max(at-1, 0)][0] && report[1] == total, true)
			}
			equal(t, "progress comes in steps", len(reports) > 10, true)
			equal(t, "progress at the end", reports[len(reports)-1][0], total)
			changed, err = apply(load)
			equal(t, "changed by the same load again", changed, 0)
			return err
		}))
		want.verify(t, s)
	}
}

func TestLoadsThatAreRefused(t *testing.T) { onEveryLayout(t, testLoadsThatAreRefused) }

func testLoadsThatAreRefused(t *testing.T, in Option) {
	s, _ := createLarge(t, in)
	insert(t, s, 20)
	apply := func(load *Load) error {
		return s.Update(func(tx *Tx) error { _, _ = tx.InsertLoad(load); return nil }) // a careless caller
	}
	xs := largeElements(1, 40_000) // so many that arranging them needs a file too
	for _, outside := range []*Load{loadOf(t, append(xs, largeFirst-1)), loadOf(t, xs, [2]uint64{50, s.Universe().Last + 1})} {
		must(t, s.Update(func(tx *Tx) error { wantError(t, errorOf(tx.InsertLoad(outside)), ErrOutOfRange); return nil }))
	}
	closed := loadOf(t, xs)
	wantError(t, closed.AddRange(2, 1), ErrOutOfRange)
	must(t, closed.Close())
	wantError(t, closed.Add(30), ErrClosed)
	wantError(t, closed.AddRange(30, 40), ErrClosed)
	wantError(t, apply(closed), ErrClosed)
	wantError(t, apply(nil), ErrClosed)

	filled, dir := loadOf(t, xs, [2]uint64{100, 50_000}), t.TempDir()
	useTempDir(t, filepath.Join(dir, "missing"))
	wantError(t, apply(filled), fs.ErrNotExist) // after the range is in
	spoiled := loadOf(t, nil)
	wantError(t, spoiled.Add(xs...), fs.ErrNotExist)
	wantError(t, apply(spoiled), fs.ErrNotExist)
	wantMembers(t, s, 20)

	must(t, os.Mkdir(filepath.Join(dir, "missing"), 0o777))
	must(t, apply(filled))
	must(t, os.Remove(filepath.Join(dir, "missing"))) // so nothing was left there
}

func TestDiskSpaceIsClose(t *testing.T) {
	const n, growthStep = 1 << 26, 8 * format.PageSize
	for name, load := range map[string]*Load{
		"scattered": loadOf(t, drawn(1, n, 700)),
		"repeats":   loadOf(t, slices.Repeat(drawn(1, n/8, 20_000), 3)),
		"ranges":    loadOf(t, nil, [2]uint64{1, 1 << 21}, [2]uint64{n / 2, n/2 + 1<<20}),
	} {
		for _, in := range []Option{Direct(), Packed()} {
			s, file := newCounted(t, in, n, 1<<30)
			must(t, s.Update(func(tx *Tx) error { return errorOf(tx.InsertLoad(load)) }))
			got, used := load.DiskSpace(s.Layout()), int64(len(file.writes))*format.PageSize
			if s.Layout() == PackedLayout {
				used = statsOf(t, s).FileSize
			}
			if got < used*3/4-growthStep || got > used*5/4 {
				t.Errorf("%s, %v: estimated %d bytes of %d", name, s.Layout(), got, used)
			}
		}
	}
}

func TestLargeBatches(t *testing.T) {
	t.Parallel()
	onCurrentLayouts(t, testLargeBatches)
}

func testLargeBatches(t *testing.T, in Option) {
	s, want := createLarge(t, in)
	counts := []int{10_000, 1 << 20} // the second is sorted in two pieces
	if testing.Short() {
		counts[1] = 30_000
	}
	must(t, s.Update(func(tx *Tx) error {
		for _, count := range counts {
			xs := largeElements(1, count)
			isNew := make([]bool, len(xs))
			must(t, tx.InsertEach(xs, isNew))
			for at := range xs {
				if isNew[at] != (want.change(added, xs[at:at+1]) == 1) {
					t.Fatalf("element %d of %d: new is %v", at, len(xs), isNew[at])
				}
			}
		}
		xs := append(largeElements(2, 30_000), largeElements(1, 30_000)...)
		n, err := tx.DeleteMany(xs)
		must(t, err)
		equal(t, "removed", n, want.change(removed, xs))
		xs = largeElements(3, 30_000)
		n, err = tx.InsertMany(xs)
		equal(t, "added", n, want.change(added, xs))
		equalLists(t, "the caller's slice", xs, largeElements(3, 30_000))
		return err
	}))
	want.verify(t, s)
}

func TestLargeRangesAndAlgebra(t *testing.T) {
	t.Parallel()
	onEveryLayout(t, testLargeRangesAndAlgebra)
}

func testLargeRangesAndAlgebra(t *testing.T, in Option) {
	s, want := createLarge(t, in)
	inserted, flips, deleted := [2]uint64{100, 1_500_000}, [2]uint64{1_000_001, 2_000_003}, [2]uint64{777, 900_000}
	must(t, s.Update(func(tx *Tx) error {
		return errors.Join(errorOf(tx.InsertRange(inserted[0], inserted[1])), tx.FlipRange(flips[0], flips[1]), errorOf(tx.DeleteRange(deleted[0], deleted[1])))
	}))
	want.change(added, nil, inserted)
	want.change(flip, nil, flips)
	want.change(removed, nil, deleted)
	want.verify(t, s)

	for round, from := range []Option{Direct(), Packed()} {
		if testing.Short() && isPacked(from) == isPacked(in) {
			continue
		}
		// Subtract goes through the smaller set, so its sources are one smaller and one larger.
		for step, op := range []struct {
			run  func(...*Set) error
			rule func(own, other bool) bool
			size int
		}{
			{s.Union, func(a, b bool) bool { return a || b }, 20_000},
			{s.Xor, func(a, b bool) bool { return a != b }, 20_000},
			{s.Subtract, func(a, b bool) bool { return a && !b }, 10_000},
			{s.Intersect, func(a, b bool) bool { return a && b }, 30_000},
			{s.Subtract, func(a, b bool) bool { return a && !b }, 60_000},
		} {
			source, others := createSet(t, 2*largeUniverse, from, NoSync()), make(bitmap, len(want))
			xs := append(largeElements(uint64(10*round+step), op.size), largeElements(uint64(10*round), op.size/8)...)
			insert(t, source, xs...)
			others.change(added, xs)
			must(t, op.run(source))
			for x := range want {
				want[x] = op.rule(want[x], others[x])
			}
			want.verify(t, s)
		}
	}
}

// A countedFile counts the writes to each page.
type countedFile struct {
	*simdisk.Disk
	writes map[int64]int
	// Pages written since the last sync, and the most between any two.
	unsynced, burst int64
}

func (f *countedFile) Sync() error {
	f.unsynced, f.burst = 0, max(f.burst, f.unsynced)
	return f.Disk.Sync()
}

func (f *countedFile) WriteAt(b []byte, off int64) (int, error) {
	for page := off / format.PageSize; page*format.PageSize < off+int64(len(b)); page++ {
		f.writes[page]++
		f.unsynced++
	}
	return f.Disk.WriteAt(b, off)
}

// Searching a simulated disk for holes is slow.
func (f *countedFile) ReportsHolesExactly() bool { return false }

func newCounted(t *testing.T, in Option, n uint64, memory int64) (*Set, *countedFile) {
	file := &countedFile{Disk: simdisk.New(nil, 16<<20), writes: map[int64]int{}}
	p, err := store.Initialize(file, identityOf(in, n), pager.Options{MemoryLimit: memory})
	must(t, err)
	return newSet("counted", store.New("counted", p)), file
}

// openCounted opens a copy of a file.
func openCounted(t *testing.T, contents []byte, memory int64) (*Set, *countedFile) {
	file := &countedFile{Disk: simdisk.New(contents, 32<<20), writes: map[int64]int{}}
	s, err := openSimulated(file, pager.Options{MemoryLimit: memory})
	must(t, err)
	return s, file
}

func TestLargeChangesWriteEachPageAFewTimes(t *testing.T) {
	t.Parallel()
	onEveryLayout(t, testLargeChangesWriteEachPageAFewTimes)
}

func testLargeChangesWriteEachPageAFewTimes(t *testing.T, in Option) {
	const n = 1 << 24
	xs := drawn(1, n, 100_000)
	source := createSet(t, n, Packed(), NoSync())
	insert(t, source, xs...)
	elements, ranges := loadOf(t, xs), loadOf(t, nil, shortRanges(xs[:30_000], n)...)
	limits := []int64{littleMemory, 8 * littleMemory}
	if testing.Short() {
		limits = limits[:1]
	}
	for _, memory := range limits {
		for name, change := range map[string]func(*Tx) error{
			"a load of elements": func(tx *Tx) error { return errorOf(tx.InsertLoad(elements)) },
			"a load to delete":   func(tx *Tx) error { return errorOf(tx.DeleteLoad(ranges)) },
			"a load of ranges":   func(tx *Tx) error { return errorOf(tx.InsertLoad(ranges)) },
			"InsertMany":         inserting(xs...),
			"Union": func(tx *Tx) error {
				return source.View(func(r *ReadTx) error { return tx.tx.Union([]*engine.Tx{&r.tx}) })
			},
		} {
			s, file := newCounted(t, in, n, memory)
			const few = 5
			if name == "a load to delete" {
				must(t, s.Update(inserting(xs...)))
				clear(file.writes)
			}
			must(t, s.Update(change))
			pages, writes := statsOf(t, s).FileSize/format.PageSize, 0
			for page := range pages {
				writes += file.writes[page]
			}
			atMost(t, name+": pages held at once", uint64(file.burst), uint64(4*memory/format.PageSize))
			if int64(writes) > few*pages {
				t.Errorf("%s in %d bytes of memory: %d writes to %d pages", name, memory, writes, pages)
			}
		}
	}
}
