package store

import (
	"math"
	"testing"

	"github.com/cdfile/cdfile/mmapcd/internal/engine/policy"
)

// scattered describes an unsorted set with one member in each of so many words.
func scattered(words uint64) policy.Shape {
	return policy.Shape{Last: math.MaxUint64, Count: words, Places: words}
}

func TestBudgetWithoutHolesCoversTheGapBeforeTheJournal(t *testing.T) {
	const words, bytesInTree = 1_000_000, 8
	if got, least := diskForPacking(scattered(words), false), int64(words*(wordSize+2*bytesInTree)); got < least {
		t.Errorf("got %d bytes, want at least %d", got, least)
	}
}

func TestBudgetDoesNotOverflow(t *testing.T) {
	many := scattered(1 << 31)
	for _, words := range []uint64{1 << 58, 1 << 60, math.MaxUint64} {
		if got := diskForPacking(scattered(words), false); got < diskForPacking(many, false) || got > math.MaxInt64/4 {
			t.Errorf("%d bytes to pack %d words", got, words)
		}
		if got := diskForSorting(scattered(words)); got < diskForSorting(many) || got > math.MaxInt64/4 {
			t.Errorf("%d bytes to sort %d words", got, words)
		}
	}
}
