package input

import (
	"bytes"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/detect"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/shape"
)

// A stream is what every reader works between: the window that text comes from,
// and the batch that items go to.
type stream struct {
	Options
	window window
	line   int // the number of the line that the window starts in
	// findLine, if set, knows the line better, since a decoder has read ahead.
	findLine func() int
	row      []byte // the one being taken, if the shape has rows

	batch     *Batch
	deliver   func(*Batch) (*Batch, error)
	delivered bool // whether any item has been
	lentEnd   int  // where the batch's text ends in the window's buffer; 0 if it lies elsewhere

	prologue        detect.Prologue
	commentLine     int // that of the prologue's comment
	announced       string
	checkedDownload bool
	failedDownload  error

	remedy         []advice.Hint
	sample         *sample // nil in a trial, which gives no hints
	cutShort       bool    // whether the input has ended within a value
	joined         []byte  // room for the value of several columns
	skipped        uint64
	firstSkipped   string // the reason
	skippedAddress bool   // whether a trial has skipped a row that has one
}

func newStream(options Options, deliver func(*Batch) (*Batch, error)) *stream {
	if options.Account == nil {
		options.Account = new(Account)
	}
	limit := MaxRecord
	if options.Keys {
		limit = maxKeyRecord
	}
	return &stream{Options: options, window: window{stored: options.Stored, limit: limit}, line: 1, batch: new(Batch), deliver: deliver, sample: new(sample)}
}

// eachWindow calls take, which must use up the whole records in the window,
// until the input ends.
func (s *stream) eachWindow(take func() error) error {
	for {
		if err := take(); err != nil {
			return err
		}
		if s.window.err != nil {
			return s.endError()
		}
		if s.window.full() {
			return s.tooLong()
		}
		if err := s.flush(); err != nil {
			return err
		}
		s.window.fill(0)
	}
}

// takeLines passes the whole lines in the window, and calls take with each. If lines end in
// CR, an LF ends one too.
func (s *stream) takeLines(lineEnd byte, take func(line []byte) error) error {
	text := s.window.bytes()
	var ends chars.Cursor
	ends.Reset(text, '\n')
	for start := 0; start < len(text); {
		end := start
		if lineEnd == '\n' {
			end = ends.Next()
		} else {
			end += record.LineLength(text[start:])
		}
		length, known := new(record.Dialect).EndLength(text[end:], s.window.final())
		if !known {
			break
		}
		end += length
		line := text[start:end]
		s.row = line
		if err := take(line); err != nil {
			return err
		}
		s.pass(len(line), min(length, 1))
		start = end
	}
	s.row = nil
	return nil
}

// takeRecords passes the whole records in the window, and calls take with each.
// Before each, fast may pass any that it can read itself.
func (s *stream) takeRecords(d record.Dialect, fast func(), take func(*record.Record) error) error {
	rec := new(record.Record)
	for {
		fast()
		s.row = nil
		if len(s.window.bytes()) == 0 || !rec.Scan(s.window.bytes(), d, s.window.final()) {
			return nil
		}
		s.row = rec.Text
		if err := take(rec); err != nil {
			return err
		}
		s.pass(len(rec.Text), rec.Lines)
	}
}

// takeRows is takeRecords for the rows of numbers or addresses. take gets only those that hold data.
func (s *stream) takeRows(rows *shape.Rows, fast func(), take func(*record.Record) error) error {
	return s.takeRecords(rows.Dialect, fast, func(rec *record.Record) error {
		switch holdsData := rows.HoldsData(rec); {
		case rows.DeclaresOthers(rec), holdsData && rows.IsOtherHeader(rec):
			return errNewShape
		case holdsData:
			return take(rec)
		case rows.HidesRow(rec.Text):
			s.passOver(rowLikeComment, bytes.TrimRight(rec.Text, "\r\n"))
		}
		return nil
	})
}

func (s *stream) pass(size, lines int) {
	s.window.skip(size)
	s.line += lines
}

// takeLine adds a line with the items that take adds, all of them or none. A line
// that had only IPv6 to skip is dropped.
func (s *stream) takeLine(text []byte, take func() error) error {
	items, skipped, ipv6 := len(s.batch.Items), s.skipped, s.Account.SkippedIPv6()
	err := take()
	switch {
	case err != nil || s.skipped > skipped:
		s.batch.Items, s.skipped = s.batch.Items[:items], min(s.skipped, skipped+1)
	case len(s.batch.Items) > items || s.Account.SkippedIPv6() == ipv6:
		s.endLine(text)
	}
	return err
}

// takeAlone adds a value as a line of its own.
func (s *stream) takeAlone(value []byte) error {
	return s.takeLine(value, func() error { return s.takeValue(value) })
}

func (s *stream) takeValue(value []byte) error {
	parsed, f := s.Admit(value)
	if s.isUntakenIPv6(parsed, f) {
		s.countIPv6(value)
		if s.SkipIPv6 {
			return nil
		}
	}
	if f == item.Narrow {
		f = s.widen(value)
	}
	if f != item.Valid {
		return s.rejectValue(f, value)
	}
	s.batch.Items = append(s.batch.Items, parsed)
	return nil
}

func (s *stream) takeSpan(role item.Role, first, second []byte) error {
	var ok bool
	s.joined, ok = s.JoinSpan(s.joined[:0], role, first, second)
	if !ok {
		return s.rejectf("%s is no size for a range from %s; expected a count from 1 on that fits", chars.Quote(second), chars.Quote(first))
	}
	return s.takeValue(s.joined)
}
