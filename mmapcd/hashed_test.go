package mmapcd

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
)

// These tests are about the packed layout of format versions 2 and 3.

func createHashTable(t testing.TB, opts ...Option) *Set {
	return createUint64(t, append(opts, asHashTable)...)
}

func TestHashTableGrowthIsIncremental(t *testing.T) {
	xs := drawn(1, math.MaxUint64, 100_000)
	wantIncrementalGrowth(t, createHashTable(t), xs)

	// After a load the members lie in the order of their hashes, which is the
	// worst for a small index with the same seed.
	for _, remove := range []func(*Tx) error{clearing, deleting(xs...)} {
		s, listed := createHashTable(t), []uint64(nil)
		must(t, s.Update(func(tx *Tx) error {
			must(t, errorOf(tx.InsertLoad(loadOf(t, xs))))
			listed = slices.Collect(tx.All())
			return remove(tx)
		}))
		must(t, s.Compact())
		wantIncrementalGrowth(t, s, listed)
	}
}

func wantIncrementalGrowth(t *testing.T, s *Set, xs []uint64) {
	must(t, s.Update(func(tx *Tx) error {
		m, most := meter(&tx.tx), uint64(0)
		for _, x := range xs {
			size := tx.tx.File().Size()
			most = max(most, touched(m, func() { must(t, errorOf(tx.Insert(x))) }))
			if step := tx.tx.File().Size() - size; step > max(size/32, format.PackedSize(1)) {
				t.Fatalf("one insertion added %d bytes to %d", step, size)
			}
		}
		atMost(t, "pages for one insertion", most, 8)
		return nil
	}))
}

// probesOf returns how many slots the searches for all entries of a file read.
func probesOf(t *testing.T, contents []byte) (probes uint64) {
	for p := range tableOf(t, contents).IndexPages {
		page := (*memory.Page)(contents[format.IndexPageNumber(p)*format.PageSize:])
		for at := range uint64(memory.PageWords) {
			if slot := page.Word(at); slot != 0 {
				probes += 1 + (at-uint64(uint32(slot>>32)*0x9E3779B1>>23))%memory.PageWords
			}
		}
	}
	return probes
}

func TestPatternedMembersCostAsRandomOnes(t *testing.T) {
	const count = 64 * format.GroupEntries / format.GroupIndexPages // every page has split equally often
	costs := func(xs []uint64) (accesses, probes, size uint64) {
		s := createHashTable(t)
		must(t, s.Update(func(tx *Tx) error {
			accesses = touched(meter(&tx.tx), func() {
				for _, x := range xs {
					must(t, errorOf(tx.Insert(x)))
					tx.Contains(x)
					tx.Contains(^x)
				}
			})
			return nil
		}))
		must(t, s.Close())
		contents := readFile(t, s.path)
		return accesses, probesOf(t, contents), uint64(len(contents))
	}
	accesses, probes, size := costs(drawn(1, math.MaxUint64, count))
	for _, step := range []uint64{64, 1 << 15, 1 << 22, 1 << 38, 1 << 50, 1<<38 + 64} {
		a, p, s := costs(strided(5, step, count))
		if a > accesses*21/20 || p > probes*11/10 || s > size {
			t.Errorf("%d apart: %d accesses, %d probes and %d bytes, against %d, %d and %d", step, a, p, s, accesses, probes, size)
		}
	}
}

// colliding returns elements whose tags in a set all end in some zero bits.
func colliding(t *testing.T, s *Set, zeros, count int) (xs []uint64) {
	seed := tableOf(t, readFile(t, s.path)).Seed
	for key := uint64(0); len(xs) < count; key++ {
		if format.Mix(key^seed)%(1<<zeros) == 0 {
			xs = append(xs, 64*key)
		}
	}
	return xs
}

func TestAFullIndexPage(t *testing.T) {
	for _, opts := range [][]Option{nil, {spillAlways}, {InPlace()}} {
		s := createHashTable(t, opts...)
		xs := colliding(t, s, 5, 3*memory.PageWords)
		full, absent := xs[:memory.PageWords], xs[memory.PageWords]
		insert(t, s, full...)
		equal(t, "pages while one is just full", tableOf(t, readFile(t, s.path)).IndexPages, 3)
		must(t, s.Update(func(tx *Tx) error {
			equal(t, "a search that finds no free slot", tx.Contains(absent), false)
			for _, x := range full {
				must(t, errorOf(tx.Delete(x)))
				must(t, errorOf(tx.Insert(x)))
			}
			return nil
		}))
		wantMembers(t, s, full...)

		insert(t, s, xs...)
		wantMembers(t, s, xs...)
		must(t, s.Check())
		must(t, errorOf(s.Delete(xs[100:]...)))
		must(t, s.Compact())
		wantMembers(t, s, xs[:100]...)
		equal(t, "length", statsOf(t, shortened(t, s)).FileSize, format.PackedSize(1))
	}
}

func TestMembersThatCrowdOnePageGetANewSeed(t *testing.T) {
	for _, opts := range [][]Option{nil, {spillAlways}, {InPlace()}} {
		for _, asLoad := range []bool{false, true} {
			s := createHashTable(t, opts...)
			other := openSet(t, s.path)
			xs := colliding(t, s, 8, 20_000) // as if popped together from a larger index
			insert(t, s, xs[0])
			must(t, errorOf(other.Contains(xs[0])))
			if asLoad {
				must(t, s.Update(func(tx *Tx) error { return errorOf(tx.InsertLoad(loadOf(t, xs))) }))
			} else {
				insert(t, s, xs...)
			}
			wantMembers(t, s, xs...)
			must(t, s.Check())
			atMost(t, "index pages", tableOf(t, readFile(t, s.path)).IndexPages, uint64(len(xs)/190+1))
			found, err := other.Contains(xs[0])
			must(t, err)
			equal(t, "a member, to a handle that knew the old seed", found, true)
		}
	}
}

func TestCompactShrinksAnIndexThatIsCrowdedInPart(t *testing.T) {
	for _, opts := range [][]Option{nil, {spillAlways}, {InPlace()}} {
		s, others := createHashTable(t, opts...), drawn(1, math.MaxUint64, 60_000)
		must(t, s.Update(func(tx *Tx) error { return errorOf(tx.InsertLoad(loadOf(t, others))) }))
		must(t, s.Update(deleting(others...)))
		xs := colliding(t, s, 4, 3000)
		insert(t, s, xs...)
		must(t, s.Compact())
		wantMembers(t, s, xs...)
		must(t, s.Check())
		equal(t, "length", statsOf(t, shortened(t, s)).FileSize, format.PackedSize(4))
	}
}

func TestANewSeedDoesNotCoverUpDamage(t *testing.T) {
	s := createHashTable(t)
	seed := tableOf(t, readFile(t, s.path)).Seed
	var elsewhere []uint64 // on index page 1
	for key := uint64(0); len(elsewhere) < 2; key++ {
		if format.Mix(key^seed)%2 == 1 {
			elsewhere = append(elsewhere, 64*key)
		}
	}
	xs := colliding(t, s, 5, memory.PageWords+1)
	insert(t, s, elsewhere...)
	insert(t, s, xs[1:]...)
	equal(t, "seed", tableOf(t, readFile(t, s.path)).Seed, seed)
	patchFile(t, s.path, int64(format.EntryOffset(1)), word(elsewhere[0]/64))
	wantError(t, errorOf(s.Insert(xs[0])), format.ErrCorrupt)
}

// None of this changes the sum of the slots' hashes.
func TestCheckFindsSlotsThatNoSearchReaches(t *testing.T) {
	good := contentsAfter(t, asHashTable, math.MaxUint64, inserting(drawn(1, math.MaxUint64, 200)...))
	equal(t, "index pages", tableOf(t, good).IndexPages, 2)
	index := func(contents []byte, p uint64) *memory.Page {
		return (*memory.Page)(contents[format.IndexPageNumber(p)*format.PageSize:])
	}
	// This slot is at its home, and has room after it on both pages.
	var at uint64
	for page := index(good, 0); page.Word(at) == 0 || page.Word(at-1)|page.Word(at+1)|page.Word(at+2)|index(good, 1).Word(at) != 0; {
		at++
	}
	slot := index(good, 0).Word(at)
	for name, harm := range map[string]func(contents []byte){
		"beyond a free slot": func(contents []byte) {
			index(contents, 0).SetWord(at, 0)
			index(contents, 0).SetWord(at+1, slot)
		},
		"on another page": func(contents []byte) {
			index(contents, 0).SetWord(at, 0)
			index(contents, 1).SetWord(at, slot)
		},
		"behind an entry with the same key": func(contents []byte) {
			table, entry := tableOf(t, contents), contents[format.EntryOffset(uint64(uint32(slot)-1)):][:format.EntrySize]
			copy(contents[format.EntryOffset(table.Entries):], entry)
			table.Entries++
			table.Sum += format.EntrySum(binary.LittleEndian.Uint64(entry), binary.LittleEndian.Uint64(entry[8:]))
			index(contents, 0).SetWord(at+1, slot>>32<<32|table.Entries)
			head := table.Encode(table.Entries)
			copy(contents[format.TableOffset:], head[:])
			copy(contents[format.CountOffset:], word(table.Entries))
		},
	} {
		contents := slices.Clone(good)
		harm(contents)
		if err := openSet(t, writeTemp(t, contents)).Check(); !errors.Is(err, ErrCorrupt) {
			t.Errorf("a slot %s: got %v", name, err)
		}
	}
}

func TestHashTableLength(t *testing.T) {
	t.Parallel()
	count := fewerIfShort(1_000_000, 100_000)
	xs := drawn(1, math.MaxUint64, count)
	fortyEach := func(what string, s *Set, members int) {
		equal(t, "members "+what, statsOf(t, s).Members, uint64(members))
		atMost(t, "length "+what, uint64(statsOf(t, s).FileSize), uint64(40*members))
	}
	batched, loaded := createHashTable(t), createHashTable(t)
	must(t, batched.Update(func(tx *Tx) error {
		for batch := range slices.Chunk(xs, 1000) {
			must(t, errorOf(tx.InsertMany(batch)))
		}
		return nil
	}))
	fortyEach("after batches", batched, count)

	load := loadOf(t, xs)
	must(t, load.Add(xs[:count/5]...))
	must(t, loaded.Update(func(tx *Tx) error { return errorOf(tx.InsertLoad(load)) }))
	fortyEach("after a load with repeats", loaded, count)

	must(t, errorOf(loaded.Delete(xs[count/2:]...)))
	must(t, loaded.Compact())
	loaded = shortened(t, loaded)
	fortyEach("after compacting", loaded, count/2)
	must(t, loaded.Check())
}

func TestCompactErasesOldMembersOfAHashTable(t *testing.T) {
	xs := drawn(1, math.MaxUint64, 3000)
	for name, remove := range map[string]func(*Tx) error{"cleared": clearing, "deleted": deleting(xs[1:]...)} {
		s := createHashTable(t)
		insert(t, s, xs...)
		must(t, s.Update(remove))
		insert(t, s, xs[0])
		equal(t, name+": an old member before", bytes.Contains(readFile(t, s.path), word(xs[2999]/64)), true)
		must(t, s.Compact())
		s = shortened(t, s)
		contents := readFile(t, s.path)
		equal(t, name+": length", int64(len(contents)), format.PackedSize(1))
		for at, role := range rolesOf(t, contents) {
			if 8*at >= format.CountOffset && role == unusedWord {
				equalLists(t, name+": an unused word", contents[8*at:][:8], word(0))
			}
		}
		wantMembers(t, s, xs[0])
	}
}

func TestRangesThatCannotFitAreRefusedAtOnce(t *testing.T) {
	s := createHashTable(t)
	insert(t, s, 7)
	for _, hi := range []uint64{1 << 38, 1 << 63, math.MaxUint64} {
		load := loadOf(t, []uint64{9}, [2]uint64{100, 1 << 20}, [2]uint64{0, hi})
		for name, change := range map[string]func(tx *Tx) error{
			"InsertRange": filling(0, hi),
			"FlipRange":   func(tx *Tx) error { return tx.FlipRange(0, hi) },
			"InsertLoad":  func(tx *Tx) error { return errorOf(tx.InsertLoad(load)) },
		} {
			wantError(t, s.Update(func(tx *Tx) (err error) {
				atMost(t, name, touched(meter(&tx.tx), func() { err = change(tx) }), 0)
				return err
			}), osfile.ErrNoSpace)
		}
	}
	wantMembers(t, s, 7)
	must(t, s.Update(func(tx *Tx) error { return errorOf(tx.DeleteRange(0, 1<<63)) }))
	wantMembers(t, s)
}
