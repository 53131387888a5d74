package main

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input"
	"github.com/cdfile/cdfile/mmapcd"
)

// A scratch is room for the elements of a batch, and an answer for each.
type scratch struct {
	xs      []uint64
	answers []bool
}

// fill takes the first element of each item, and reports whether those are all.
func (s *scratch) fill(items []input.Item) (singles bool) {
	s.xs, singles = s.xs[:0], true
	for _, item := range items {
		s.xs, singles = append(s.xs, item.Lo), singles && item.Lo == item.Hi
	}
	s.answers = slices.Grow(s.answers[:0], len(items))[:len(items)]
	return singles
}

// lookUp calls use with each batch of items, and whether each is wholly in the
// set. It holds the lock only to look, not while it reads or use prints.
func (c *call) lookUp(keepText bool, use func(b *input.Batch, members []bool)) error {
	return c.reading(func(s *mmapcd.Set) error {
		var room scratch
		return c.readItems(input.Options{Syntax: input.Syntax{Universe: s.Universe()}, Live: true, KeepText: keepText}, func(b *input.Batch) (*input.Batch, error) {
			var err error
			if singles := room.fill(b.Items); singles && len(b.Items) == 1 {
				room.answers[0], err = s.Contains(room.xs[0]) // which needs no lock
			} else {
				err = s.View(func(r *mmapcd.ReadTx) error {
					r.ContainsMany(room.xs, room.answers)
					for at, item := range b.Items {
						if room.answers[at] && item.Lo < item.Hi {
							room.answers[at] = r.CountRange(item.Lo, item.Hi) > item.Hi-item.Lo
						}
					}
					return nil
				})
			}
			if err != nil {
				return b, err
			}
			use(b, room.answers)
			return b, c.out.Flush()
		})
	})
}

func contains(c *call) error {
	all := true
	err := c.lookUp(false, func(_ *input.Batch, members []bool) {
		for _, member := range members {
			if all = all && member; !c.quiet {
				_, _ = c.out.Write(append(strconv.AppendBool(c.out.AvailableBuffer(), member), '\n'))
			}
		}
	})
	if err == nil && !all {
		return errNo
	}
	return err
}

func filter(c *call) error {
	var lines lineCounts
	err := c.lookUp(true, func(b *input.Batch, members []bool) { c.printLines(b, members, true, !c.absent, &lines) })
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

// printLines prints the lines of a batch whose items were all members, or else
// the other lines. An item was a member if its answer is memberAnswer. An error
// in writing is left for the next flush.
func (c *call) printLines(b *input.Batch, answers []bool, memberAnswer, wantMembers bool, counts *lineCounts) {
	if len(b.Header) > 0 && !counts.sawHeader {
		_, _ = c.out.Write(b.Header)
		counts.sawHeader = true
	}
	start, member := 0, true
	for at, end := range b.Ends {
		if member = member && answers[at] == memberAnswer; end == 0 {
			continue
		}
		if counts.read++; member == wantMembers {
			_, _ = c.out.Write(b.Text[start:end])
			counts.printed++
		}
		start, member = end, true
	}
}
