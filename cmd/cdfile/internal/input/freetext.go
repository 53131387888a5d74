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
	ipv6   item.IPv6Finder
	// sawIPv6 says that the current line has IPv6 which is not taken.
	sawIPv6 bool
	// inLongLine is set once a piece of the line has been taken, and isComment then
	// says how it started.
	inLongLine, isComment bool
	spans                 audit.SpanWatch
}

func readFreeText(s *stream, lines shape.WholeLines) error {
	r := &freeTextReader{stream: s}
	err := s.eachWindow(func() error {
		r.finder.Reset(s.window.bytes())
		r.ipv6.Reset(s.window.bytes())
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
	r.sawIPv6 = false
	_, err := r.take(line, len(line))
	r.inLongLine = false
	if err != nil {
		r.batch.Items = r.batch.Items[:items]
		return err
	}
	if !r.sawIPv6 || !r.SkipIPv6 || len(r.batch.Items) > items {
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
	end, err := r.take(piece, limit)
	r.inLongLine = true
	r.window.skip(end)
	return err
}

// take adds the items that start before text[limit], and returns where the next
// can start. text starts the window.
func (r *freeTextReader) take(text []byte, limit int) (end int, err error) {
	if !r.inLongLine {
		r.isComment = r.Bounded && record.IsCommentLine(text)
	}
	if r.isComment && !r.inLongLine && r.HasAddressAmongText(text) {
		r.passOver(commentedAddress, bytes.TrimSpace(text))
	}
	end = limit
	// The two families are found apart, and their items are merged into the order of the text.
	var m item.Match
	for {
		next := limit
		if !r.isComment && r.finder.Next(&m, text) {
			next = min(m.Start, limit)
		}
		for r.ipv6.HasBefore(next) {
			long := r.ipv6.Take()
			if err := r.takeIPv6(text, &long); err != nil {
				return 0, err
			}
			end = max(end, long.End)
		}
		if next == limit {
			break
		}
		if err := r.takeMatch(text, &m); err != nil {
			return 0, err
		}
		end = max(end, m.End)
	}
	r.finder.Skip(end)
	r.ipv6.Skip(end)
	return end, nil
}

func (r *freeTextReader) takeIPv6(line []byte, m *item.Match) error {
	switch {
	case r.isComment:
	case r.TakesIPv6() || m.Kind.HasItem() && !m.IsIPv6(): // ::ffff:c000:201 is IPv4
		return r.takeMatch(line, m)
	case m.Kind != item.Lookalike:
		r.countIPv6(line[m.Start:m.End])
		r.sawIPv6 = true
	}
	return nil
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
		if m.IsNarrow && r.widen(line[m.Start:m.End]) != item.Valid {
			return r.rejectValue(item.Narrow, line[m.Start:m.End])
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
