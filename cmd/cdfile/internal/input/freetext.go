package input

import (
	"bytes"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/audit"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/shape"
)

// A freeTextReader takes every address of each line. No line is an error, or a header.
type freeTextReader struct {
	*stream
	finder item.Finder
	// beforeIPv6 is how much of the window is known to have no IPv6.
	beforeIPv6 int
	// inLongLine is set once a piece of the line has been taken, and isComment then
	// says how it started.
	inLongLine, isComment bool
	spans                 audit.SpanWatch
}

func readFreeText(s *stream, lines shape.WholeLines) error {
	r := &freeTextReader{stream: s}
	err := s.eachWindow(func() error {
		r.finder.Reset(s.window.bytes())
		if err := s.takeLines(lines.LineEnd, r.takeWholeLine); err != nil || !s.window.full() || s.KeepText {
			return err
		}
		return r.takePiece()
	})
	if spans := r.spans.Spans(); spans > 0 {
		s.Account.add(spanBeside, uint64(spans), []byte(r.spans.Example), s.place(r.spans.Line-s.line))
	}
	return err
}

func (r *freeTextReader) takeWholeLine(line []byte) error {
	items := len(r.batch.Items)
	_, hasIPv6, err := r.take(line, len(line))
	r.inLongLine = false
	if err != nil {
		r.batch.Items = r.batch.Items[:items]
		return err
	}
	if !hasIPv6 || !r.SkipIPv6 || len(r.batch.Items) > items {
		r.endLine(line)
	}
	return nil
}

// takePiece takes what the full window holds of a line that is longer, apart from
// an end in which an item may go on.
func (r *freeTextReader) takePiece() error {
	const longestItem = 256
	piece := r.window.bytes()
	limit := bytes.LastIndexAny(piece[:len(piece)-longestItem], " \t,;\"") + 1
	end, _, err := r.take(piece, limit)
	r.inLongLine = true
	r.window.skip(end)
	return err
}

// take adds the items that start before text[limit], and returns where the next
// can start. text starts the window.
func (r *freeTextReader) take(text []byte, limit int) (end int, hasIPv6 bool, err error) {
	if !r.inLongLine {
		r.isComment = r.Bounded && record.IsCommentLine(text)
	}
	end = limit
	if r.isComment && !r.inLongLine && item.HasAddressAmongText(text) {
		r.passOver(commentedAddress, bytes.TrimSpace(text))
	}
	var m item.Match
	for !r.isComment && r.finder.Next(&m, text) && m.Start < limit {
		if err := r.takeMatch(text, &m); err != nil {
			return 0, false, err
		}
		end = max(end, m.End)
	}
	if r.beforeIPv6 < end {
		hasIPv6 = r.countIPv6Before(end)
	}
	r.beforeIPv6 -= end
	r.finder.Skip(end)
	return end, hasIPv6, nil
}

func (r *freeTextReader) takeMatch(line []byte, m *item.Match) error {
	// A lookup has nothing to spoil, and takes any address that is written out.
	if m.Kind != item.Whole && (r.Bounded || !m.Kind.HasItem()) {
		r.passOver(matchOmissions[m.Kind], line[m.Start:m.End])
		if m.Kind != item.Uneven {
			return nil
		}
	}
	if r.Bounded {
		if m.Lo < r.Universe.First || m.Hi > r.Universe.Last {
			return r.rejectValue(item.Outside, line[m.Start:m.End])
		}
		if m.Lo == m.Hi {
			r.spans.Add(line, m, r.line)
		}
	}
	r.batch.Items = append(r.batch.Items, Item{Lo: m.Lo, Hi: m.Hi})
	return nil
}

var matchOmissions = [...]omission{
	item.Lookalike:   lookalike,
	item.LeadingZero: leadingZero,
	item.Pattern:     pattern,
	item.RangeStart:  pattern,
	item.Netmask:     netmask,
	item.Uneven:      uneven,
}

// countIPv6Before counts the IPv6 at the start of the window, and finds the next.
// One search of the window is much quicker than one for each line.
func (r *freeTextReader) countIPv6Before(limit int) (found bool) {
	text := r.window.bytes()
	start, end := item.FindIPv6(text, 0)
	for ; start < limit; start, end = item.FindIPv6(text, end) {
		if !r.isComment {
			r.countIPv6(text[start:end])
			found = true
		}
	}
	r.beforeIPv6 = start
	return found
}
