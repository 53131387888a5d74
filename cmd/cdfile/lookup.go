package main

import (
	"bufio"
	"fmt"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input"
	"github.com/cdfile/cdfile/mmapcd"
)

// A scratch is room for the elements of a batch, and an answer for each.
type scratch struct {
	xs      []uint64
	answers []bool
}

// fill takes the first element of each item, and reports whether those are all.
func (s *scratch) fill(batches ...*input.Batch) (singles bool) {
	n := 0
	for _, b := range batches {
		n += len(b.Items)
	}
	s.xs, s.answers = slices.Grow(s.xs[:0], n)[:n], slices.Grow(s.answers[:0], n)[:n]
	var widths uint64
	xs := s.xs
	for _, b := range batches {
		for at, item := range b.Items {
			xs[at], widths = item.Lo, widths|(item.Hi-item.Lo)
		}
		xs = xs[len(b.Items):]
	}
	return widths == 0
}

// lookUp calls use with each batch of items in turn, and whether each is in the
// set. It holds the lock only to look, not while it reads or use prints.
func (c *call) lookUp(keepText bool, use func(b *input.Batch, members []bool)) error {
	c.printInBulk()
	return c.reading(func(s *mmapcd.Set) error {
		syntax := input.Syntax{Universe: s.Universe(), PassIPv6: !c.skipInvalid}
		first := looker{set: s, anyPart: keepText && c.anywhere, use: use, out: c.out, demand: new(demand)}
		second := first
		return c.relayItems(input.Options{Syntax: syntax, Live: true, KeepText: keepText}, &first, &second)
	})
}

// A looker is one goroutine's share of lookUp.
type looker struct {
	scratch
	set     *mmapcd.Set
	anyPart bool // of an item is enough; otherwise all of it must be in the set
	use     func(b *input.Batch, members []bool)
	out     *bufio.Writer
	demand  *demand
}

// A demand counts the lookups of all lookers.
type demand struct {
	lookups atomic.Int64
	met     atomic.Bool
}

// justifiesReading adds n lookups, and is true once: when on a cold cache they
// would take about as long as reading the whole set in sequence.
func (d *demand) justifiesReading(s *mmapcd.Set, n int) (bool, error) {
	const fewest, bytesEach = 256, 512 << 10
	lookups := d.lookups.Add(int64(n))
	if lookups < fewest || d.met.Load() {
		return false, nil
	}
	stats, err := s.Stats()
	return err == nil && lookups >= stats.DiskUsed/bytesEach && !d.met.Swap(true), err
}

func (l *looker) finish(b *input.Batch) error {
	l.use(b, l.answers)
	return l.out.Flush()
}

func (l *looker) prepare(b *input.Batch) (err error) {
	items, singles := b.Items, l.fill(b)
	if singles && len(items) == 1 {
		l.answers[0], err = l.set.Contains(l.xs[0]) // which needs no lock
		return err
	}
	readAhead, err := l.demand.justifiesReading(l.set, len(items))
	if err != nil {
		return err
	}
	return l.set.View(func(r *mmapcd.ReadTx) error {
		if readAhead {
			r.ReadAhead()
		}
		if r.ContainsMany(l.xs, l.answers); singles {
			return nil
		}
		for at, item := range items {
			switch {
			case item.Lo == item.Hi || l.answers[at] == l.anyPart: // the first element settles it
			case l.anyPart:
				for range r.Ascend(item.Lo, item.Hi) {
					l.answers[at] = true
					break
				}
			default:
				l.answers[at] = r.CountRange(item.Lo, item.Hi) > item.Hi-item.Lo
			}
		}
		return nil
	})
}

func contains(c *call) error {
	all := true
	err := c.lookUp(false, func(_ *input.Batch, members []bool) {
		if all = all && !slices.Contains(members, false); c.quiet {
			return
		}
		for _, member := range members {
			_, _ = c.out.Write(append(strconv.AppendBool(c.out.AvailableBuffer(), member), '\n'))
		}
	})
	if err == nil && !all {
		return errNo
	}
	return err
}

func filter(c *call) error {
	var lines lineCounts
	rule := lineRule{needsAll: !c.anywhere, inverted: c.absent}
	err := c.lookUp(true, func(b *input.Batch, members []bool) { c.printLines(b, members, rule, &lines) })
	if c.verbose {
		c.note(fmt.Sprintf("read %d, printed %d", lines.read, lines.printed))
	}
	if err == nil && lines.printed == 0 {
		return errNo
	}
	return err
}

type lineCounts struct {
	read, printed uint64
	sawHeader     bool
}

// A lineRule says which lines to print: those with a true answer for any of their
// items, or for all of them, or else the other lines.
type lineRule struct{ needsAll, inverted bool }

// printLines prints the lines of a batch that a rule selects, moving them together
// in its text. An error in writing is left for the next flush.
func (c *call) printLines(b *input.Batch, answers []bool, rule lineRule, counts *lineCounts) {
	if len(b.Header) > 0 && !counts.sawHeader {
		_, _ = c.out.Write(b.Header)
		counts.sawHeader = true
	}
	var start input.LineEnd
	var kept, run int32 // where the selected text ends, and where more of it starts
	for _, end := range b.Lines {
		own := answers[start.Items:end.Items]
		matches := len(own) > 0 && own[0]
		if len(own) > 1 {
			matches = slices.Contains(own, !rule.needsAll) != rule.needsAll
		}
		if matches != rule.inverted {
			counts.printed++
		} else {
			kept += int32(copy(b.Text[kept:], b.Text[run:start.Text]))
			run = end.Text
		}
		start = end
	}
	counts.read += uint64(len(b.Lines))
	_, _ = c.out.Write(append(b.Text[:kept], b.Text[run:]...))
}
