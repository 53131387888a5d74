package input

import (
	"bytes"
	"errors"
	"strings"
	"time"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/detect"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/download"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/shape"
)

// livePause is how long a live stream may keep detect waiting.
const livePause = 100 * time.Millisecond

// settleShape shows detect more text until it can tell the shape, and then moves
// the window to the first row of data. At the end of the input the shape stays
// undecided.
func (s *stream) settleShape() (shape.Shape, error) {
	w := &s.window
	s.row = nil
	for {
		s.gatherPreview()
		s.keepSample()
		preview := detect.Preview{Prologue: s.prologue, Text: w.bytes(), Ended: w.final(), Full: w.full()}
		if s.Replacing && !s.checkedDownload {
			s.checkDownload(preview)
		}
		p, err := detect.Detect(preview, s.Flags)
		if r, ok := errors.AsType[*advice.Refusal](err); ok {
			return nil, s.refuse(r)
		}
		if _, isUndecided := p.Shape.(shape.Undecided); !isUndecided {
			return p.Shape, s.follow(p)
		}
		switch {
		case w.full():
			return nil, s.tooLong()
		case w.err != nil:
			return p.Shape, s.endError()
		}
		w.fill(0)
	}
}

// checkDownload looks at the first preview. The error is kept for the end, where it
// stands in for any that such a text has caused.
func (s *stream) checkDownload(first detect.Preview) {
	s.checkedDownload = true
	if r := download.Check(first.Text, first.Ended, s.Flags); r != nil {
		s.failedDownload = s.errorAt(r.Line, r.Message)
	}
}

func (s *stream) gatherPreview() {
	if s.TakesWholeLines() && !s.Replacing {
		return
	}
	var patience time.Duration
	if s.Live && !s.Stored {
		patience = livePause
	}
	s.passPrologue()
	start, paused := time.Now(), false
	for !paused && s.window.err == nil && len(s.window.bytes()) < detect.PreviewBytes {
		paused = s.window.fill(patience) || patience > 0 && time.Since(start) > livePause
		s.passPrologue()
	}
}

// passPrologue passes blank lines, comments, rules and Excel's "sep=" line.
func (s *stream) passPrologue() {
	var rec record.Record
	for !s.TakesWholeLines() && len(s.window.bytes()) > 0 && rec.Scan(s.window.bytes(), record.Dialect{}, s.window.final()) {
		hint := bytes.TrimLeft(rec.Body, `"`)
		isHint := len(hint) > 4 && bytes.EqualFold(hint[:4], []byte("sep=")) && (!s.Keys || len(bytes.Trim(hint[5:], `",;`)) == 0)
		if isHint && s.prologue.ExcelSeparator == 0 {
			s.prologue.ExcelSeparator = rune(hint[4])
			s.noteSkipped("separator hint", rec.Body, 0)
		} else if !detect.IsPrologue(&rec, s.Flags) {
			return
		}
		if bytes.HasPrefix(rec.Text, []byte("#")) {
			s.passComment(rec.Text)
		}
		s.pass(len(rec.Text), rec.Lines)
	}
}

func (s *stream) passComment(line []byte) {
	switch declared := record.FieldsLine(line); {
	case declared != nil:
		s.prologue.Declared = string(declared)
	case record.IsSpreadsheetError(line):
		s.passOver(rowLikeComment, bytes.TrimRight(line, "\r\n"))
	default:
		s.prologue.Comment, s.commentLine = string(line[1:]), s.line
		if s.Keys && s.Separator != record.Blanks {
			s.passOver(keyComment, bytes.TrimRight(line, "\r\n"))
		}
	}
}

// follow does what a plan asks for before the reading.
func (s *stream) follow(p detect.Plan) error {
	s.remedy = p.Remedy
	if found, ok := p.Shape.(shape.NoElements); ok {
		return s.rejectRows(p.Above, found.Why)
	}
	if len(p.Above) > 0 {
		s.passAbove(p)
	} else if t, ok := p.Shape.(*shape.Table); ok {
		s.checkLastComment(t)
	}
	for _, note := range p.Notes {
		s.announce(note)
	}
	return nil
}

// checkLastComment counts the comment above a table without a header, if it could be
// the first row. One that starts with a space is prose.
func (s *stream) checkLastComment(t *shape.Table) {
	line := []byte("#" + strings.TrimRight(s.prologue.Comment, "\r\n"))
	if s.commentLine == s.line-1 && len(line) > 1 && line[1] != ' ' && t.HidesRow(line) {
		s.Account.add(rowLikeComment, 1, line, s.place(-1))
	}
}

func (s *stream) passAbove(p detect.Plan) {
	header := p.Above[len(p.Above)-1]
	for _, title := range p.Above[:len(p.Above)-1] {
		s.noteSkipped("title", title.Body, title.Line)
	}
	if !p.HeaderNamed {
		s.noteSkipped("header", header.Body, header.Line)
	}
	if s.KeepText {
		s.batch.Header = bytes.Clone(header.Text)
		if !record.IsLineEnd(header.Text[len(header.Text)-1]) {
			s.batch.Header = append(s.batch.Header, '\n')
		}
	}
	s.pass(header.End, header.EndLine)
}

func (s *stream) rejectRows(rows []detect.Row, why advice.Misfit) error {
	first, last := rows[0], rows[len(rows)-1]
	s.line += first.Line
	if err := s.reject(why); err != nil {
		return err
	}
	s.skipped += uint64(len(rows) - 1)
	s.pass(last.End, last.EndLine-first.Line)
	return nil
}
