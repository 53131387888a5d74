package mmapcd

import (
	"errors"
	"io/fs"
	"math"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/engine"
	"github.com/cdfile/cdfile/mmapcd/internal/engine/query"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
)

// These tests keep whole-set work near linear when the set is far beyond memory.
// They count pages. The members go in one by one, so that the file has no order.

const beyondUniverse = math.MaxUint64

// idShapes give different members for different serial numbers.
var idShapes = map[string]func(serial uint64) uint64{
	"scattered": func(serial uint64) uint64 { return format.Mix(serial) },
	"snowflake": func(serial uint64) uint64 { return (1<<38+serial/2)<<22 | format.Mix(serial)%4<<12 | serial%2 },
}

func idsOf(id func(uint64) uint64, from, to uint64) (xs []uint64) {
	for serial := from; serial < to; serial++ {
		xs = append(xs, id(serial))
	}
	slices.SortFunc(xs, func(a, b uint64) int { return int(format.Mix(a)>>40) - int(format.Mix(b)>>40) })
	return xs
}

func sorted(xs ...[]uint64) []uint64 {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(xs...))))
}

// meterMisses makes a transaction count the pages that a small cache would read.
func meterMisses(tx *engine.Tx) (misses *uint64) {
	var recent [8]uint64
	misses = new(uint64)
	watchPages(tx, func(number uint64) {
		if !slices.Contains(recent[:], number) {
			recent[*misses%uint64(len(recent))] = number
			*misses++
		}
	})
	return misses
}

func TestWholeReadsGoThroughAHashTableInSequence(t *testing.T) {
	t.Parallel()
	const count = 120_000
	for shape, id := range idShapes {
		xs, ys := idsOf(id, 0, count), idsOf(id, count/2, count*3/2)
		a, b := writeTemp(t, contentsAfter(t, asHashTable, beyondUniverse, inserting(xs...))), writeTemp(t, contentsAfter(t, asHashTable, beyondUniverse, inserting(ys...)))
		members := sorted(xs)
		for name, read := range map[string]func(r *ReadTx, other *engine.Tx){
			"Sorted": func(r *ReadTx, _ *engine.Tx) { equalLists(t, shape, slices.Collect(r.Sorted()), members) },
			"Descend": func(r *ReadTx, _ *engine.Tx) {
				equal(t, shape, len(slices.Collect(r.Descend(members[9], members[count-2]))), count-10)
			},
			"CountRange": func(r *ReadTx, _ *engine.Tx) { equal(t, shape, r.CountRange(0, members[count/2]), count/2+1) },
			"Min":        func(r *ReadTx, _ *engine.Tx) { equal(t, shape, answerOf(r.Min()), at(members, 0)) },
			"Max":        func(r *ReadTx, _ *engine.Tx) { equal(t, shape, answerOf(r.Max()), at(members, count-1)) },
			"Check":      func(r *ReadTx, _ *engine.Tx) { r.tx.Check() },
			"Overlap":    func(r *ReadTx, other *engine.Tx) { equal(t, shape, query.Overlap(&r.tx, other), count/2) },
		} {
			s, other := openSet(t, a, MemoryLimit(1<<20)), openSet(t, b, MemoryLimit(1<<20))
			pages := uint64(statsOf(t, s).FileSize) / format.PageSize
			must(t, other.View(func(o *ReadTx) error {
				return s.View(func(r *ReadTx) error {
					own, others := meterMisses(&r.tx), meterMisses(&o.tx)
					read(r, &o.tx)
					atMost(t, shape+", "+name+": pages read", max(*own, *others), 2*pages)
					return nil
				})
			}))
		}
	}
}

func TestLoopsOfShortWalksTakeFewPasses(t *testing.T) {
	xs := drawn(1, math.MaxUint64, 50_000)
	members := sorted(xs)
	s := openSet(t, writeTemp(t, contentsAfter(t, asHashTable, beyondUniverse, inserting(xs...))))
	must(t, s.View(func(r *ReadTx) error {
		accesses := meter(&r.tx)
		for page := range slices.Chunk(members, 10) {
			equal(t, "CountRange", r.CountRange(page[0]-1, page[9]), 10)
			equalLists(t, "Ascend", slices.Collect(r.Ascend(page[0]-1, page[9])), page)
		}
		atMost(t, "accesses", *accesses, 10*uint64(len(members)))
		return nil
	}))
}

// A bulkChange takes a set with the members own to the members want.
type bulkChange struct {
	run  func(s *Set) error
	want []uint64
}

func bulkChanges(t *testing.T, n uint64, in Option, own, others []uint64) map[string]bulkChange {
	other, load := openSet(t, writeTemp(t, contentsAfter(t, in, n, inserting(others...))), MemoryLimit(littleMemory)), loadOf(t, others)
	own, others = sorted(own), sorted(others)
	onlyOwn, onlyOthers := without(own, others), without(others, own)
	lo, hi := own[len(own)/4], own[len(own)*3/4]
	outside := slices.Concat(own[:len(own)/4], own[len(own)*3/4+1:])
	halves := loadOf(t, nil, [2]uint64{lo, lo + (hi-lo)/2}, [2]uint64{lo + (hi-lo)/4, hi})
	updating := func(change func(*Tx) error) func(*Set) error { return func(s *Set) error { return s.Update(change) } }
	return map[string]bulkChange{
		"InsertLoad":  {updating(func(tx *Tx) error { return errorOf(tx.InsertLoad(load)) }), sorted(own, others)},
		"DeleteLoad":  {updating(func(tx *Tx) error { return errorOf(tx.DeleteLoad(load)) }), onlyOwn},
		"DeleteMany":  {updating(deleting(others...)), onlyOwn},
		"DeleteRange": {updating(func(tx *Tx) error { return errorOf(tx.DeleteRange(lo, hi)) }), outside},
		"long ranges": {updating(func(tx *Tx) error { return errorOf(tx.DeleteLoad(halves)) }), outside},
		"Union":       {func(s *Set) error { return s.Union(other) }, sorted(own, others)},
		"Intersect":   {func(s *Set) error { return s.Intersect(other) }, without(own, onlyOwn)},
		"Subtract":    {func(s *Set) error { return s.Subtract(other) }, onlyOwn},
		"Xor":         {func(s *Set) error { return s.Xor(other) }, sorted(onlyOwn, onlyOthers)},
	}
}

func TestBulkChangesWriteTheFileAFewTimes(t *testing.T) {
	t.Parallel()
	const count, directUniverse = 60_000, 1 << 25
	for name, c := range map[string]struct {
		in Option
		n  uint64
		id func(uint64) uint64
	}{
		"scattered": {asHashTable, beyondUniverse, idShapes["scattered"]},
		"snowflake": {asHashTable, beyondUniverse, idShapes["snowflake"]},
		"tree":      {Packed(), beyondUniverse, idShapes["scattered"]},
		"direct":    {Direct(), directUniverse, func(serial uint64) uint64 { return 1 + format.Mix(serial)%directUniverse }},
	} {
		own := idsOf(c.id, 0, count)
		contents := contentsAfter(t, c.in, c.n, inserting(own...))
		for op, change := range bulkChanges(t, c.n, c.in, own, idsOf(c.id, count/2, count*3/2)) {
			if testing.Short() && op != "Xor" {
				continue
			}
			s, file := openCounted(t, contents, 4*littleMemory)
			must(t, change.run(s))
			written := 0
			for _, writes := range file.writes {
				written += writes
			}
			atMost(t, name+", "+op+": pages written, with the journal", uint64(written), uint64(8*len(contents)/format.PageSize))
			wantMembers(t, s, change.want...)
			file.Release()
		}
	}
}

// rewritingWorkloads take each way to replace a set's members within a transaction.
func rewritingWorkloads(t *testing.T, in Option) []workload {
	members := idsOf(func(serial uint64) uint64 { return 1 + 80*serial }, 0, 2000)
	inNoOrder := bulkChange{want: members, run: func(s *Set) (err error) {
		for batch := range slices.Chunk(members, 200) {
			err = errors.Join(err, errorOf(s.Insert(batch...)))
		}
		return err
	}}
	changes := bulkChanges(t, simulatedUniverse, in, members, slices.Concat(members[300:], []uint64{2, 3}))
	var workloads []workload
	for _, op := range []string{"DeleteLoad", "Intersect", "Xor"}[:fewerIfShort(3, 1)] {
		workloads = append(workloads, workload{in: in, options: pages(4), setUp: inNoOrder.plan, plans: []plan{changes[op].plan}})
	}
	return workloads
}

func (c bulkChange) plan(model) change {
	after := model{}
	for _, x := range c.want {
		after.set(x, true)
	}
	return change{run: c.run, after: after}
}

// A new seed shows that the simulated workloads do reach the rewriting.
func TestScatteredDeletionsRewriteAHashTable(t *testing.T) {
	for _, w := range rewritingWorkloads(t, asHashTable) {
		disk, err := newSimulated(asHashTable, nil)
		must(t, err)
		s := openDisk(t, disk, w.options)
		must(t, w.setUp(model{}).run(s))
		seed := tableOf(t, disk.Bytes()).Seed
		must(t, w.plans[0](nil).run(s))
		equal(t, "has a new seed", tableOf(t, disk.Bytes()).Seed != seed, true)
	}
}

func TestAPanicDuringARewriteCommitsNothing(t *testing.T) {
	xs := drawn(1, math.MaxUint64, 20_000)
	s := openSet(t, writeTemp(t, contentsAfter(t, asHashTable, beyondUniverse, inserting(xs...))), MemoryLimit(littleMemory), NoSync())
	wantError(t, s.Update(func(tx *Tx) error {
		defer func() { _ = recover() }() // a careless caller
		load := loadOf(t, xs[:10_000])
		load.OnProgress(func(_, _ uint64) {
			if tx.Len() < 10_000 {
				panic(errAbort)
			}
		})
		return errorOf(tx.DeleteLoad(load))
	}), pager.ErrFault)
	wantMembers(t, s, sorted(xs)...)
}

func useTempDir(t *testing.T, dir string) {
	for _, name := range []string{"TMPDIR", "TMP"} {
		t.Setenv(name, dir)
	}
}

// needingTempDir returns work that needs a temporary file on a set with the members own.
func needingTempDir(t *testing.T) (own []uint64, work map[string]bulkChange) {
	const count = 40_000
	own = idsOf(idShapes["scattered"], 0, count)
	work = bulkChanges(t, beyondUniverse, asHashTable, own, idsOf(idShapes["scattered"], count/2, count*3/2))
	members := sorted(own)
	work["Sorted"] = bulkChange{want: members, run: func(s *Set) error {
		var got []uint64
		err := s.View(func(r *ReadTx) error {
			got = slices.Collect(r.Sorted())
			return nil
		})
		if err == nil {
			equalLists(t, "Sorted", got, members)
		}
		return err
	}}
	work["Len"] = bulkChange{want: members, run: func(s *Set) error {
		n, err := Union(s, s).Len()
		if err == nil {
			equal(t, "Len", n, count)
		}
		return err
	}}
	return own, work
}

func TestAMissingTempDirChangesNothing(t *testing.T) {
	own, work := needingTempDir(t)
	s := openSet(t, writeTemp(t, contentsAfter(t, asHashTable, beyondUniverse, inserting(own...))), MemoryLimit(littleMemory), NoSync())
	useTempDir(t, filepath.Join(t.TempDir(), "missing"))
	for name, c := range work {
		if err := c.run(s); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	wantMembers(t, s, sorted(own)...)
}

func TestANewSeedKeepsToTheMemoryLimit(t *testing.T) {
	xs := drawn(1, math.MaxUint64, 60_000)
	contents := contentsAfter(t, asHashTable, beyondUniverse, inserting(xs...))
	crowd := colliding(t, openSet(t, writeTemp(t, contents)), 10, 600)
	for n := range crowd {
		crowd[n]++ // from positions to elements
	}
	s, file := openCounted(t, contents, littleMemory)
	insert(t, s, crowd...)
	equal(t, "has a new seed", tableOf(t, file.Bytes()).Seed != tableOf(t, contents).Seed, true)
	atMost(t, "pages held at once", uint64(file.burst), 8*littleMemory/format.PageSize)
	wantMembers(t, s, sorted(xs, crowd)...)
}

func heapInUse() uint64 {
	runtime.GC()
	runtime.GC() // which empties the pools
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}

func TestOverlappingViewsLeaveLittleBehind(t *testing.T) {
	const views, limit, count = 16, 1 << 20, 60_000
	xs := drawn(1, math.MaxUint64, count)
	s := openSet(t, writeTemp(t, contentsAfter(t, asHashTable, beyondUniverse, inserting(xs...))), MemoryLimit(limit))
	before := heapInUse()
	var all, inside sync.WaitGroup
	inside.Add(views)
	for range views {
		all.Go(func() {
			err := s.View(func(r *ReadTx) error {
				inside.Done()
				inside.Wait()
				for _, x := range xs[:50] { // seeks all over the set index all of it
					r.Next(x + 1)
				}
				return nil
			})
			if err != nil {
				t.Error(err)
			}
		})
	}
	all.Wait()
	atMost(t, "bytes of heap", heapInUse(), before+limit)
	must(t, s.Close())
	atMost(t, "bytes of heap after Close", heapInUse(), before+8*count/2)
	runtime.KeepAlive(xs)
}
