package mmapcd

import (
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"github.com/cdfile/cdfile/format"
)

func drawSet(t *rapid.T, path string) (*Set, model) {
	n, opts := drawUniverse(t, rapid.SampledFrom([]Option{Direct(), Packed()}).Draw(t, "layout"))
	s, err := Create(path, n, append(opts, Replace(), NoSync(), spillAlways)...)
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	members := model{}
	for _, x := range rapid.SliceOfN(elementNear(s.Universe()), 0, 8).Draw(t, "starts") {
		for _, y := range strided(x, 1, rapid.IntRange(1, 300).Draw(t, "length")) {
			members.set(y, s.Universe().Contains(y))
		}
	}
	insert(t, s, members.sorted()...)
	return s, members
}

func TestAlgebraAgainstModel(t *testing.T) {
	dir := t.TempDir()
	operations := []struct {
		run  func(*Set, ...*Set) error
		rule func(own, other bool) bool
	}{
		{(*Set).Union, func(a, b bool) bool { return a || b }},
		{(*Set).Intersect, func(a, b bool) bool { return a && b }},
		{(*Set).Subtract, func(a, b bool) bool { return a && !b }},
		{(*Set).Xor, func(a, b bool) bool { return a != b }},
	}
	rapid.Check(t, func(t *rapid.T) {
		var sets []*Set
		var models []model
		for _, name := range []string{"a", "b", "c"} {
			s, members := drawSet(t, filepath.Join(dir, name))
			sets, models = append(sets, s), append(models, members)
		}
		again, err := Open(sets[0].path, ReadOnly())
		must(t, err)
		defer again.Close()
		sets, models = append(sets, again), append(models, models[0])

		for _, op := range rapid.Permutation(operations).Draw(t, "operations") {
			want := maps.Clone(models[0])
			var others []*Set
			for _, at := range rapid.SliceOfN(rapid.IntRange(0, 3), 0, 3).Draw(t, "others") {
				verifyComparisons(t, sets[0], sets[at], models[0], models[at])
				others = append(others, sets[at])
				either := maps.Clone(want)
				maps.Copy(either, models[at])
				for x := range either {
					want.set(x, op.rule(want[x], models[at][x]))
				}
			}
			err := op.run(sets[0], others...)
			if slices.ContainsFunc(want.sorted(), func(x uint64) bool { return !sets[0].Universe().Contains(x) }) {
				wantError(t, err, ErrOutOfRange)
			} else {
				must(t, err)
				models[0], models[3] = want, want
			}
			wantMembers(t, sets[0], models[0].sorted()...)
		}
	})
}

func verifyComparisons(t *rapid.T, a, b *Set, inA, inB model) {
	shared := 0
	for x := range inA {
		if inB[x] {
			shared++
		}
	}
	n, err := a.IntersectionLen(b)
	must(t, err)
	equal(t, "IntersectionLen", n, uint64(shared))
	subset, err := a.IsSubset(b)
	must(t, err)
	equal(t, "IsSubset", subset, shared == len(inA))
	same, err := a.Equal(b)
	must(t, err)
	equal(t, "Equal", same, maps.Equal(inA, inB))
}

func TestIntersectionLenOverOldCells(t *testing.T) {
	const n = 200*256 + 77
	rng := rand.New(rand.NewPCG(1, 2))
	var sets []*Set
	var models []model
	for _, count := range []int{0, 1, 60, 200, 700, 5000, 40_000} {
		s := createSet(t, n)
		must(t, s.Update(func(tx *Tx) error { // leaves garbage in the cells
			defer tx.Clear()
			return errorOf(tx.InsertMany(strided(129, 300, 150)))
		}))
		members := model{}
		for range count {
			members[n-rng.Uint64N(n)] = true
		}
		insert(t, s, members.sorted()...)
		sets, models = append(sets, s), append(models, members)
	}
	for a := range sets {
		for b := range sets {
			want := len(slices.DeleteFunc(models[a].sorted(), func(x uint64) bool { return !models[b][x] }))
			got, err := sets[a].IntersectionLen(sets[b])
			must(t, err)
			equal(t, "IntersectionLen", got, uint64(want))
		}
	}
}

func TestIntersectionLenOfSmallSetsFailsAsAViewWould(t *testing.T) {
	needUnprotectedFiles(t)
	for want, harm := range map[error]func(s *Set){
		ErrReplaced:  func(s *Set) { must(t, os.Remove(s.path)) },
		ErrTruncated: func(s *Set) { must(t, os.Truncate(s.path, format.FileSize(5000)-1)) },
		ErrCorrupt:   func(s *Set) { patchFile(t, s.path, format.HeaderSize, []byte{0xff}) },
		ErrClosed:    func(s *Set) { must(t, s.Close()) },
	} {
		s, larger := createSet(t, 5000), createSet(t, 5000)
		insert(t, s, 1, 2)
		insert(t, larger, 1, 1000, 2000)
		must(t, errorOf(s.IntersectionLen(larger)))
		harm(s)
		wantError(t, errorOf(s.IntersectionLen(larger)), want)
		wantError(t, errorOf(larger.IntersectionLen(s)), want)
	}
	s, other := createSet(t, 5000), createSet(t, 5000)
	wantError(t, s.Update(func(*Tx) error { return errorOf(s.IntersectionLen(other)) }), ErrNested)
	wantError(t, s.Update(func(*Tx) error { return errorOf(other.IntersectionLen(s)) }), ErrNested)
}

// Two handles lock each other out exactly as two processes do.
func TestOppositeCombinationsDoNotDeadlock(t *testing.T) {
	onEveryLayout(t, testOppositeCombinationsDoNotDeadlock)
}

func testOppositeCombinationsDoNotDeadlock(t *testing.T, in Option) {
	a, b := createSet(t, 1<<20, in, NoSync()), createSet(t, 1<<20, in, NoSync())
	insert(t, a, 1, 70_000)
	insert(t, b, 2)
	var wg sync.WaitGroup
	for _, pair := range [][2]*Set{{a, b}, {b, a}} {
		target, source := openSet(t, pair[0].path, NoSync(), spillAlways), openSet(t, pair[1].path)
		wg.Go(func() {
			for range fewerIfShort(200, 40) {
				if err := target.Xor(source); err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	wg.Wait()
	// Each serializable step keeps the union of the two sets.
	must(t, a.Union(b))
	wantMembers(t, a, 1, 2, 70_000)
}

func TestCopy(t *testing.T) {
	s := createSet(t, 1<<24, First(0), IPv4())
	insert(t, s, strided(3, 40_000, 400)...)
	must(t, s.Clear())
	insert(t, s, 0, 5, 9_000_000)

	backup := tempPath(t)
	must(t, os.Chmod(s.path, 0o660))
	must(t, s.Copy(backup))
	info, err := os.Stat(backup)
	must(t, err)
	if !onWindows {
		equal(t, "permissions", info.Mode().Perm(), 0o660)
	}
	copied := openSet(t, backup)
	wantMembers(t, copied, 0, 5, 9_000_000)
	equal(t, "universe", copied.Universe(), s.Universe())
	atMost(t, "disk used", uint64(statsOf(t, copied).DiskUsed), uint64(statsOf(t, s).DiskUsed)/4)

	smaller := tempPath(t)
	wantError(t, s.CopyInto(smaller, 1<<24), ErrOutOfRange)
	left, _ := filepath.Glob(filepath.Join(filepath.Dir(smaller), "*"))
	equalLists(t, "files left", left, nil)

	needUnprotectedFiles(t)
	link := tempPath(t)
	must(t, os.Symlink(s.path, link))
	must(t, s.CopyInto(link, 1<<25, First(0), Replace()))
	wantError(t, errorOf(s.Contains(5)), ErrReplaced)
	resized := openSet(t, s.path)
	insert(t, resized, 1<<25-1)
	wantMembers(t, resized, 0, 5, 9_000_000, 1<<25-1)
}

func TestCompactAfterClearErases(t *testing.T) {
	for _, n := range []uint64{100, 1 << 23, 1<<23 + 100} {
		s := createSet(t, n)
		must(t, s.Update(func(tx *Tx) error { return errorOf(tx.InsertRange(1, n)) }))
		must(t, s.Clear())
		must(t, s.Compact())
		s = shortened(t, s)
		fresh := createSet(t, n)
		equalLists(t, "bytes after the header", readFile(t, s.path)[64:], readFile(t, fresh.path)[64:])
		if !onWindows { // Wine punches no holes, and NTFS frees more than a page at a time
			atMost(t, "disk used", uint64(statsOf(t, s).DiskUsed), uint64(statsOf(t, fresh).DiskUsed)+4096)
		}
	}
}
