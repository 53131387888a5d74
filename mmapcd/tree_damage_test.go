package mmapcd

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
)

// These tests damage the pages of a tree. They read its bytes as docs/format.md describes them.

func pageOf(contents []byte, number uint64) []byte {
	return contents[number*format.PageSize:][:format.PageSize]
}

// reseal gives a page the checksum that fits it.
func reseal(contents []byte, number uint64) {
	page := pageOf(contents, number)
	binary.LittleEndian.PutUint32(page, crc32.Checksum(page[4:], crc32.MakeTable(crc32.Castagnoli))^uint32(number))
}

// A livePage is a page of the tree or of its free list, with the members under it.
type livePage struct {
	number, members uint64
	kind            byte
}

// The columns of a branch.
const countsAt, childPagesAt = 1656, 3280

func livePagesOf(t fataler, contents []byte) (pages []livePage) {
	var visit func(number, members uint64)
	visit = func(number, members uint64) {
		page := pageOf(contents, number)
		pages = append(pages, livePage{number, members, page[kindAt]})
		for i := uint32(0); page[kindAt] == branchPage && i < binary.LittleEndian.Uint32(page[8:]); i++ {
			visit(uint64(binary.LittleEndian.Uint32(page[childPagesAt+4*i:])), binary.LittleEndian.Uint64(page[countsAt+8*i:]))
		}
	}
	head := headOf(t, contents)
	visit(head.Root, head.Members)
	if head.FreePages > 0 {
		visit(head.FreeList, 0)
	}
	return pages
}

// wornTree has three levels, leaves of every kind, and free pages that still hold former members.
func wornTree(t testing.TB) (contents []byte, members runModel) {
	gone := [2]uint64{1 << 58, 1<<58 + 1<<57}
	contents = contentsAfter(t, Packed(), 1<<63,
		func(tx *Tx) error { return errorOf(tx.InsertLoad(loadOf(t, nil, tallRuns()...))) },
		func(tx *Tx) error { return errorOf(tx.DeleteRange(gone[0], gone[1])) })
	wantTallTree(t, contents)
	return contents, combined(inFirstOnly, modelOfRuns(tallRuns()...), modelOfRuns(gone))
}

// oneOfEachKind returns the root and the last page of each kind.
func oneOfEachKind(t fataler, contents []byte) []livePage {
	pages := livePagesOf(t, contents)
	chosen := pages[:1:1]
	for _, page := range slices.Backward(pages) {
		if !slices.ContainsFunc(chosen[1:], func(p livePage) bool { return p.kind == page.kind }) {
			chosen = append(chosen, page)
		}
	}
	equal(t, "the root and the kinds of page", len(chosen), 6)
	return chosen
}

// examineTree requires that damage is noticed, and that a repair loses exactly so many members.
func examineTree(t *testing.T, contents []byte, want runModel, lost uint64) error {
	disk := diskWith(contents)
	defer disk.Release()
	s := openDisk(t, disk, pager.Options{NoSync: true, MemoryLimit: ampleMemory})
	if err := s.Check(); !errors.Is(err, ErrCorrupt) {
		return fmt.Errorf("Check gave %v", err)
	}
	if n, err := Union(s).Len(); err == nil && (n != want.count() || lost > 0) {
		return fmt.Errorf("a whole read found %d members", n)
	}
	done, err := s.store.Repair()
	if err := errors.Join(err, s.Check()); err != nil {
		return err
	}
	got := modelOfRuns(runsOfSet(t, s)...)
	guessed := slices.ContainsFunc(done, func(step string) bool { return strings.HasPrefix(step, "had to guess") })
	if len(combined(inFirstOnly, got, want)) > 0 || got.count() != want.count()-lost || guessed != (lost > 0) {
		return fmt.Errorf("%d members of %d after %q", got.count(), want.count(), done)
	}
	return nil
}

func TestRepairOfATreeKeepsWhatTheSoundPagesHold(t *testing.T) {
	t.Parallel()
	good, want := wornTree(t)
	for _, page := range oneOfEachKind(t, good) {
		var lost uint64
		if page.kind <= bitsLeaf {
			lost = page.members
		}
		wiped := slices.Clone(good)
		clear(pageOf(wiped, page.number))
		for damage, contents := range map[string][]byte{"flipped": flipped(good, 8*int(page.number*format.PageSize+40)), "wiped": wiped} {
			if err := examineTree(t, contents, want, lost); err != nil {
				t.Errorf("a page of kind %d, %s: %v", page.kind, damage, err)
			}
		}
	}
	for _, off := range []int{format.CountOffset, format.PackedLengthOffset, format.TreeHeadOffset + 8, format.SpareTreeHeadOffset + 24} {
		if err := examineTree(t, flipped(good, 8*off), want, 0); err != nil {
			t.Errorf("byte %d: %v", off, err)
		}
	}

	headless := flipped(flipped(good, 8*format.TreeHeadOffset), 8*format.SpareTreeHeadOffset)
	s := openDisk(t, diskWith(headless), pager.Options{NoSync: true, MemoryLimit: ampleMemory})
	done, err := s.store.Repair()
	must(t, errors.Join(err, s.Check()))
	equal(t, "lost without a head", combined(inFirstOnly, want, modelOfRuns(runsOfSet(t, s)...)).count(), 0)
	equal(t, "admits a guess", strings.HasPrefix(done[0], "had to guess"), true)
}

func TestEveryFlipOfATreeIsNoticed(t *testing.T) {
	t.Parallel()
	good, _ := wornTree(t)
	bits := slices.Concat(bitsOf(format.CountOffset, 8), bitsOf(format.PackedLengthOffset, 8+format.TreeHeadSize), bitsOf(format.SpareTreeHeadOffset, format.TreeHeadSize))
	bits = slices.DeleteFunc(bits, func(bit int) bool { return bit%fewerIfShort(11, 101) != 0 })
	for _, page := range oneOfEachKind(t, good) {
		for bit := 0; bit < 8*format.PageSize; bit += fewerIfShort(7, 61) + bit/4 {
			bits = append(bits, 8*int(page.number)*format.PageSize+bit)
		}
		bits = append(bits, 8*int(page.number+1)*format.PageSize-1)
	}
	disk := diskWith(good)
	defer disk.Release()
	s := openDisk(t, disk, pager.Options{ReadOnly: true, MemoryLimit: ampleMemory})
	for _, bit := range bits {
		disk.Bytes()[bit/8] ^= 1 << (bit % 8)
		if err := s.Check(); !errors.Is(err, ErrCorrupt) {
			t.Errorf("bit %d of byte %d: got %v", bit%8, bit/8, err)
		}
		disk.Bytes()[bit/8] ^= 1 << (bit % 8)
	}
	must(t, s.Check())
}

// A change to a damaged page must not give it a checksum that fits.
func TestAChangeDoesNotCoverUpAFlipInATree(t *testing.T) {
	xs := strided(1, 1<<40, 2000)
	good := contentsAfter(t, Packed(), 1<<63, inserting(xs...))
	for _, page := range livePagesOf(t, good)[:2] { // the root and the first leaf
		damaged := flipped(good, 8*int(page.number+1)*format.PageSize-1)
		for name, change := range map[string]func(*Tx) error{
			"an edit":      inserting(2),
			"a deletion":   deleting(xs[5]),
			"a merge":      inserting(strided(2, 1<<30, 500)...),
			"a range":      filling(xs[3], xs[9]),
			"what waits":   func(tx *Tx) error { return tx.InsertEach(append(xs, 2), make([]bool, len(xs)+1)) },
			"a rank":       func(tx *Tx) error { tx.Rank(xs[7]); return nil },
			"the smallest": func(tx *Tx) error { tx.Min(); return nil },
		} {
			if err := openDisk(t, diskWith(damaged), pager.Options{MemoryLimit: ampleMemory}).Update(change); !errors.Is(err, ErrCorrupt) {
				t.Errorf("%s, in a page of kind %d: got %v", name, page.kind, err)
			}
		}
	}
	pages := livePagesOf(t, good)
	s := openDisk(t, diskWith(flipped(good, 8*int(pages[len(pages)-1].number*format.PageSize+16))), pager.Options{})
	_, _, err := s.Choice()
	wantError(t, err, ErrCorrupt)
}

// The transaction stops at one of its accesses to a page, as if it had been killed there.
func TestRepairOfATreeThatWasTornInPlace(t *testing.T) {
	t.Parallel()
	old, added := scattered(1, 1<<63, 2100), drawn(2, 1<<63, 600)
	gone := old[:700]
	contents := contentsAfter(t, Packed(), 1<<63, inserting(old...), deleting(gone...))
	kept, allowed := old[len(gone):], sorted(old[len(gone):], added)
	for stop, finished := 0, false; !finished; stop += 1 + stop/60 {
		disk := diskWith(contents)
		s := openDisk(t, disk, pager.Options{InPlace: true, NoSync: true, MemoryLimit: ampleMemory})
		err := s.Update(func(tx *Tx) (err error) {
			defer func() { err, _ = recover().(error) }()
			accesses := 0
			watchPages(&tx.tx, func(uint64) {
				if accesses++; accesses > stop {
					panic(errAbort)
				}
			})
			must(t, errors.Join(inserting(added[:300]...)(tx), oneByOne((*Tx).Insert, added[300:])(tx)))
			finished = true
			return nil
		})
		if !finished {
			wantError(t, err, errAbort)
		}
		got, _, _ := repaired(t, openDisk(t, disk, pager.Options{NoSync: true, MemoryLimit: ampleMemory}))
		equalLists(t, fmt.Sprint("old members lost at access ", stop), without(kept, got), nil)
		equalLists(t, fmt.Sprint("members invented at access ", stop), without(got, allowed), nil)
		disk.Release()
	}
}

// FuzzTree overwrites a part of one page of a tall tree. If vouched is set, the page gets the
// checksum that fits it, so that only the checks of its structure stand in the way.
func FuzzTree(f *testing.F) {
	good, members := wornTree(f)
	pages := oneOfEachKind(f, good)
	for which, page := range pages {
		which := uint8(which)
		f.Add(which, uint16(kindAt), []byte{page.kind%freeListPage + 1}, true)
		f.Add(which, uint16(8), word(math.MaxUint32), false)
		f.Add(which, uint16(16), word(math.MaxUint64-63), true)
		f.Add(which, uint16(40), word(math.MaxUint64), true)
		if page.kind == branchPage {
			f.Add(which, uint16(childPagesAt), word(pages[0].number<<32|page.number), true) // cycles
			f.Add(which, uint16(countsAt), word(0), true)
		}
	}
	f.Fuzz(func(t *testing.T, which uint8, off uint16, b []byte, vouched bool) {
		contents, number := slices.Clone(good), pages[int(which)%len(pages)].number
		copy(pageOf(contents, number)[off%format.PageSize:], b)
		if vouched {
			reseal(contents, number)
		}
		exerciseTree(t, contents, members)
	})
}

// exerciseTree is exercise for a set whose members are too many to list.
func exerciseTree(t *testing.T, contents []byte, former runModel) {
	rng, disk := rand.New(rand.NewPCG(1, 1)), diskWith(contents)
	defer disk.Release()
	s := openDisk(t, disk, pager.Options{NoSync: true, MemoryLimit: ampleMemory})
	damage := s.Check()
	mayFail := func(err error) {
		if damage == nil || !errors.Is(err, ErrCorrupt) {
			must(t, err)
		}
	}
	mayFail(damage)
	_, _, err := s.Choice()
	mayFail(err)
	mayFail(errorOf(Xor(s, s).Len()))
	// The damaged pages are the first and the last few.
	ends := slices.Concat(former[:24_000], former[len(former)-7000:])
	for n := range 24 {
		x := max(ends.near(rng), 1)
		mayFail(errorOf(s.Contains(x)))
		mayFail(s.View(func(r *ReadTx) error {
			r.ContainsMany(strided(x, 999, 9), make([]bool, 9))
			r.Prev(x)
			r.NextAbsent(x)
			r.Select(r.Rank(x))
			return nil
		}))
		mayFail(s.Update(func(tx *Tx) error {
			tx.Pop()
			_, _ = tx.Flip(x) // Update reports any error
			_, _ = tx.DeleteRange(x, min(x+1<<(2*n+12), 1<<63))
			_ = tx.FlipRange(x, min(x+1<<(2*n+8), 1<<63))
			return nil
		}))
	}
	must(t, errors.Join(errorOf(s.store.Repair()), s.Check()))
}
