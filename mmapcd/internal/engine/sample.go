package engine

import (
	"math/rand/v2"

	"github.com/cdfile/cdfile/mmapcd/internal/engine/policy"
)

// globalSource stands in for a generator that the caller did not give.
type globalSource struct{}

func (globalSource) Uint64() uint64 { return rand.Uint64() }

var globalRand = rand.New(globalSource{})

// Random returns a member, each with the same chance. rng may be nil.
func (t *Tx) Random(rng *rand.Rand) (x uint64, ok bool) {
	if t.count == 0 {
		return 0, false
	}
	if rng == nil {
		rng = globalRand
	}
	if t.sorted != nil {
		return t.Select(rng.Uint64N(t.count))
	}
	for range policy.MaxTries {
		if pos, ok := t.unsorted.Try(rng, t.count); ok {
			return t.first + pos, true
		}
	}
	t.failCount()
	return 0, false
}

// Sample returns up to k distinct members in random order. rng may be nil.
func (t *Tx) Sample(k uint64, rng *rand.Rand) []uint64 {
	k = min(k, t.count)
	if k == 0 {
		return nil
	}
	if rng == nil {
		rng = globalRand
	}
	if policy.ShouldSampleByScan(k, t.count) {
		return t.sampleInOnePass(k, rng)
	}
	var sample []uint64
	seen := map[uint64]bool{}
	for draws := uint64(0); uint64(len(sample)) < k; draws++ {
		x, ok := t.Random(rng)
		if !ok || draws > policy.MaxDraws(k) {
			t.failCount()
			return nil
		}
		if !seen[x] {
			sample, seen[x] = append(sample, x), true
		}
	}
	return sample
}

// sampleInOnePass is selection sampling: it takes each member with the probability of the
// number still wanted divided by the number still to come. It reads on to the end, where
// the scan verifies the count.
func (t *Tx) sampleInOnePass(k uint64, rng *rand.Rand) (sample []uint64) {
	toCome := t.count
	for x := range t.All() {
		if wanted := k - uint64(len(sample)); wanted > 0 && rng.Uint64N(toCome) < wanted {
			sample = append(sample, x)
		}
		toCome--
	}
	if t.Err() != nil {
		return nil
	}
	rng.Shuffle(len(sample), func(a, b int) { sample[a], sample[b] = sample[b], sample[a] })
	return sample
}
