package store

import (
	"math"
	"testing"

	"github.com/cdfile/cdfile/mmapcd/internal/layout/hashed"
)

func TestBudgetWithoutHolesCoversTheGapBeforeTheJournal(t *testing.T) {
	const words = 1_000_000
	if got, least := diskForPacking(words, false), int64(words*wordSize+2*hashed.DiskSpace(words)); got < least {
		t.Errorf("got %d bytes, want at least %d", got, least)
	}
}

func TestBudgetDoesNotOverflow(t *testing.T) {
	const many = 1 << 31
	for _, words := range []uint64{1 << 58, 1 << 60, math.MaxUint64} {
		if got := diskForPacking(words, false); got < diskForPacking(many, false) || got > math.MaxInt64/4 {
			t.Errorf("%d bytes to pack %d words", got, words)
		}
		if got := diskForSorting(words, 0); got < diskForSorting(many, 0) || got > math.MaxInt64/4 {
			t.Errorf("%d bytes to sort %d words", got, words)
		}
	}
}
