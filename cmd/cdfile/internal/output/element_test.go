package output

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/cdfile/cdfile/mmapcd"
)

func TestAppendElementAgreesWithTheLibrary(t *testing.T) {
	xs := []uint64{math.MaxUint64}
	for power := uint64(1); power <= 1e18; power *= 10 {
		xs = append(xs, power-1, power, 10*power-1, 10*power)
	}
	for n := range uint64(10_000) {
		xs = append(xs, n*10_001, n*0x01010101, rand.Uint64()>>rand.N(64))
	}
	for _, x := range xs {
		for u, x := range map[mmapcd.Universe]uint64{{}: x, {IPv4: true}: x & math.MaxUint32} {
			if got, want := AppendElement([]byte("-"), u, x), u.Append([]byte("-"), x); string(got) != string(want) {
				t.Fatalf("got %q, want %q", got, want)
			}
		}
	}
}
