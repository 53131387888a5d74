package mmapcd

import (
	"math/rand/v2"

	"github.com/cdfile/cdfile/format"
)

// globalSource stands in for a generator that the caller did not give.
type globalSource struct{}

func (globalSource) Uint64() uint64 { return rand.Uint64() }

var globalRand = rand.New(globalSource{})

// Random returns a member, each with exactly the same chance. rng may be nil.
// It takes constant expected time: at most about 256 tries, and fewer the
// fuller the occupied cells are.
func (r *ReadTx) Random(rng *rand.Rand) (x uint64, ok bool) {
	// A whole set fails this many tries with a chance below 2^-180.
	const maxTries = 1 << 16
	if r.count == 0 {
		return 0, false
	}
	if rng == nil {
		rng = globalRand
	}
	d := &r.dict
	for range maxTries {
		i, v := d.At(d.Barrier() + 1 + rng.Uint64N(d.Occupied()+1))
		if b := rng.Uint64N(format.CellBits); v.Has(b) {
			return r.element(i, b), true
		}
	}
	r.failCount()
	return 0, false
}

// Sample returns k distinct members, or all if there are fewer, in random
// order. Every such list has the same chance. rng may be nil. It costs at most
// as k calls of [ReadTx.Random] do, and memory in proportion to k.
func (r *ReadTx) Sample(k uint64, rng *rand.Rand) []uint64 {
	if k = min(k, r.count); k == 0 {
		return nil
	}
	if rng == nil {
		rng = globalRand
	}
	if k > r.count/format.CellBits {
		return r.sampleInOnePass(k, rng)
	}
	var sample []uint64
	seen := map[uint64]bool{}
	for tries := uint64(0); uint64(len(sample)) < k; tries++ {
		// Fewer than 1 in 256 are repeats, unless the count is wrong.
		x, ok := r.Random(rng)
		if !ok || tries > 2*k+64 {
			r.failCount()
			return nil
		}
		if !seen[x] {
			sample, seen[x] = append(sample, x), true
		}
	}
	return sample
}

// sampleInOnePass takes each member with the chance that the number still
// wanted has among the number still to come.
func (r *ReadTx) sampleInOnePass(k uint64, rng *rand.Rand) (sample []uint64) {
	toCome := r.count
	for x := range r.All() {
		if rng.Uint64N(toCome) < k-uint64(len(sample)) {
			sample = append(sample, x)
		}
		if toCome--; uint64(len(sample)) == k {
			rng.Shuffle(len(sample), func(a, b int) { sample[a], sample[b] = sample[b], sample[a] })
			return sample
		}
	}
	r.failCount()
	return nil
}
