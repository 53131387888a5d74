package main

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/output"
	"github.com/cdfile/cdfile/mmapcd"
)

func contains(c *call) error {
	all, answered := true, false
	err := c.lookUp(false, func(_ *input.Batch, members []bool) {
		answered = answered || len(members) > 0
		all = all && !slices.Contains(members, false)
		if c.quiet {
			return
		}
		for _, member := range members {
			_, _ = c.out.Write(append(strconv.AppendBool(c.out.AvailableBuffer(), member), '\n'))
		}
	})
	// If IPv6 was all that was asked about, yes would be the wrong answer.
	if err == nil && (!all || !answered && c.account.SkippedIPv6() > 0) {
		return errNo
	}
	return err
}

func filter(c *call) error {
	lines := output.LinePrinter{Out: c.out, NeedsAll: !c.anywhere, Inverted: c.absent}
	err := c.lookUp(true, lines.Print)
	if c.verbose {
		c.tell(fmt.Sprintf("read %d, printed %d", lines.Read, lines.Printed))
	}
	if err == nil && lines.Printed == 0 {
		return errNo
	}
	return err
}

// lookUp calls use with each batch of items in turn, and whether each is in the
// set. It holds the lock only to look, not while it reads or use prints.
func (c *call) lookUp(keepText bool, use func(b *input.Batch, members []bool)) error {
	c.printInBulk()
	others, err := c.openOthers()
	if err != nil {
		return err
	}
	defer others.close()
	return c.reading(func(s *mmapcd.Set) error {
		if err := others.checkKinds(universeOf(s)); err != nil {
			return err
		}
		options := input.Options{Live: true, KeepText: keepText}
		options.PassIPv6 = !c.skipInvalid
		l := looker{set: s, others: others, anyPart: keepText && c.anywhere}
		batches := c.startPipeline(others.forLookups, options)
		answer := l.answer
		if others.exist() {
			batches = batches.Gathering(others.batchSize(), func(*input.Batch) error { return nil })
			answer = l.answerWithOthers
		}
		return batches.Each(func(b *input.Batch) error {
			answers, err := answer(b.Items)
			if err != nil {
				return err
			}
			use(b, answers)
			return c.out.Flush()
		})
	})
}

// A looker finds out which items are in a set. Its answers are valid until its next call.
type looker struct {
	answerSheet
	readAheadTimer
	set     *mmapcd.Set
	anyPart bool // of an item is enough; otherwise all of it must be in the set

	others   *otherSets
	combined []bool
}

func (l *looker) answer(items []input.Item) (answers []bool, err error) {
	singles := l.fill(items)
	if singles && len(items) == 1 {
		l.answers[0], err = l.set.Contains(l.elements[0]) // which needs no lock
		return l.answers, err
	}
	readAhead, err := l.isDue(l.set, len(items))
	if err != nil {
		return nil, err
	}
	return l.answers, l.set.View(func(r *mmapcd.ReadTx) error {
		if readAhead {
			r.ReadAhead()
		}
		r.ContainsMany(l.elements, l.answers)
		if !singles {
			l.answerRanges(r, items)
		}
		return nil
	})
}

// answerWithOthers asks the set only about the pieces that the sets of --also do not have.
func (l *looker) answerWithOthers(items []input.Item) ([]bool, error) {
	if err := l.others.subtract(items); err != nil {
		return nil, err
	}
	pieces := l.others.items
	inSet, err := l.answer(pieces)
	if err != nil {
		return nil, err
	}
	l.combined = resized(l.combined, len(items))
	for at, item := range items {
		from, to := l.others.piecesOf(at)
		if l.anyPart {
			l.combined[at] = from == to || pieces[from] != item || inSet[from]
		} else {
			l.combined[at] = !slices.Contains(inSet[from:to], false)
		}
	}
	return l.combined, nil
}

// A readAheadTimer counts the lookups in one set, and says when to read all of it ahead.
type readAheadTimer struct {
	lookups int64
	fired   bool
}

// isDue counts n more lookups. It reports true once: when, on a cold cache, the lookups so far
// would take about as long as reading the whole set in sequence.
func (t *readAheadTimer) isDue(s *mmapcd.Set, n int) (bool, error) {
	const fewest, bytesEach = 256, 512 << 10
	if t.lookups += int64(n); t.lookups < fewest || t.fired {
		return false, nil
	}
	stats, err := s.Stats()
	t.fired = t.lookups >= stats.DiskUsed/bytesEach
	return t.fired, err
}

// answerRanges corrects the answers that are only for the first element of a range.
func (l *looker) answerRanges(r *mmapcd.ReadTx, items []input.Item) {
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
}
