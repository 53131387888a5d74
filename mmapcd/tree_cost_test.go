package mmapcd

import (
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
)

// These tests guard the shape of a tree, by counting its pages and those that an operation uses.

func pagesInUse(t *testing.T, contents []byte) uint64 {
	head := headOf(t, contents)
	return head.Pages - head.FreePages
}

// pagesWritten counts the writes to a file, with those to its journal.
func pagesWritten(file *countedFile) (n uint64) {
	for _, writes := range file.writes {
		n += uint64(writes)
	}
	return n
}

func oneByOne(change func(*Tx, uint64) (bool, error), xs []uint64) func(*Tx) error {
	return func(tx *Tx) error {
		for _, x := range xs {
			if _, err := change(tx, x); err != nil {
				return err
			}
			tx.Choice() // which keeps the insertions from waiting in memory
		}
		return nil
	}
}

func TestLargeLoadsFillTheirLeaves(t *testing.T) {
	t.Parallel()
	const count = 200_000
	keys, ascending := drawn(1, math.MaxUint64, count), strided(1, 1<<20, count/4)
	descending := slices.Clone(ascending)
	slices.Reverse(descending)
	thinned := slices.DeleteFunc(strided(2, 2, count), func(x uint64) bool { return x%40_000 == 0 })
	slices.Reverse(thinned)
	shuffled := idsOf(func(serial uint64) uint64 { return 1 + serial }, 0, count)
	var commits []func(*Tx) error
	for some := range slices.Chunk(keys, count/40) {
		commits = append(commits, inserting(some...))
	}
	for name, c := range map[string]struct {
		history   []func(*Tx) error
		members   uint64
		bytesEach float64
	}{
		"keys at once":          {[]func(*Tx) error{inserting(keys...)}, count, 7.7},
		"keys in commits":       {commits, count, 8.5},
		"keys one by one":       {[]func(*Tx) error{oneByOne((*Tx).Insert, keys[:count/4])}, count / 4, 14},
		"a gap of a thousand":   {[]func(*Tx) error{inserting(scattered(1, 1000*count, count)...)}, count, 3.3},
		"every third":           {[]func(*Tx) error{inserting(strided(1, 3, count)...)}, count, 0.5},
		"ascending one by one":  {[]func(*Tx) error{oneByOne((*Tx).Insert, ascending)}, count / 4, 4.6},
		"descending one by one": {[]func(*Tx) error{oneByOne((*Tx).Insert, descending)}, count / 4, 8.6},
		"descending after a full leaf": {
			[]func(*Tx) error{oneByOne((*Tx).Insert, slices.Concat(ascending[:1016], descending[:count/8]))}, count / 8, 11,
		},
		"dense members deleted downwards": {[]func(*Tx) error{inserting(strided(2, 2, count)...), oneByOne((*Tx).Delete, thinned)}, 10, 900},
		"a range filled in no order":      {[]func(*Tx) error{oneByOne((*Tx).Insert, shuffled)}, count, 0.13},
		"most deleted at once":            {[]func(*Tx) error{inserting(keys...), deleting(keys[count/20:]...)}, count / 20, 12},
		"most deleted one by one":         {[]func(*Tx) error{inserting(keys[:count/4]...), oneByOne((*Tx).Delete, keys[count/40:count/4])}, count / 40, 28},
	} {
		pages := pagesInUse(t, contentsAfter(t, Packed(), math.MaxUint64, c.history...))
		atMost(t, name+": bytes", pages*format.PageSize, uint64(c.bytesEach*float64(c.members)))
	}
}

func TestOrderedQuestionsTakeOneDescent(t *testing.T) {
	t.Parallel()
	contents := contentsAfter(t, Packed(), 1<<63, func(tx *Tx) error { return errorOf(tx.InsertLoad(loadOf(t, nil, tallRuns()...))) })
	wantTallTree(t, contents)
	s, rng, m := openSet(t, writeTemp(t, contents), NoSync()), rand.New(rand.NewPCG(1, 1)), modelOfRuns(tallRuns()...)
	wantError(t, s.Update(func(tx *Tx) error {
		seen := map[uint64]bool{}
		watchPages(&tx.tx, func(page uint64) { seen[page] = true })
		for range 200 {
			x := max(m.near(rng), 1)
			// An answer may lie in the next leaf, and a change may split a leaf and its parent.
			const onePath, twoPaths, withSplits = 3, 5, 8
			for name, c := range map[string]struct {
				op    func()
				pages uint64
			}{
				"Contains":   {func() { tx.Contains(x) }, onePath},
				"Choice":     {func() { tx.Choice() }, onePath},
				"Rank":       {func() { tx.Rank(x) }, onePath},
				"Select":     {func() { tx.Select(x % tx.Len()) }, onePath},
				"Random":     {func() { tx.Random(rng) }, onePath},
				"Min":        {func() { tx.Min() }, onePath},
				"Max":        {func() { tx.Max() }, onePath},
				"Next":       {func() { tx.Next(x) }, twoPaths},
				"Prev":       {func() { tx.Prev(x) }, twoPaths},
				"NextAbsent": {func() { tx.NextAbsent(x) }, twoPaths},
				"CountRange": {func() { tx.CountRange(x/2, x) }, twoPaths},
				"Flip":       {func() { must(t, errorOf(tx.Flip(x))) }, withSplits},
			} {
				clear(seen)
				c.op()
				atMost(t, name, uint64(len(seen)), c.pages)
			}
		}
		clear(seen)
		tx.Clear()
		atMost(t, "Clear", uint64(len(seen)), 1)
		return errAbort
	}), errAbort)
}

func TestLargeRollingWindowsWriteOnlyTheirEnds(t *testing.T) {
	t.Parallel()
	const days, perDay, pagesPerDay = 20, 20_000, 20_000 * 4 / 3800
	day := func(n uint64) []uint64 { return strided(1<<60+n*perDay<<21, 1<<21, perDay) }
	s, file := newCounted(t, Packed(), 1<<63, ampleMemory)
	for n := range uint64(days) {
		insert(t, s, day(n)...)
	}
	pages := headOf(t, file.Bytes()).Pages
	for n := range uint64(days) {
		clear(file.writes)
		must(t, s.Update(func(tx *Tx) error {
			read := touched(meter(&tx.tx), func() { must(t, errorOf(tx.DeleteRange(1, day(n)[perDay-1]))) })
			atMost(t, "accesses to delete a day", read, 5*pagesPerDay) // for the list of free pages
			return nil
		}))
		atMost(t, "pages written to delete a day", pagesWritten(file), 16)
		clear(file.writes)
		insert(t, s, day(days+n)...)
		atMost(t, "pages written to add a day, with the journal", pagesWritten(file), 2*pagesPerDay+24)
	}
	atMost(t, "pages after each day has been replaced", headOf(t, file.Bytes()).Pages, pages+pagesPerDay)
	must(t, s.Check())
}

func TestLargeDeletionsDoNotReadTheLeavesThatTheyDrop(t *testing.T) {
	t.Parallel()
	xs := strided(1, 1<<44, 300_000)
	s := openSet(t, writeTemp(t, contentsAfter(t, Packed(), 1<<63, inserting(xs...))), NoSync())
	must(t, s.Update(func(tx *Tx) error {
		seen := map[uint64]bool{}
		watchPages(&tx.tx, func(page uint64) { seen[page] = true })
		must(t, errorOf(tx.DeleteRange(xs[9], xs[len(xs)-10])))
		atMost(t, "pages used, of over 500", uint64(len(seen)), 12)
		return nil
	}))
	wantMembers(t, s, slices.Concat(xs[:9], xs[len(xs)-9:])...)
	equal(t, "levels", headOf(t, readFile(t, s.path)).Height, 1)
}

// Without the table of waiting members, each insertion would spill a page of its own.
func TestLargeLoopsOfInsertionsWriteTheFileAFewTimes(t *testing.T) {
	t.Parallel()
	const memory = 256 << 10
	old, added := drawn(1, math.MaxUint64, 200_000), drawn(2, math.MaxUint64, 30_000)
	contents := contentsAfter(t, Packed(), math.MaxUint64, inserting(old...))
	s, file := openCounted(t, contents, memory)
	defer file.Release()
	must(t, s.Update(func(tx *Tx) error {
		for n, x := range added {
			isNew, err := tx.Insert(x)
			must(t, err)
			equal(t, "new", isNew, true)
			isNew, err = tx.Insert(added[n/2])
			must(t, err)
			equal(t, "a repeat is new", isNew, false)
			equal(t, "Contains", tx.Contains(added[n/3]) && tx.Contains(old[n]), true)
		}
		return nil
	}))
	atMost(t, "pages written, with the journal", pagesWritten(file), uint64(12*len(contents)/format.PageSize))
	atMost(t, "pages held at once, with the journal", uint64(file.burst), 4*memory/format.PageSize)
	wantMembers(t, s, sorted(old, added)...)
}

// A page that was spilled with a stale checksum would have to be buffered again at the commit.
func TestLargeLoopsOfDeletionsKeepToTheMemoryLimit(t *testing.T) {
	t.Parallel()
	const memory = 16 * format.PageSize
	xs := strided(1, 1<<45, 100_000)
	s, file := openCounted(t, contentsAfter(t, Packed(), 1<<63, inserting(xs...)), memory)
	defer file.Release()
	must(t, s.Update(oneByOne((*Tx).Delete, strided(1, 500<<45, 200))))
	atMost(t, "pages held at once, with the journal", uint64(file.burst), 4*memory/format.PageSize)
	must(t, s.Check())
}

func TestEveryReadSeesTheMembersThatWait(t *testing.T) {
	xs := strided(10, 1000, 3000)
	last := xs[len(xs)-1]
	s := createUint64(t)
	for name, isRight := range map[string]func(tx *Tx) bool{
		"ContainsMany": func(tx *Tx) bool { found := []bool{false}; tx.ContainsMany([]uint64{last}, found); return found[0] },
		"Window":       func(tx *Tx) bool { return tx.Window(last) == 1 },
		"Choice":       func(tx *Tx) bool { x, _ := tx.Choice(); return x == last },
		"Pop":          func(tx *Tx) bool { x, _ := tx.Pop(); return x == last },
		"Max":          func(tx *Tx) bool { x, _ := tx.Max(); return x == last },
		"Rank":         func(tx *Tx) bool { return tx.Rank(last) == 3000 },
		"Select":       func(tx *Tx) bool { x, _ := tx.Select(2999); return x == last },
		"NextAbsent":   func(tx *Tx) bool { x, _ := tx.NextAbsent(last); return x == last+1 },
		"All":          func(tx *Tx) bool { return slices.Equal(slices.Collect(tx.All()), xs) },
		"Sorted":       func(tx *Tx) bool { return slices.Equal(slices.Collect(tx.Sorted()), xs) },
		"Delete":       func(tx *Tx) bool { removed, _ := tx.Delete(last); return removed && !tx.Contains(last) },
		"DeleteRange":  func(tx *Tx) bool { removed, _ := tx.DeleteRange(0, last); return removed == 3000 },
		"Clear":        func(tx *Tx) bool { tx.Clear(); return !tx.Contains(last) },
	} {
		must(t, s.Update(func(tx *Tx) error {
			tx.Clear()
			for _, x := range xs {
				must(t, errorOf(tx.Insert(x)))
			}
			equal(t, name, isRight(tx), true)
			return nil
		}))
		must(t, s.Check())
	}
}

func TestAHugeRunTakesOnePage(t *testing.T) {
	want := [][2]uint64{{5, 1 << 60}}
	s := createUint64(t)
	must(t, s.Update(filling(5, 1<<60)))
	equal(t, "pages", pagesInUse(t, readFile(t, s.path)), 2)
	must(t, errors.Join(s.Check(), s.Compact()))
	path := tempPath(t)
	must(t, s.Copy(path))
	equalLists(t, "a copy", runsOfSet(t, openSet(t, path)), want)

	// With so much free space, the snapshot is made of words and not of bytes.
	must(t, s.Update(inserting(strided(1<<61, 1<<42, 400_000)...)))
	must(t, s.Update(func(tx *Tx) error { return errorOf(tx.DeleteRange(1<<61, math.MaxUint64)) }))
	insert(t, s, 1)
	snapshot, err := s.Snapshot()
	must(t, err)
	defer snapshot.Close()
	equalLists(t, "a snapshot", runsOfSet(t, snapshot), append([][2]uint64{{1, 1}}, want...))

	// A loop that has cleared the set must not go on through the rest of the run.
	must(t, s.Update(func(tx *Tx) error {
		for x := range tx.All() {
			if x == 100_000 {
				tx.Clear()
			}
		}
		return nil
	}))
}

func TestHugeRunsThatMustBeExpandedAreRefusedAtOnce(t *testing.T) {
	t.Parallel()
	if testing.Short() || math.MaxInt == math.MaxInt32 {
		t.Skip("needs a direct set that is larger than the disk")
	}
	const n = 1 << 46
	oneRun, manyRuns := createSet(t, n, Packed(), NoSync()), createSet(t, n, Packed(), NoSync())
	must(t, oneRun.Update(filling(1, n)))
	must(t, manyRuns.Update(func(tx *Tx) (err error) {
		for _, first := range strided(1, 1<<31, 1<<15) { // each of which would fit
			err = errors.Join(err, errorOf(tx.InsertRange(first, first+1<<31-2)))
		}
		return err
	}))
	for _, source := range []*Set{oneRun, manyRuns} {
		path := tempPath(t)
		if err := source.Copy(path, Direct()); !errors.Is(err, ErrTooLarge) {
			wantError(t, err, osfile.ErrNoSpace)
		}
		wantError(t, errorOf(os.Stat(path)), os.ErrNotExist)
		target := createSet(t, n, asHashTable, NoSync())
		insert(t, target, 7, 1<<31)
		wantError(t, target.Union(source), osfile.ErrNoSpace)
		wantError(t, target.Xor(source), osfile.ErrNoSpace)
		wantError(t, target.Assign(Union(source)), osfile.ErrNoSpace)
		must(t, target.Subtract(source))
		equal(t, "7 is left", errorOf(target.Contains(7)) == nil && statsOf(t, target).Members < 2, true)
	}
}

func TestNoSetOrCountReachesTwoToThe64(t *testing.T) {
	const top, missing = math.MaxUint64, 1 << 40
	for _, opts := range [][]Option{nil, {spillAlways}} {
		s, rest := createUint64(t, opts...), createUint64(t)
		wantError(t, s.Update(filling(0, top)), ErrTooMany)
		wantError(t, s.Update(func(tx *Tx) error { return tx.FlipRange(0, top) }), ErrTooMany)
		insert(t, s, missing)
		insert(t, rest, missing)
		must(t, s.Update(func(tx *Tx) error { return tx.FlipRange(0, top) }))
		for name, change := range map[string]func(*Tx) error{
			"Insert":     func(tx *Tx) error { return errorOf(tx.Insert(missing)) },
			"InsertMany": inserting(strided(missing-2000, 1, 3000)...),
			"InsertEach": func(tx *Tx) error { return tx.InsertEach(strided(missing-2000, 1, 3000), make([]bool, 3000)) },
			"a range":    filling(0, top),
			"a load":     func(tx *Tx) error { return errorOf(tx.InsertLoad(loadOf(t, []uint64{missing}))) },
		} {
			if err := s.Update(change); !errors.Is(err, ErrTooMany) {
				t.Errorf("%s: got %v", name, err)
			}
		}
		wantError(t, s.Union(rest), ErrTooMany)
		wantError(t, errorOf(Union(s, rest).Len()), ErrTooMany)
		wantError(t, Xor(s, rest).Save(tempPath(t)), ErrTooMany)
		equal(t, "members", statsOf(t, s).Members, top)
		equalLists(t, "runs", runsOfSet(t, s), [][2]uint64{{0, missing - 1}, {missing + 1, top}})
	}
}

func TestCompactErasesOldMembersOfATree(t *testing.T) {
	xs := drawn(1, math.MaxUint64, 20_000)
	fresh := contentsAfter(t, Packed(), math.MaxUint64, inserting(xs[:700]...))
	for _, opts := range [][]Option{nil, {InPlace()}} {
		for _, remove := range []func(*Tx) error{clearing, deleting(xs[500:]...)} {
			s := createSet(t, math.MaxUint64, append(opts, Packed(), NoSync())...)
			insert(t, s, xs...)
			must(t, s.Update(remove))
			insert(t, s, xs[:700]...)
			must(t, s.Compact())
			contents := readFile(t, shortened(t, s).path)
			equalLists(t, "the body", contents[format.PackedLengthOffset:], fresh[format.PackedLengthOffset:])
		}
	}
}

func TestOnlyACopyConvertsAHashTable(t *testing.T) {
	for wantVersion, opt := range map[int]Option{format.PackedVersion: Uint64(), format.TextVersion: Text()} {
		s, path := createSet(t, 0, opt, asHashTable, NoSync()), tempPath(t)
		insert(t, s, 3, 1<<60)
		must(t, errors.Join(s.Compact(), s.Assign(Union(s)), s.Copy(path)))
		equal(t, "version", openSet(t, s.path).FormatVersion(), wantVersion)
		converted := openSet(t, path)
		equal(t, "version of a copy", converted.FormatVersion(), format.TreeVersion)
		equal(t, "is text", converted.IsText(), s.IsText())
		wantMembers(t, converted, 3, 1<<60)
	}
}
