package mmapcd

import (
	"math"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"testing"
	"unsafe"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/engine"
	"github.com/cdfile/cdfile/mmapcd/internal/engine/query"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// These tests bound costs by counting accesses to cells and pages, never by timing.

// meter makes a transaction count its accesses from now on.
func meter(tx *engine.Tx) (accesses *uint64) {
	accesses = new(uint64)
	watchPages(tx, func(uint64) { *accesses++ })
	return accesses
}

// watchPages has a transaction call see at each access from now on.
func watchPages(tx *engine.Tx, see func(page uint64)) {
	mem := tx.File().Memory()
	actual := *mem
	*mem = memory.OnDemand(func(number uint64) *memory.Page {
		see(number)
		if number == 0 { // the first cell of a page shows where the page is
			return (*memory.Page)(unsafe.Add(unsafe.Pointer(actual.Write(1)), -format.HeaderSize))
		}
		return (*memory.Page)(unsafe.Pointer(&actual.WriteBytes(number*format.PageSize-format.HeaderSize, 1)[0]))
	}).Memory()
	if d, ok := tx.Layout().(interface{ Place(memory.Memory, uint64) }); ok {
		d.Place(*mem, tx.Layout().(interface{ Size() uint64 }).Size())
	}
}

// touched returns the accesses that some work adds to a meter.
func touched(accesses *uint64, work func()) uint64 {
	before := *accesses
	work()
	return *accesses - before
}

func atMost(t *testing.T, what string, got, limit uint64) {
	t.Helper()
	if got > limit {
		t.Errorf("%s: %d, want at most %d", what, got, limit)
	}
}

func TestPointOperationsAreConstant(t *testing.T) { onEveryLayout(t, testPointOperationsAreConstant) }

func testPointOperationsAreConstant(t *testing.T, in Option) {
	for _, n := range []uint64{1000, 1 << 16, hugeUniverse()} {
		rng := rand.New(rand.NewPCG(n, 0))
		must(t, createSet(t, n, in, NoSync()).Update(func(tx *Tx) error {
			m, popping := meter(&tx.tx), uint64(0)
			for range 3000 {
				x := 1 + rng.Uint64N(min(n-64, 1<<20))
				if rng.IntN(2) == 0 {
					x = n - 63 - x
				}
				for name, op := range map[string]func(){
					"Insert":       func() { must(t, errorOf(tx.Insert(x))) },
					"InsertWindow": func() { must(t, errorOf(tx.InsertWindow(x, 1<<63|1))) },
					"Delete":       func() { must(t, errorOf(tx.Delete(x))) },
					"DeleteWindow": func() { must(t, errorOf(tx.DeleteWindow(x, 1<<63|2))) },
					"Flip":         func() { must(t, errorOf(tx.Flip(x))) },
					"Pop":          func() { tx.Pop() },
					"reading":      func() { tx.Contains(x); tx.Window(x); tx.Choice(); tx.Len() },
				} {
					if cost := touched(m, op); name != "Pop" {
						atMost(t, name, cost, 48)
					} else { // now and then it fetches for the next ones
						popping += cost
						atMost(t, name, cost, 48+2*256)
					}
				}
			}
			atMost(t, "Pop on average", popping/3000, 48)
			atMost(t, "All", touched(m, func() { _ = slices.Collect(tx.All()) }), 6*tx.Len()+1)
			atMost(t, "Clear", touched(m, tx.Clear), 6)
			return nil
		}))
	}
}

func TestCreateTakesOnePage(t *testing.T) {
	n := hugeUniverse()
	stats := statsOf(t, createSet(t, n))
	equal(t, "size", stats.FileSize, int64(64+n/8+1))
	atMost(t, "disk used", uint64(stats.DiskUsed), 64<<10) // a page, on any file system
}

func TestThreeMembersOfAHugeUniverse(t *testing.T) { onEveryLayout(t, testThreeMembersOfAHugeUniverse) }

func testThreeMembersOfAHugeUniverse(t *testing.T, in Option) {
	n := hugeUniverse()
	members := []uint64{n / 5, n / 2, n - n/7}
	s, other := createSet(t, n, in, NoSync()), createSet(t, n-9, in, First(10), NoSync())
	insert(t, s, members...)
	insert(t, other, members[0], members[1]+1, members[2]-300)
	for name, op := range map[string]func(tx *Tx, other []*engine.Tx){
		"Min":  func(tx *Tx, _ []*engine.Tx) { equal(t, "Min", answerOf(tx.Min()), at(members, 0)) },
		"Max":  func(tx *Tx, _ []*engine.Tx) { equal(t, "Max", answerOf(tx.Max()), at(members, 2)) },
		"Next": func(tx *Tx, _ []*engine.Tx) { equal(t, "Next", answerOf(tx.Next(n/4)), at(members, 1)) },
		"Prev": func(tx *Tx, _ []*engine.Tx) { equal(t, "Prev", answerOf(tx.Prev(n/4)), at(members, 0)) },
		"NextAbsent": func(tx *Tx, _ []*engine.Tx) {
			equal(t, "NextAbsent", answerOf(tx.NextAbsent(n/2)), answer{n/2 + 1, true})
		},
		"Absent":      func(tx *Tx, _ []*engine.Tx) { tx.Absent() },
		"Rank":        func(tx *Tx, _ []*engine.Tx) { equal(t, "Rank", tx.Rank(n-1), 3) },
		"Select":      func(tx *Tx, _ []*engine.Tx) { equal(t, "Select", answerOf(tx.Select(2)), at(members, 2)) },
		"Sorted":      func(tx *Tx, _ []*engine.Tx) { equalLists(t, "Sorted", slices.Collect(tx.Sorted()), members) },
		"Descend":     func(tx *Tx, _ []*engine.Tx) { equal(t, "Descend", len(slices.Collect(tx.Descend(2, n))), 3) },
		"Runs":        func(tx *Tx, _ []*engine.Tx) { equalLists(t, "Runs", collectRuns(tx.Runs(2, n)), runsOf(members)) },
		"Sample":      func(tx *Tx, _ []*engine.Tx) { equal(t, "Sample", len(tx.Sample(2, nil)), 2) },
		"Check":       func(tx *Tx, _ []*engine.Tx) { tx.tx.Check(); must(t, tx.Err()) },
		"DeleteRange": func(tx *Tx, _ []*engine.Tx) { must(t, errorOf(tx.DeleteRange(2, n))); equal(t, "left", tx.Len(), 0) },
		"Union":       func(tx *Tx, o []*engine.Tx) { must(t, tx.tx.Union(o)); equal(t, "union", tx.Len(), 5) },
		"Xor":         func(tx *Tx, o []*engine.Tx) { must(t, tx.tx.Xor(o, 0)); equal(t, "xor", tx.Len(), 4) },
		"Intersect":   func(tx *Tx, o []*engine.Tx) { must(t, tx.tx.Intersect(o)); equal(t, "intersection", tx.Len(), 1) },
		"Subtract":    func(tx *Tx, o []*engine.Tx) { must(t, tx.tx.Subtract(o, 0)); equal(t, "difference", tx.Len(), 2) },
		"IsSubset":    func(tx *Tx, o []*engine.Tx) { equal(t, "subset", query.IsSubset(&tx.tx, o[0]), false) },
	} {
		fresh := openSet(t, other.path) // with no index from the last operation
		wantError(t, fresh.View(func(o *ReadTx) error {
			return s.Update(func(tx *Tx) error {
				own, others := meter(&tx.tx), meter(&o.tx)
				op(tx, []*engine.Tx{&o.tx})
				atMost(t, name, *own+*others, 200)
				return errAbort
			})
		}), errAbort)
		must(t, fresh.Close())
	}
	must(t, s.View(func(r *ReadTx) error {
		rng := rand.New(rand.NewPCG(1, 1))
		atMost(t, "100 times Random", touched(meter(&r.tx), func() {
			for range 100 {
				r.Random(rng)
			}
		}), 100*256*6)
		return nil
	}))
	copied := tempPath(t)
	must(t, s.Copy(copied))
	must(t, s.Compact())
	wantMembers(t, openSet(t, copied), members...)
}

func TestSeekLoopsAreLinear(t *testing.T) { onEveryLayout(t, testSeekLoopsAreLinear) }

func testSeekLoopsAreLinear(t *testing.T, in Option) {
	members := strided(5, 40*format.CellBits, fewerIfShort(2000, 300))
	count := uint64(len(members))
	s := createSet(t, 1<<26, in, NoSync())
	insert(t, s, members...)

	total, x := uint64(0), uint64(0)
	for _, want := range members { // a transaction for each step
		must(t, s.View(func(r *ReadTx) error {
			total += touched(meter(&r.tx), func() { x, _ = r.Next(x + 1) })
			return nil
		}))
		equal(t, "Next", x, want)
	}
	atMost(t, "a loop of Next", total, 16*count)

	total = 0
	for _, want := range members { // a priority queue
		must(t, s.Update(func(tx *Tx) error {
			total += touched(meter(&tx.tx), func() { x, _ = tx.Min() })
			return errorOf(tx.Delete(x))
		}))
		equal(t, "Min", x, want)
	}
	atMost(t, "a loop of Min and Delete", total, 16*count)
}

func TestAllocatorFillsTheUniverse(t *testing.T) { onEveryLayout(t, testAllocatorFillsTheUniverse) }

func testAllocatorFillsTheUniverse(t *testing.T, in Option) {
	const n = 200*format.CellBits + 9
	must(t, createSet(t, n, in).Update(func(tx *Tx) error {
		m, total := meter(&tx.tx), uint64(0)
		for range n {
			var x uint64
			total += touched(m, func() { x, _ = tx.Absent() })
			added, err := tx.Insert(x)
			must(t, err)
			equal(t, "added", added, true)
		}
		atMost(t, "all calls of Absent", total, 4*n)
		equal(t, "Absent in a full set", answerOf(tx.Absent()), answer{})
		return nil
	}))
}

func TestPointOperationsAllocateNothing(t *testing.T) {
	onEveryLayout(t, testPointOperationsAllocateNothing)
}

func testPointOperationsAllocateNothing(t *testing.T, in Option) {
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("the race detector makes a sync.Pool drop things at random")
	}
	s := createSet(t, 1<<20, in)
	xs, found := strided(1, 999, 250), make([]bool, 250) // more would be sorted for a tree
	must(t, s.Update(func(tx *Tx) error {
		equal(t, "allocations in a transaction", testing.AllocsPerRun(5, func() {
			_, _ = tx.InsertMany(xs)
			_, _ = tx.Insert(7)
			_, _ = tx.Flip(8)
			_, _ = tx.InsertWindow(250, math.MaxUint64)
			tx.ContainsMany(xs, found)
			tx.Contains(7)
			_, _ = tx.Delete(7)
			tx.Pop()
		}), 0)
		return nil
	}))
	equal(t, "allocations without a lock", testing.AllocsPerRun(5, func() {
		_, _ = s.Contains(7)
		_, _, _ = s.Choice()
		_, _ = s.Len()
	}), 0)
}

// A huge page takes 2 MiB of cache, also over holes.
func TestHugePagesAreOnlyForDenseFiles(t *testing.T) {
	const pageBits, pages = 8 * 4096, 4 * 512
	for _, c := range []struct {
		everyPage uint64
		opts      []Option
		want      []int64 // never those of the header and the journal
	}{{1, nil, []int64{1, 2, 3}}, {16, nil, nil}, {1, []Option{InPlace()}, nil}} {
		s, file := openWatched(t, createSet(t, pages*pageBits).path, c.opts...)
		var members []uint64
		for _, start := range strided(1, c.everyPage*pageBits, int(pages/c.everyPage)) {
			members = append(members, strided(start, 256, 32)...)
		}
		if insert(t, s, members...); file.ReportsHolesExactly() {
			slices.Sort(file.huge)
			equalLists(t, "huge pages of the commit", file.huge, c.want)
		}
		file.huge = nil
		must(t, s.View(func(r *ReadTx) error { r.ReadAhead(); return nil }))
		if slices.Sort(file.huge); file.ReportsHolesExactly() {
			equalLists(t, "huge pages of reading ahead", slices.Compact(file.huge), c.want)
		}
		wantMembers(t, s, members...)
	}
}
