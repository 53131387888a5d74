package mmapcd

import (
	"errors"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cdfile/cdfile/mmapcd/internal/engine/spool"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"pgregory.net/rapid"
)

// This file has the model for changes that are large enough to be sorted, to spill, and to
// need temporary files. It draws their sizes from both sides of the engine's thresholds, and
// it makes some of them fail halfway: by a member outside the universe, or by a temporary
// file that cannot be written or read back.

const (
	bulkFirst = 64 // so that the words of the model line up with those of the set
	bulkLast  = 1<<20 - 1
)

// A wordModel has element x at bit x. Its last word is outside the universe.
type wordModel []uint64

func newWordModel(xs []uint64, ranges ...[2]uint64) wordModel {
	m := make(wordModel, bulkLast/64+2)
	for _, x := range xs {
		m[x/64] |= 1 << (x % 64)
	}
	for _, r := range ranges {
		for at := r[0] / 64; at <= r[1]/64; at++ {
			m[at] |= layout.Mask(at, r[0], r[1])
		}
	}
	return m
}

func (m wordModel) has(x uint64) bool { return m[x/64]>>(x%64)&1 != 0 }

func (m wordModel) leavesUniverse() bool { return m[len(m)-1] != 0 }

// A wordRule combines one word of each of two sets.
type wordRule func(a, b uint64) uint64

func either(a, b uint64) uint64     { return a | b }
func both(a, b uint64) uint64       { return a & b }
func onlyFirst(a, b uint64) uint64  { return a &^ b }
func exactlyOne(a, b uint64) uint64 { return a ^ b }

func (m wordModel) with(rule wordRule, others ...wordModel) wordModel {
	result := slices.Clone(m)
	for _, other := range others {
		for at := range result {
			result[at] = rule(result[at], other[at])
		}
	}
	return result
}

func (m wordModel) verify(t *rapid.T, s *Set) {
	must(t, s.View(func(r *ReadTx) error {
		count := 0
		for at, word := range m {
			if got := r.Window(64 * uint64(at)); got != word {
				t.Fatalf("the 64 elements from %d: got %016x, want %016x", 64*at, got, word)
			}
			count += bits.OnesCount64(word)
		}
		equal(t, "Len", r.Len(), uint64(count))
		return nil
	}))
	must(t, s.Check())
}

// drawElements returns elements in no order. They may repeat a lot, and may all be the
// first of their word.
func drawElements(t *rapid.T) []uint64 {
	rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	xs := make([]uint64, rapid.SampledFrom([]int{17_000, 2000, 300}).Draw(t, "elements"))
	step := rapid.SampledFrom([]uint64{64, 1, 4096}).Draw(t, "alignment")
	for n := range xs {
		xs[n] = bulkFirst + rng.Uint64N(bulkLast-bulkFirst+1)/step*step
	}
	return xs
}

// drawRanges returns ranges in no order. Long ones overlap many times.
func drawRanges(t *rapid.T) [][2]uint64 {
	rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	ranges := make([][2]uint64, rapid.SampledFrom([]int{12, 8, 1, 0}).Draw(t, "ranges"))
	longest := rapid.SampledFrom([]uint64{bulkLast / 2, bulkLast, 20_000, 200}).Draw(t, "longest range")
	for n := range ranges {
		lo := bulkFirst + rng.Uint64N(bulkLast-bulkFirst+1)
		ranges[n] = [2]uint64{lo, min(lo+rng.Uint64N(longest), bulkLast)}
	}
	return ranges
}

// A modelledSet is a set, and what it should hold.
type modelledSet struct {
	*Set
	members wordModel
}

// A drawnChange takes a set to the members want, unless those leave the universe.
type drawnChange struct {
	run  func() error
	want wordModel
}

func (s modelledSet) drawChange(t *rapid.T, sources []modelledSet) drawnChange {
	switch rapid.IntRange(0, 4).Draw(t, "kind of change") {
	case 0, 1:
		return s.drawAlgebra(t, sources)
	case 2, 3:
		return s.drawLoad(t)
	}
	return s.drawSlice(t)
}

func (s modelledSet) drawSlice(t *rapid.T) drawnChange {
	xs := drawElements(t)
	switch rapid.SampledFrom([]string{"InsertEach", "InsertEach", "Insert", "Delete"}).Draw(t, "call") {
	case "Insert":
		return drawnChange{func() error { return s.Update(inserting(xs...)) }, s.members.with(either, newWordModel(xs))}
	case "Delete":
		return drawnChange{func() error { return s.Update(deleting(xs...)) }, s.members.with(onlyFirst, newWordModel(xs))}
	}
	want, wantNew := slices.Clone(s.members), make([]bool, len(xs))
	for n, x := range xs {
		wantNew[n] = !want.has(x)
		want[x/64] |= 1 << (x % 64)
	}
	return drawnChange{want: want, run: func() error {
		isNew := make([]bool, len(xs))
		err := s.Update(func(tx *Tx) error { return tx.InsertEach(xs, isNew) })
		if err == nil {
			equalLists(t, "InsertEach", isNew, wantNew)
		}
		return err
	}}
}

func (s modelledSet) drawLoad(t *rapid.T) drawnChange {
	xs, ranges := drawElements(t), drawRanges(t)
	load := NewLoad(MemoryLimit(littleMemory))
	t.Cleanup(func() { must(t, load.Close()) })
	must(t, load.Add(xs...))
	for _, r := range ranges {
		must(t, load.AddRange(r[0], r[1]))
	}
	apply, rule := (*Tx).InsertLoad, either
	if rapid.Bool().Draw(t, "deleting") {
		apply, rule = (*Tx).DeleteLoad, onlyFirst
	}
	run := func() error { return s.Update(func(tx *Tx) error { return errorOf(apply(tx, load)) }) }
	return drawnChange{run, s.members.with(rule, newWordModel(xs, ranges...))}
}

func (s modelledSet) drawAlgebra(t *rapid.T, sources []modelledSet) drawnChange {
	var sets []*Set
	var models []wordModel
	for _, n := range rapid.SliceOfN(rapid.IntRange(0, len(sources)-1), 1, 2).Draw(t, "sources") {
		sets, models = append(sets, sources[n].Set), append(models, sources[n].members)
	}
	operations := []struct {
		run  func(...*Set) error
		rule wordRule
	}{
		{s.Union, either},
		{func(sets ...*Set) error { return s.Assign(Xor(append(sets, s.Set)...)) }, exactlyOne},
		{s.Xor, exactlyOne},
		{s.Subtract, onlyFirst},
		{s.Intersect, both},
	}
	op := operations[rapid.IntRange(0, len(operations)-1).Draw(t, "operation")]
	return drawnChange{func() error { return op.run(sets...) }, s.members.with(op.rule, models...)}
}

// bulkSources returns sets of every layout, dense and sparse. Half of them end with a member
// that is outside the universe of the model.
func bulkSources(t *testing.T) (sources []modelledSet) {
	for _, in := range []Option{Direct(), Packed(), asHashTable} {
		for _, count := range []int{100, 40_000} {
			for _, extra := range []uint64{bulkLast, bulkLast + 1} {
				xs := append(drawn(uint64(len(sources)), bulkLast-bulkFirst, count), extra-bulkFirst)
				for n := range xs {
					xs[n] += bulkFirst
				}
				s := createSet(t, 2*bulkLast, in, NoSync())
				insert(t, s, xs...)
				sources = append(sources, modelledSet{s, newWordModel(xs)})
			}
		}
	}
	return sources
}

var errTempFile = errors.New("the temporary file has failed")

// A tempFault fails one read or one write of the temporary files, after so many that succeed.
type tempFault struct {
	call   string // "read", "write", or empty for no fault
	spared int
}

func (f *tempFault) strikes(call string) bool {
	if call != f.call {
		return false
	}
	f.spared--
	return f.spared == -1
}

type faultyTempFile struct {
	spool.File
	fault *tempFault
}

func (f faultyTempFile) ReadAt(b []byte, off int64) (int, error) {
	if f.fault.strikes("read") {
		return 0, errTempFile
	}
	return f.File.ReadAt(b, off)
}

func (f faultyTempFile) WriteAt(b []byte, off int64) (int, error) {
	if f.fault.strikes("write") {
		return 0, errTempFile
	}
	return f.File.WriteAt(b, off)
}

// injectTempFaults puts all temporary files under the control of the result, until the test
// ends. The test must not be parallel.
func injectTempFaults(t *testing.T) *tempFault {
	fault, create := new(tempFault), spool.CreateFile
	spool.CreateFile = func() (spool.File, error) {
		file, err := create()
		if err != nil {
			return nil, err
		}
		return faultyTempFile{file, fault}, nil
	}
	t.Cleanup(func() { spool.CreateFile = create })
	return fault
}

func TestLargeChangesAgainstModel(t *testing.T) { onEveryLayout(t, testLargeChangesAgainstModel) }

func testLargeChangesAgainstModel(t *testing.T, in Option) {
	path, sources, fault := tempPath(t), bulkSources(t), injectTempFaults(t)
	rapid.Check(t, func(t *rapid.T) {
		opts := []Option{in, First(bulkFirst), Replace(), NoSync()}
		if rapid.IntRange(0, 3).Draw(t, "memory") < 3 {
			opts = append(opts, MemoryLimit(littleMemory))
		}
		inPlace := rapid.IntRange(0, 2).Draw(t, "in place") == 2
		if inPlace {
			opts = append(opts, InPlace())
		}
		must(t, create(path, bulkLast-bulkFirst+1, newConfig(opts), nil))
		set, _ := watchUntilClose(t, path, opts...)
		defer set.Close()
		xs := drawElements(t)
		insert(t, set, xs...)
		s := modelledSet{set, newWordModel(xs)}

		for range 3 {
			change := s.drawChange(t, sources)
			if !inPlace { // which promises nothing after a failed disk
				fault.call = rapid.SampledFrom([]string{"", "read", "", "write"}).Draw(t, "failing call")
				fault.spared = rapid.IntRange(0, 20).Draw(t, "calls before it")
			}
			err := change.run()
			struck := fault.spared < 0
			*fault = tempFault{}
			switch {
			case struck && err != nil:
				wantError(t, err, errTempFile)
			case change.want.leavesUniverse():
				wantError(t, err, ErrOutOfRange)
			default:
				must(t, err)
				s.members = change.want
			}
			s.members.verify(t, s.Set)
		}
	})
}

// A rewrite clears the set first, so in place a crash would lose the members that stay. A
// hash table draws a new seed when it is cleared.
func TestOnlyAtomicChangesBecomeRewrites(t *testing.T) {
	xs := drawn(1, beyondUniverse, 20_000)
	contents := contentsAfter(t, asHashTable, beyondUniverse, inserting(xs...))
	half := openSet(t, writeTemp(t, contentsAfter(t, asHashTable, beyondUniverse, inserting(xs[:10_000]...))))
	most := openSet(t, writeTemp(t, contentsAfter(t, asHashTable, beyondUniverse, inserting(xs[20:]...))))
	for name, c := range map[string]struct {
		keep     *Set
		want     []uint64
		opts     []Option
		rewrites bool
	}{
		"half are dropped":          {half, xs[:10_000], nil, true},
		"half are dropped in place": {half, xs[:10_000], []Option{InPlace()}, false},
		"a few are dropped":         {most, xs[20:], nil, false},
	} {
		s, _ := openWatched(t, writeTemp(t, contents), c.opts...)
		must(t, s.Intersect(c.keep))
		wantMembers(t, s, sorted(c.want)...)
		equal(t, name+": has a new seed", tableOf(t, readFile(t, s.path)).Seed != tableOf(t, contents).Seed, c.rewrites)
	}
}

// The first two ranges already give as many words as the set has, so the last one is left
// for a second round.
func TestRangesThatOverlapAreAllDeleted(t *testing.T) {
	s := createSet(t, 1<<22, asHashTable, NoSync(), MemoryLimit(littleMemory))
	insert(t, s, strided(1, 256, 1<<14)...)
	most := [2]uint64{2, 3 << 20}
	load := loadOf(t, nil, most, most, [2]uint64{3 << 20, 1 << 22})
	must(t, s.Update(func(tx *Tx) error { return errorOf(tx.DeleteLoad(load)) }))
	wantMembers(t, s, 1)
}
