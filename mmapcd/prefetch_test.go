package mmapcd

import (
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
	"github.com/cdfile/cdfile/mmapcd/internal/store"
)

// A coldFile maps only its first page and what has been asked for. The rest is
// zeros, so a lookup that would have waited for the disk goes wrong.
type coldFile struct {
	*osfile.File
	stored, cache []byte
	warm          bool
	probes, asks  int
}

func (f *coldFile) Map(size int64, _ bool) ([]byte, error) { return f.cache[:size], nil }
func (f *coldFile) CacheHuge(_, _ int64)                   {}
func (f *coldFile) IsCached(_, _ int64) bool               { return false }

func (f *coldFile) WouldWait(int64) bool {
	f.probes++
	return !f.warm
}

// ReadAhead cuts a request down as Linux does for most disks.
func (f *coldFile) ReadAhead(off, length int64) {
	f.asks++
	copy(f.cache[off:], f.stored[off:min(off+min(length, 128<<10), int64(len(f.stored)))])
}

func (f *coldFile) evict() {
	f.warm = false
	clear(f.cache[format.PageSize:])
	if head, isTree := format.DecodeTreeHead([format.TreeHeadSize]byte(f.stored[format.TreeHeadOffset:])); isTree {
		copy(pageOf(f.cache, head.Root), pageOf(f.stored, head.Root)) // which every lookup needs, so it waits only once
	}
}

// openCold returns a set of scattered members, and those members.
func openCold(t *testing.T, in Option) (*Set, *coldFile, []uint64) {
	const universe = 1 << 26
	rng := rand.New(rand.NewPCG(1, 2))
	members := make([]uint64, 100_000)
	for at := range members {
		members[at] = 1 + rng.Uint64N(universe)
	}
	written := createSet(t, universe, in, NoSync())
	insert(t, written, members...)

	file, err := osfile.Open(written.path, true)
	must(t, err)
	cold := &coldFile{File: file, stored: readFile(t, written.path)}
	cold.cache = make([]byte, 2*len(cold.stored)) // a packed set is mapped with room to grow
	copy(cold.cache, cold.stored[:format.PageSize])
	cold.evict()
	p, err := pager.Open(cold, newConfig([]Option{ReadOnly()}).Options)
	must(t, err)
	t.Cleanup(func() { must(t, p.Close()) })
	return newSet(written.path, store.New(written.path, p)), cold, members
}

func countMissed(t *testing.T, s *Set, members []uint64) (missed int) {
	found := make([]bool, len(members))
	err := s.View(func(r *ReadTx) error {
		r.ContainsMany(members, found)
		return nil
	})
	if errors.Is(err, ErrCorrupt) { // a tree notices a page of zeros
		return len(members)
	}
	must(t, err)
	for _, yes := range found {
		if !yes {
			missed++
		}
	}
	return missed
}

func TestColdLookupsAskForTheirPagesFirst(t *testing.T) {
	onEveryLayout(t, func(t *testing.T, in Option) {
		s, file, members := openCold(t, in)
		equal(t, "lookups that waited", countMissed(t, s, members[:200]), 0)
		if file.asks > 2*200 {
			t.Errorf("200 lookups asked for %d pages", file.asks)
		}
	})
}

func TestWarmLookupsRarelyProbeButNoticeAnEviction(t *testing.T) {
	onEveryLayout(t, func(t *testing.T, in Option) {
		s, file, members := openCold(t, in)
		file.warm = true
		copy(file.cache, file.stored)
		for range 10 {
			equal(t, "members missed", countMissed(t, s, members), 0)
		}
		if lookups := 10 * len(members); file.asks > 0 || file.probes > lookups/2000 {
			t.Errorf("%d warm lookups made %d probes, and asked for %d pages", lookups, file.probes, file.asks)
		}
		file.evict()
		countMissed(t, s, members[:1<<15])
		equal(t, "lookups that still waited", countMissed(t, s, members), 0)
	})
}

func TestReadAheadGoesInStepsThatAreNotCutDown(t *testing.T) {
	onEveryLayout(t, func(t *testing.T, in Option) {
		s, file, members := openCold(t, in)
		file.warm = true // so that the lookups ask for nothing themselves
		must(t, s.View(func(r *ReadTx) error {
			r.ReadAhead()
			return nil
		}))
		equal(t, "lookups that waited", countMissed(t, s, members), 0)
	})
}
