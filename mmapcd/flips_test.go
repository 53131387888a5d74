package mmapcd

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
	"github.com/cdfile/cdfile/mmapcd/internal/pager/simdisk"
)

// These tests flip bits of a file, and see that the damage goes no further.

// scattered returns up to count different elements of 1 … n, ascending.
func scattered(seed, n uint64, count int) []uint64 {
	xs := drawn(seed, n, count)
	slices.Sort(xs)
	return slices.Compact(xs)
}

// drawn returns count random elements of 1 … n, which may repeat.
func drawn(seed, n uint64, count int) []uint64 {
	rng, xs := rand.New(rand.NewPCG(seed, n)), make([]uint64, count)
	for i := range xs {
		xs[i] = 1 + rng.Uint64N(n)
	}
	return xs
}

func flipped(contents []byte, bit int) []byte {
	contents = slices.Clone(contents)
	contents[bit/8] ^= 1 << (bit % 8)
	return contents
}

// bitsOf returns the numbers of the bits in some bytes of a file.
func bitsOf(off, length int) (bits []int) {
	for bit := range 8 * length {
		bits = append(bits, 8*off+bit)
	}
	return bits
}

// contentsAfter returns the file of a new set that has had some transactions.
func contentsAfter(t testing.TB, in Option, n uint64, changes ...func(*Tx) error) []byte {
	s := createSet(t, n, in, NoSync())
	for _, change := range changes {
		must(t, s.Update(change))
	}
	must(t, s.Close())
	return readFile(t, s.path)
}

func inserting(xs ...uint64) func(*Tx) error {
	return func(tx *Tx) error { return errorOf(tx.InsertMany(xs)) }
}

func deleting(xs ...uint64) func(*Tx) error {
	return func(tx *Tx) error { return errorOf(tx.DeleteMany(xs)) }
}

func filling(lo, hi uint64) func(*Tx) error {
	return func(tx *Tx) error { return errorOf(tx.InsertRange(lo, hi)) }
}

func clearing(tx *Tx) error { tx.Clear(); return nil }

func diskWith(contents []byte) *simdisk.Disk {
	return simdisk.New(contents, (2*len(contents)/format.PageSize+16)*format.PageSize)
}

func openDisk(t fataler, disk *simdisk.Disk, options pager.Options) *Set {
	t.Helper()
	s, err := openSimulated(disk, options)
	must(t, err)
	return s
}

// listings are the ways to read all members. Each returns them ascending.
var listings = map[string]func(r *ReadTx) []uint64{
	"All":     func(r *ReadTx) []uint64 { return slices.Sorted(r.All()) },
	"Sorted":  func(r *ReadTx) []uint64 { return slices.Collect(r.Sorted()) },
	"Descend": func(r *ReadTx) []uint64 { return slices.Sorted(r.Descend(0, math.MaxUint64)) },
	"Sample":  func(r *ReadTx) []uint64 { return slices.Sorted(slices.Values(r.Sample(r.Len(), nil))) },
	"Runs": func(r *ReadTx) (xs []uint64) {
		for first, last := range r.Runs(0, math.MaxUint64) {
			xs = append(xs, strided(first, 1, int(last-first+1))...)
		}
		return xs
	},
}

func TestWholeReadsRefuseDamage(t *testing.T) {
	t.Parallel()
	onEveryLayout(t, testWholeReadsRefuseDamage)
}

func testWholeReadsRefuseDamage(t *testing.T, in Option) {
	const n = 1 << 24
	// So many words fill a hash table to its end.
	members := scattered(1, n/64, 21_000)[:26*format.GroupEntries]
	for i := range members {
		members[i] = 64*members[i] - members[i]%61
	}
	good := contentsAfter(t, in, n, inserting(members...))
	bits := bitsOf(barrierOffset, 8)
	if isTree(in) {
		bits = slices.Concat(bitsOf(format.TreeHeadOffset, 1), bitsOf(format.PageSize+500, 1), bitsOf(3*format.PageSize+8, 1))
	} else if isHashed(in) {
		entry := int(format.EntryOffset(1000))
		bits = slices.Concat(bitsOf(format.TableEntriesOffset, 1), bitsOf(entry, 1), bitsOf(entry+8, 1))
	}
	if testing.Short() {
		bits = slices.DeleteFunc(bits, func(bit int) bool { return bit%8 != 0 })
	}
	wiped := slices.Clone(good)
	end := len(wiped)
	if isTree(in) {
		end = int(headOf(t, good).Pages) * format.PageSize
	}
	clear(wiped[end-len(wiped)/50 : end])

	path, backup := writeTemp(t, good), writeTemp(t, good)
	twin := openSet(t, writeTemp(t, good))
	reads := map[string]func(s *Set) error{
		"Check":           (*Set).Check,
		"Compact":         (*Set).Compact,
		"Copy, direct":    func(s *Set) error { return s.Copy(backup, Replace(), Direct()) },
		"Copy, packed":    func(s *Set) error { return s.Copy(backup, Replace(), Packed()) },
		"IntersectionLen": func(s *Set) error { return errorOf(twin.IntersectionLen(s)) },
		"Overlap": func(s *Set) error {
			_, _, _, err := twin.Overlap(s)
			return err
		},
		"AtLeast":      func(s *Set) error { return errorOf(AtLeast(2, twin, s, twin).Len()) },
		"Diff":         func(s *Set) error { return twin.Diff(s, func(_, _ uint64, _ bool) error { return nil }) },
		"Equal, left":  func(s *Set) error { return errorOf(s.Equal(twin)) },
		"Equal, right": func(s *Set) error { return errorOf(twin.Equal(s)) },
	}
	for name, list := range listings {
		reads[name] = func(s *Set) error { return s.View(func(r *ReadTx) error { list(r); return nil }) }
	}
	var targets []*Set
	for _, in := range []Option{Direct(), Packed()} {
		target := openSet(t, writeTemp(t, contentsAfter(t, in, n, inserting(members[1000:]...))), NoSync())
		targets = append(targets, target)
		for name, combine := range map[string]func(...*Set) error{"Union": target.Union, "Xor": target.Xor, "Subtract": target.Subtract, "Intersect": target.Intersect} {
			reads[fmt.Sprint(name, ", ", target.Layout())] = func(s *Set) error { return combine(s) }
		}
	}
	// Open refuses some of the damage, so the handle is older than all of it.
	s := openSet(t, path)
	try := func(damage string, contents []byte) {
		patchFile(t, path, 0, contents)
		for name, read := range reads {
			if err := read(s); !errors.Is(err, ErrCorrupt) {
				t.Errorf("%s: %s: got %v", damage, name, err)
			}
		}
		equal(t, damage+": the damaged file is as it was", bytes.Equal(readFile(t, path), contents), true)
	}
	try("the end wiped", wiped)
	for _, bit := range bits {
		try(fmt.Sprint("bit ", bit), flipped(good, bit))
	}
	equal(t, "the backup is as it was", bytes.Equal(readFile(t, backup), good), true)
	for _, target := range targets {
		wantMembers(t, target, members[1000:]...)
	}
}

// repaired returns the members after a repair, and whether it had to guess.
func repaired(t *testing.T, s *Set) (members []uint64, done []string, guessed bool) {
	t.Helper()
	done, err := s.store.Repair()
	must(t, err)
	members, err = membersOf(s)
	must(t, err)
	return members, done, slices.ContainsFunc(done, func(step string) bool { return strings.HasPrefix(step, "had to guess") })
}

func TestRepairDoesNotReviveClearedMembers(t *testing.T) {
	const n = 1 << 20
	contents := contentsAfter(t, Direct(), n, filling(1, n), clearing, filling(1, 1000))
	contents[barrierOffset] ^= 128
	members, _, _ := repaired(t, openDisk(t, diskWith(contents), pager.Options{}))
	equalLists(t, "members", members, strided(1, 1, 1000))
}

// The histories of direct sets for repairs, with and without garbage.
func directHistories(n uint64) map[string][]func(*Tx) error {
	few, many := scattered(1, n, 12), scattered(2, n, 300)
	return map[string][]func(*Tx) error{
		"empty":               nil,
		"few":                 {inserting(few...)},
		"many":                {inserting(many...)},
		"full":                {filling(1, n)},
		"one in each cell":    {inserting(strided(1, 256, int(n/256))...)},
		"a barrier as data":   {inserting(strided(2, 256, int(n/256))...), inserting(194)},
		"all cells but one":   {filling(257, n)},
		"cleared":             {filling(1, n), clearing},
		"a range over full":   {filling(1, n), clearing, filling(1, 1000)},
		"few over many":       {inserting(many...), clearing, inserting(few...)},
		"few over few":        {inserting(scattered(3, n, 20)...), clearing, inserting(few...)},
		"half of few deleted": {inserting(few...), deleting(few[3:9]...)},
		"most deleted":        {inserting(many...), deleting(many[20:]...)},
	}
}

func TestRepairOfAFlippedBarrierFlagOrCount(t *testing.T) {
	const n = 32*format.CellBits + 9
	for name, history := range directHistories(n) {
		good := contentsAfter(t, Direct(), n, history...)
		want, err := membersOf(openDisk(t, diskWith(good), pager.Options{}))
		must(t, err)
		flag := 8*format.HeaderSize + n
		bits := append(bitsOf(format.CountOffset, 8), flag)
		if good[flag/8]>>(flag%8)&1 == 0 { // or else the barrier's word holds members
			bits = append(bits, bitsOf(barrierOffset, 8)...)
		}
		for _, bit := range bits {
			got, done, guessed := repaired(t, openDisk(t, diskWith(flipped(good, bit)), pager.Options{}))
			// Where either could have flipped, Repair believes the count.
			if !slices.Equal(got, want) && (!guessed || bit >= 8*format.HeaderSize) || len(done) == 0 {
				t.Errorf("%s, bit %d: %d members of %d after %q", name, bit, len(got), len(want), done)
			}
		}
	}
}

// A flip among the members cannot be undone, but must not pass for a flipped barrier.
func TestRepairOfAFlippedMemberAdmitsIt(t *testing.T) {
	const n = 32*format.CellBits + 9
	for _, name := range []string{"few", "few over few", "half of few deleted", "most deleted"} {
		good := contentsAfter(t, Direct(), n, directHistories(n)[name]...)
		want, err := membersOf(openDisk(t, diskWith(good), pager.Options{}))
		must(t, err)
		for _, bit := range bitsOf(format.HeaderSize, n/8) {
			if isSet := good[bit/8]>>(bit%8)&1 == 1; !isSet && bit%64 > 5 {
				continue
			}
			s := openDisk(t, diskWith(flipped(good, bit)), pager.Options{})
			if s.Check() == nil {
				continue // a direct set has no checksum
			}
			got, done, guessed := repaired(t, s)
			if !slices.Equal(got, want) && !guessed {
				t.Errorf("%s, bit %d: other members after %q", name, bit, done)
			}
		}
	}
}

func headOf(t fataler, contents []byte) format.TreeHead {
	head, ok := format.DecodeTreeHead([format.TreeHeadSize]byte(contents[format.TreeHeadOffset:]))
	equal(t, "the head is valid", ok, true)
	return head
}

func tableOf(t fataler, contents []byte) format.Table {
	table, ok := format.DecodeTable([format.TableSize]byte(contents[format.TableOffset:]), binary.LittleEndian.Uint64(contents[format.CountOffset:]))
	equal(t, "the table is valid", ok, true)
	return table
}

// A role is what a word of a hash table is for.
type role int

const (
	unusedWord role = iota
	stateWord
	tableWord // the count and the length too
	freeSlot
	usedSlot
	entryWord
)

// rolesOf returns the role of each word of a hash table.
func rolesOf(t fataler, contents []byte) []role {
	table, roles := tableOf(t, contents), make([]role, len(contents)/8)
	assign := func(r role, off, length uint64) {
		for at := off / 8; at < (off+length)/8; at++ {
			if roles[at] = r; r == usedSlot && binary.LittleEndian.Uint64(contents[8*at:]) == 0 {
				roles[at] = freeSlot
			}
		}
	}
	assign(tableWord, format.CountOffset, 8)
	assign(stateWord, format.StateOffset, format.StateSize+8)
	assign(tableWord, format.PackedLengthOffset, 8+format.TableSize)
	for p := range table.IndexPages {
		assign(usedSlot, format.IndexPageNumber(p)*format.PageSize, format.PageSize)
	}
	for e := range table.Entries {
		assign(entryWord, format.EntryOffset(e), format.EntrySize)
	}
	return roles
}

func TestEveryFlipOfAHashTable(t *testing.T) {
	t.Parallel()
	const n = 1<<40 + 7
	few, many := append(scattered(1, n, 4), 1, 2, 64, n), scattered(2, n, 900)
	for name, c := range map[string]struct {
		history []func(*Tx) error
		every   int // of so many bits of the entries and used slots, one is flipped
	}{
		"empty":          {nil, 1},
		"cleared":        {[]func(*Tx) error{inserting(few...), clearing}, 1},
		"new":            {[]func(*Tx) error{inserting(few...)}, 1},
		"worn":           {[]func(*Tx) error{inserting(many[:300]...), clearing, inserting(many[:9]...), inserting(few...), deleting(many[1:]...)}, 1},
		"several groups": {[]func(*Tx) error{inserting(many...), deleting(many[:100]...)}, 1499},
	} {
		good := contentsAfter(t, asHashTable, n, c.history...)
		want, err := membersOf(openDisk(t, diskWith(good), pager.Options{}))
		must(t, err)
		roles := rolesOf(t, good)
		every := [...]int{unusedWord: 4999, stateWord: 9, tableWord: 1, freeSlot: 997, usedSlot: c.every, entryWord: c.every}
		if testing.Short() || c.every > 1 {
			every[tableWord], every[usedSlot], every[entryWord] = 7, 7*c.every, 7*c.every
		}
		for bit := 8 * format.CountOffset; bit < 8*len(good); bit++ {
			if role := roles[bit/64]; bit%every[role] == 0 || bit == 8*(format.StateOffset+8) {
				if err := examineFlip(t, flipped(good, bit), role, want); err != nil {
					t.Fatalf("%s, bit %d of byte %d: %v", name, bit%8, bit/8, err)
				}
			}
		}
	}
}

// examineFlip reads and repairs a hash table in which one word has a flipped bit.
func examineFlip(t *testing.T, contents []byte, in role, want []uint64) error {
	s := openDisk(t, diskWith(contents), pager.Options{NoSync: true, MemoryLimit: 1 << 20})
	checked := s.Check()
	if in == unusedWord && checked != nil || in >= tableWord && !errors.Is(checked, ErrCorrupt) {
		return fmt.Errorf("Check gave %v", checked)
	}
	for name, list := range listings {
		var got []uint64
		err := s.View(func(r *ReadTx) error { got = list(r); return nil })
		if err == nil && (in == entryWord || !slices.Equal(got, want)) || err != nil && checked == nil {
			return fmt.Errorf("%s gave %d members of %d, and %v", name, len(got), len(want), err)
		}
	}
	got, done, guessed := repaired(t, s)
	lost := slices.DeleteFunc(slices.Clone(want), func(x uint64) bool { _, found := slices.BinarySearch(got, x); return found })
	oneWord := len(lost) == 0 || (lost[0]-1)/64 == (lost[len(lost)-1]-1)/64
	if guessed != (in == entryWord) || !guessed && !slices.Equal(got, want) || !oneWord || (len(done) > 0) != (checked != nil) {
		return fmt.Errorf("%d members of %d after %q", len(got), len(want), done)
	}
	return nil
}

// The repair refills the table over the entries that it is reading.
func TestRepairOfALargeHashTable(t *testing.T) {
	const n, lostPage = 1 << 50, 30
	members := scattered(1, n, 20_000)
	good := contentsAfter(t, asHashTable, n, inserting(members...))
	for _, memory := range []int64{littleMemory, 1 << 30} {
		contents := slices.Clone(good)
		clear(contents[format.IndexPageNumber(lostPage)*format.PageSize:][:format.PageSize])
		got, _, guessed := repaired(t, openSet(t, writeTemp(t, contents), NoSync(), MemoryLimit(memory)))
		equalLists(t, "members without an index page", got, members)
		equal(t, "had to guess", guessed, false)

		const pageEntries = format.PageSize / format.EntrySize
		clear(contents[format.EntryOffset(lostPage*pageEntries):][:format.PageSize])
		got, _, guessed = repaired(t, openSet(t, writeTemp(t, contents), NoSync(), MemoryLimit(memory)))
		equal(t, "members without a page of entries", len(got), len(members)-pageEntries)
		equalLists(t, "none of them new", slices.Compact(slices.Sorted(slices.Values(append(got, members...)))), members)
		equal(t, "had to guess", guessed, true)
	}
}
