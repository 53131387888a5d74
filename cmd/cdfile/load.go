package main

import (
	"errors"
	"fmt"
	"math"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input"
	"github.com/cdfile/cdfile/mmapcd"
)

// A loader is what insert and delete differ in.
type loader struct {
	apply  func(*mmapcd.Tx, *mmapcd.Load) (uint64, error)
	grows  bool
	phase  string
	report string
}

const addedReport = "read %d, added %d, already there %d"

// A failed download must not empty the set that it was to refresh.
var errNothingToReplaceWith = errors.New("the input has no element, so --replace has left the set as it was; 'cdfile clear FILE' empties it")

func insert(c *call) error {
	return c.load(loader{(*mmapcd.Tx).InsertLoad, true, "inserting", addedReport})
}

func remove(c *call) error {
	return c.load(loader{(*mmapcd.Tx).DeleteLoad, false, "deleting", "read %d, removed %d, not there %d"})
}

// load reads all of the input before it takes the lock, since whatever writes
// the input may need the set too.
func (c *call) load(l loader) error {
	items := mmapcd.NewLoad(c.options()...)
	defer items.Close()
	var read uint64
	readAll := func(u universe) (err error) {
		if u.text {
			c.noteFileAsKey()
		}
		read, err = c.readInto(items, u)
		switch {
		case !c.replace || read > 0:
			return err
		case err != nil:
			return fmt.Errorf("%w; %w", err, errNothingToReplaceWith)
		}
		return errNothingToReplaceWith
	}
	return c.writingAfter(readAll, func(s *mmapcd.Set) error {
		if l.grows {
			c.warnOfLoad(s, items, read)
		}
		c.bar.Phase(l.phase, 0)
		items.OnProgress(c.bar.Set)
		var changed uint64
		err := s.Update(func(tx *mmapcd.Tx) (err error) {
			if c.replace {
				tx.Clear()
			}
			changed, err = l.apply(tx, items)
			c.bar.Phase("committing", 0)
			return err
		})
		if err == nil && c.verbose {
			c.tell(fmt.Sprintf(l.report, read, changed, read-changed))
		}
		return err
	})
}

// readInto adds the items of the input to a load, and returns how many elements
// they have, up to 2^64-1.
func (c *call) readInto(load *mmapcd.Load, u universe) (read uint64, err error) {
	count := func(n uint64) { read += min(n, math.MaxUint64-read) }
	var singles []uint64
	var options input.Options
	options.Bounded = true
	err = c.startPipeline(u, options).Each(func(b *input.Batch) error {
		singles = singles[:0]
		for _, item := range b.Items {
			if item.Lo == item.Hi {
				singles = append(singles, item.Lo)
				continue
			}
			if err := load.AddRange(item.Lo, item.Hi); err != nil {
				return err
			}
			count(item.Hi - item.Lo)
		}
		count(uint64(len(b.Items)))
		return load.Add(singles...)
	})
	return read, err
}
