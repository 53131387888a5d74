package input

import (
	"bytes"
	"errors"
	"time"
)

const (
	// previewBytes is how much text detect waits for.
	previewBytes = 64 << 10
	// livePause is how long a live stream may keep it waiting.
	livePause = 100 * time.Millisecond
)

// A prologue is what the lines above the first row declare.
type prologue struct {
	separator rune   // from Excel's "sep=" line
	fields    string // the last #Fields line
	comment   string // the last comment, without its #
}

// settleShape shows detect more text until it can tell the shape, and then moves
// the window to the first row of data. At the end of the input the shape stays
// undecided.
func (s *stream) settleShape() error {
	w := &s.window
	for {
		s.gatherPreview()
		p, err := detect(preview{text: w.bytes(), ended: w.final(), full: w.full(), prologue: s.prologue}, s.Options)
		if refused, ok := errors.AsType[*refusal](err); ok {
			return s.errorAt(refused.line, refused.message)
		}
		switch s.shape = p.shape; {
		case p.kind == noElements:
			return s.rejectRows(p.above)
		case p.kind != undecided:
			s.passAbove(p)
			return nil
		case w.full():
			return s.tooLong()
		case w.err != nil:
			return s.endError()
		}
		w.fill(0)
	}
}

func (s *stream) gatherPreview() {
	if s.Anywhere {
		return
	}
	var patience time.Duration
	if s.Live && !s.Stored {
		patience = livePause
	}
	s.passPrologue()
	for start, paused := time.Now(), false; !paused && s.window.err == nil && len(s.window.bytes()) < previewBytes; s.passPrologue() {
		paused = s.window.fill(patience) || patience > 0 && time.Since(start) > livePause
	}
}

// passPrologue passes blank lines, comments, rules and Excel's "sep=" line.
func (s *stream) passPrologue() {
	var rec record
	for len(s.window.bytes()) > 0 && rec.scan(s.window.bytes(), dialect{}, s.window.final()) {
		hint := bytes.TrimLeft(rec.body, `"`)
		if len(hint) > 4 && bytes.EqualFold(hint[:4], []byte("sep=")) && s.prologue.separator == 0 {
			s.prologue.separator = rune(hint[4])
			s.noteSkipped("separator hint", rec.body, 0)
		} else if !rec.blank() {
			return
		}
		if fields := fieldsLine(rec.text); fields != nil {
			s.prologue.fields = string(fields)
		} else if comment, ok := bytes.CutPrefix(rec.text, []byte("#")); ok {
			s.prologue.comment = string(comment)
		}
		s.pass(len(rec.text), rec.lines)
	}
}

func (s *stream) passAbove(p plan) {
	if p.note != "" {
		s.note(p.note)
	}
	if len(p.above) == 0 {
		return
	}
	header := p.above[len(p.above)-1]
	for _, title := range p.above[:len(p.above)-1] {
		s.noteSkipped("title", title.body, title.line)
	}
	if s.noteSkipped("header", header.body, header.line); s.KeepText {
		if s.batch.Header = bytes.Clone(header.text); !isLineEnd(header.text[len(header.text)-1]) {
			s.batch.Header = append(s.batch.Header, '\n')
		}
	}
	s.pass(header.end, header.endLine)
}

func (s *stream) rejectRows(rows []row) error {
	first, last := rows[0], rows[len(rows)-1]
	s.line += first.line
	err := s.reject(func() string {
		value := cleanLine(first.body)
		if _, f := s.item(firstValue(first.body)); f == bareInteger && s.shape.remedy != tryAnywhere {
			value = firstValue(first.body)
		}
		if _, f := s.item(value); len(rows) == 1 || f != text || countDigits(value) > 0 {
			return s.explain(f, value) + s.remedy()
		}
		return "no column has an element, in " + Quote(value) + " or the rows below; " + s.allowed() + s.remedy()
	})
	if err == nil {
		s.skipped += uint64(len(rows) - 1)
		s.pass(last.end, last.endLine-first.line)
	}
	return err
}
