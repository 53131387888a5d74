package query

import (
	"math/rand/v2"
	"testing"
)

func TestIncludeAgreesWithItsPortableTwin(t *testing.T) {
	for _, length := range []int{0, 1, 3, 4, 5, 7, 8, 63, blockWords - 1, blockWords} {
		for _, flip := range []uint64{0, ^uint64(0)} {
			var got, words plane
			for at := range got {
				got[at], words[at] = rand.Uint64(), rand.Uint64()
			}
			want := got
			count, wantCount := got.include(words[:length], flip), want.includePortably(0, words[:length], flip)
			if got != want || count != wantCount {
				t.Errorf("%d words, flipped by %x: counted %d, want %d; the same bits: %v", length, flip, count, wantCount, got == want)
			}
		}
	}
}
