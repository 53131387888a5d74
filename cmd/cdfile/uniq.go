package main

import (
	"errors"
	"fmt"
	"sort"
	"time"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/output"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/pipeline"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/turn"
	"github.com/cdfile/cdfile/mmapcd"
)

// uniq makes two promises: it prints a line before it commits the line's items, and of parallel
// runs exactly one prints it. Both hold because it prints under the writer's lock, and because
// at each commit the lines that it has inserted are exactly those that it has printed.
//
// A write that blocks would keep the lock. So uniq asks how much its output can take, and inserts
// only that many lines. When there is no room, it can commit, and wait without the lock.

// A deduplicator is the state of uniq.
type deduplicator struct {
	*call
	set      *mmapcd.Set
	pipeline *pipeline.Pipeline
	lines    output.LinePrinter

	batch             *input.Batch // the one in hand, or nil
	answerSheet                    // for its items: whether each had anything new
	singles           bool         // none of them is a range
	printed, inserted int          // how many of its lines are done in either way

	// inBulk is set while the pages of a set that is no tree outgrow the memory. Each pass over
	// its file must then take as many lines as it can, so insertion runs ahead of printing.
	inBulk   bool
	gathered input.Batch

	toldToConvert bool
}

func uniq(c *call) error {
	c.printToCommit()
	others, err := c.openOthers()
	if err != nil {
		return err
	}
	defer others.close()
	d := &deduplicator{call: c, lines: output.LinePrinter{Out: c.out}}
	start := func(u universe) error { return d.startReading(u, others) }
	return c.writingAfter(start, func(s *mmapcd.Set) error {
		d.set = s
		if err := d.takeTurns(); err != nil {
			return err
		}
		if c.verbose {
			c.tell(fmt.Sprintf(addedReport, d.lines.Read, d.lines.Printed, d.lines.Read-d.lines.Printed))
		}
		if errors.Is(d.pipeline.Err(), input.ErrAsAWhole) {
			return fmt.Errorf("%w; the lines that were printed have been kept", d.pipeline.Err())
		}
		if d.pipeline.Err() != nil && d.lines.Read > 0 {
			return fmt.Errorf("%w; stopped there, and kept the lines above it", d.pipeline.Err())
		}
		return d.pipeline.Err()
	})
}

// startReading starts the pipeline. Before a set is made, it also sees that the input starts well,
// unless that could take any time: whoever feeds a stream may count on the set being there.
func (d *deduplicator) startReading(u universe, others *otherSets) error {
	if err := others.checkKinds(u); err != nil {
		return err
	}
	options := input.Options{Live: true, KeepText: true}
	options.Bounded = true
	d.pipeline = d.startPipeline(u, options)
	if others.exist() {
		// This runs beside the turns and not in them, so no lock is awaited while another is held.
		d.pipeline = d.pipeline.Gathering(others.batchSize(), others.dropMembers)
	}
	if d.wouldCreate() && !d.mayWaitForInput() && !d.take(d.pipeline.Next()) {
		return d.pipeline.Err()
	}
	return nil
}

// takeTurns works through the input. Between turns it holds no lock, and may wait for any time.
func (d *deduplicator) takeTurns() error {
	waste := d.watchWaste(d.set)
	if stats, err := d.set.Stats(); err == nil && stats.DiskUsed > d.memory {
		d.tellToConvert()
	}
	var lastCommit time.Duration
	for d.batch != nil || d.take(d.pipeline.Next()) {
		for d.room(turn.LongPause) == 0 {
		}
		var worked time.Time
		err := d.set.Update(func(tx *mmapcd.Tx) error {
			defer func() { worked = time.Now() }()
			if err := d.work(turn.Begin(tx, lastCommit)); err != nil {
				return err
			}
			return d.deliver()
		})
		if err != nil {
			return err
		}
		lastCommit = time.Since(worked)
		waste.look()
	}
	return nil
}

// work goes through batches until it is time to commit.
func (d *deduplicator) work(t *turn.Turn) error {
	for {
		if finished, err := d.workOnBatch(t); !finished || err != nil {
			return err
		}
		if d.batch != &d.gathered {
			d.pipeline.Recycle(d.batch)
		}
		d.batch = nil
		if t.Spilled() {
			d.inBulk = !isTree(d.set)
			d.tellToConvert()
		}
		var next *input.Batch
		hasNext := func(within time.Duration) (ok bool) {
			next, ok = d.pipeline.NextWithin(within)
			return ok
		}
		if t.IsOver() || !t.Await(false, hasNext) || !d.take(next) {
			return nil
		}
	}
}

// take makes b the batch in hand. It reports false for the nil that ends the input.
func (d *deduplicator) take(b *input.Batch) bool {
	if b == nil {
		return false
	}
	if d.inBulk {
		const leastSize = 16 << 20 // less would mean too many passes, even under a small --memory
		d.pipeline.Gather(&d.gathered, b, max(d.memory/6, leastSize))
		b = &d.gathered
	}
	d.batch, d.printed, d.inserted = b, 0, 0
	d.singles = d.fill(b.Items)
	return true
}

// workOnBatch inserts and prints the rest of the batch in hand, as far as its reader allows.
func (d *deduplicator) workOnBatch(t *turn.Turn) (finished bool, err error) {
	all := len(d.batch.Lines)
	for {
		var room int
		hasRoom := func(within time.Duration) bool {
			room = d.room(within)
			return room > 0
		}
		if isAhead := d.inserted > d.printed; !t.Await(isAhead, hasRoom) {
			return false, d.takeBack(t)
		}
		end := d.linesThatFit(room)
		if d.inBulk && d.singles { // a range could not be taken back, as part of it may be old
			err = d.insertUpTo(t, all)
		} else {
			err = d.insertUpTo(t, end)
		}
		if err != nil {
			return false, err
		}
		d.lines.PrintLines(d.batch, d.printed, end, d.answers)
		d.printed = end
		if err := d.out.Flush(); err != nil || end == all {
			return true, err
		}
	}
}

// sizeUpTo returns the most that printing the lines before end can take.
func (d *deduplicator) sizeUpTo(end int) int {
	return len(d.lines.Header(d.batch)) + int(d.batch.Start(end).Text-d.batch.Start(d.printed).Text)
}

// room returns how many bytes may be printed, or 0 if the next line might block.
func (d *deduplicator) room(within time.Duration) int {
	return d.outlet.Room(d.sizeUpTo(min(d.printed+1, len(d.batch.Lines))), within)
}

// linesThatFit returns the end of the lines that can be printed in so many bytes.
func (d *deduplicator) linesThatFit(room int) (end int) {
	return d.printed + sort.Search(len(d.batch.Lines)-d.printed, func(n int) bool { return d.sizeUpTo(d.printed+n+1) > room })
}

// insertUpTo inserts the items of the lines before end, and leaves their answers.
func (d *deduplicator) insertUpTo(t *turn.Turn, end int) error {
	if end <= d.inserted {
		return nil
	}
	from, to := d.batch.Start(d.inserted).Items, d.batch.Start(end).Items
	d.inserted = end
	if d.singles {
		return t.InsertEach(d.elements[from:to], d.answers[from:to])
	}
	for at := from; at < to; at++ {
		added, err := t.InsertRange(d.batch.Items[at].Lo, d.batch.Items[at].Hi)
		if err != nil {
			return err
		}
		d.answers[at] = added > 0
	}
	return nil
}

// takeBack deletes what was inserted ahead of the printing, so that the turn can commit.
func (d *deduplicator) takeBack(t *turn.Turn) error {
	if d.inserted == d.printed {
		return nil
	}
	var unprinted []uint64
	for at := d.batch.Start(d.printed).Items; at < d.batch.Start(d.inserted).Items; at++ {
		if d.answers[at] {
			unprinted = append(unprinted, d.elements[at])
		}
	}
	d.inserted, d.inBulk = d.printed, false
	_, err := t.DeleteMany(unprinted)
	return err
}

// tellToConvert is for a set that has outgrown the memory. It speaks once, and only of a hash table.
func (d *deduplicator) tellToConvert() {
	if !d.toldToConvert && isHashTable(d.set) {
		d.note(fmt.Sprintf("%s has outgrown --memory, which makes format version %d slow; %s", d.path, d.set.FormatVersion(), d.howToConvert()))
	}
	d.toldToConvert = true
}
