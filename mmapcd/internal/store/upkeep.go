package store

import (
	"errors"
	"math"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/engine"
	"github.com/cdfile/cdfile/mmapcd/internal/layout/direct"
	"github.com/cdfile/cdfile/mmapcd/internal/layout/tree"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
)

// Repair mends the set at a path, which Open may refuse.
func Repair(path string, options pager.Options) (done []string, err error) {
	options.InPlace = false
	p, err := openPager(path, options)
	if err != nil {
		return nil, err
	}
	s := New(path, p)
	done, err = s.Repair()
	if err != nil {
		return nil, errors.Join(err, p.Abandon())
	}
	return done, s.Close()
}

// Repair mends the set, and returns a sentence for each thing that it did.
func (s *Set) Repair() (done []string, err error) {
	var t engine.Tx
	err = s.Update(new(pager.Wait), pager.Salvage, &t, func() error {
		done = t.Repair()
		return nil
	})
	return done, err
}

// Compact takes two transactions, as only the first can have a journal. Each
// checks the set, unless the second finds it as the first has left it.
func (s *Set) Compact() error { return s.Admit(s.shrinkAndSweep) }

func (s *Set) shrinkAndSweep() error {
	var t engine.Tx
	wait := new(pager.Wait)
	var mode pager.Mode
	if s.pager.Identity().Tree {
		mode = pager.Journaled // it is cleared and written afresh, which a crash must not interrupt
	}
	checked, err := s.update(wait, mode, &t, t.Shrink)
	if err != nil {
		return err
	}
	return s.Update(wait, 0, &t, func() error {
		if t.File().Generation != checked {
			t.Check()
		}
		return t.Sweep()
	})
}

// Cells returns the number of cells and the barrier, or zeros if the layout
// has none.
func Cells(t *engine.Tx) (cells, barrier uint64) {
	if d, ok := t.Layout().(interface {
		Cells() uint64
		Barrier() uint64
	}); ok {
		return d.Cells(), d.Barrier()
	}
	return 0, 0
}

// DiskSpace estimates what a new set in either layout would take with the
// members of a load.
func DiskSpace(l *engine.Load, isPacked bool) int64 {
	const cellShift, pageShift, most = 8, 15, math.MaxInt64 / (2 * format.PageSize)
	if !isPacked {
		return int64(direct.DiskSpace(min(l.Blocks(cellShift), most), min(l.Blocks(pageShift), most)))
	}
	lo, hi, _ := l.Bounds()
	census := tree.Census{Span: hi - min(lo, hi), Blocks: l.Blocks(tree.BlockShift)}
	census.Singles, census.SingleRuns = l.Singles()
	census.Ranges, census.RangeSize = l.Ranges()
	return census.DiskSpace()
}

// HasJournal reports whether closing a handle that may write would tidy the file.
func (s *Set) HasJournal() bool { return s.pager.Untidy() }
