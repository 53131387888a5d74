package input

import (
	"bytes"
	"fmt"
	"time"
)

// begin works out the layout, and passes the rows above the data.
func (r *Reader) begin(b *Batch) (err error) {
	const sampleBytes, pause = 64 << 10, 100 * time.Millisecond
	w := &r.window
	if w.source, err = decode(w.source); err != nil {
		return r.errorAt(0, err.Error())
	}
	var patience time.Duration
	if r.Live {
		patience = pause
	}
	for {
		w.fill(0)
		r.skipToFirstRow()
		for start := time.Now(); w.err == nil && len(w.bytes()) < sampleBytes; r.skipToFirstRow() {
			if w.fill(patience) || r.Live && time.Since(start) > pause {
				break
			}
		}
		s := r.bestSample()
		if r.layout, err = r.chooseLayout(s); err != nil {
			return err
		}
		switch {
		case r.shape != undecided:
			r.passPreamble(b)
			return nil
		case s.complete && len(s.rows) > 0 || len(s.rows) > 2*maxPreamble || w.full() && len(s.rows) > 0:
			if err := r.rejectRows(s); err != nil {
				return err
			}
		case w.full():
			return r.tooLong()
		case w.err != nil:
			return r.streamError()
		}
	}
}

// skipToFirstRow passes blank lines, comments and Excel's "sep=" line.
func (r *Reader) skipToFirstRow() {
	for len(r.window.bytes()) > 0 && r.record.scan(r.window.bytes(), wholeLine, r.window.final()) {
		hint := bytes.TrimLeft(r.record.body, `"`)
		if len(hint) > 4 && bytes.EqualFold(hint[:4], []byte("sep=")) && r.declared == 0 {
			r.declared = hint[4]
			r.noteSkipped("separator hint", r.record.body, 0)
		} else if !r.record.blank() {
			return
		}
		if comment, ok := bytes.CutPrefix(r.record.text, []byte("#")); ok {
			r.lastComment = append(r.lastComment[:0], comment...)
		}
		r.pass(&r.record)
	}
}

// rejectRows deals with a sample that has no element. The last rows may yet
// turn out to be a header.
func (r *Reader) rejectRows(s sample) error {
	rows := s.rows
	if !s.complete {
		rows = rows[:max(len(rows)-maxPreamble, 1)]
	}
	if !r.SkipInvalid {
		value := cleanLine(rows[0].body)
		_, f := r.item(value)
		if len(rows) > 1 && f == text && countDigits(value) == 0 {
			return r.errorAt(rows[0].line, fmt.Sprintf("no column has an element, in %s or the rows below; %s", Quote(value), r.allowed()))
		}
		return r.errorAt(rows[0].line, r.explain(f, value)+r.SkipHint)
	}
	r.Skipped += uint64(len(rows))
	r.passRows(rows)
	return nil
}

func (r *Reader) pass(rec *record) {
	r.window.skip(len(rec.text))
	r.line += rec.lines
}

func (r *Reader) passRows(rows []row) {
	last := rows[len(rows)-1]
	r.window.skip(last.end)
	r.line += last.line + last.lines
}

func (r *Reader) passPreamble(b *Batch) {
	for at, row := range r.preamble {
		kind := "title"
		if at == len(r.preamble)-1 {
			kind = "header"
		}
		r.noteSkipped(kind, row.body, row.line)
	}
	if header := r.header(); header != nil {
		r.headerBody = bytes.Clone(trim(header.body))
		if r.KeepText {
			b.Header = appendLine(nil, header.text)
		}
		r.passRows(r.preamble)
		r.preamble = nil // it points into the window
	}
}

func (r *Reader) noteSkipped(kind string, body []byte, lines int) {
	if r.Note != nil {
		r.Note(fmt.Sprintf("%s, line %d: skipped the %s %s", r.Name, r.line+lines, kind, Quote(body)))
	}
}
