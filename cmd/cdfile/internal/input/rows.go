package input

import (
	"bytes"
	"fmt"
)

// takeRecords adds the items of every whole record in the window.
func (r *Reader) takeRecords(b *Batch) error {
	w := &r.window
	for {
		if r.shape == oneColumn {
			r.takePlainLines(b)
		}
		if len(w.bytes()) == 0 {
			return nil
		}
		if r.record.scan(w.bytes(), r.separator, w.final()) {
			if err := r.takeRecord(b, &r.record); err != nil {
				return err
			}
			r.pass(&r.record)
			continue
		}
		if !w.full() {
			return nil
		}
		if r.shape != oneRow && r.shape != everyField {
			return r.tooLong()
		}
		return r.takePiece(b)
	}
}

// takePlainLines is the fast path, for lines that are one element and nothing
// else. It stops at any other.
func (r *Reader) takePlainLines(b *Batch) {
	text, at, lines := r.window.bytes(), 0, 0
	u := r.Universe
	for {
		var x uint64
		var n int
		if !u.IPv4 {
			x, n = scanDecimal(text[at:])
		} else if address, length, octal := scanAddress(text[at:]); !octal {
			x, n = address, length
		}
		end := at + n
		if end < len(text) && text[end] == '\r' {
			end++
		}
		if n == 0 || end >= len(text) || text[end] != '\n' || r.Bounded && !u.Contains(x) {
			break
		}
		at, lines = end+1, lines+1
		if b.Items = append(b.Items, Item{x, x}); r.KeepText {
			b.Ends = append(b.Ends, len(b.Text)+at)
		}
	}
	if r.KeepText {
		b.Text = append(b.Text, text[:at]...)
	}
	r.window.skip(at)
	r.line += lines
}

func (r *Reader) takeRecord(b *Batch, rec *record) (err error) {
	defer func() { r.inLongLine, r.cutAtComma = false, false }()
	if r.shape == table && r.column > 0 && rec.text[0] == '#' {
		r.noteRowLikeComment(rec.text)
	}
	// Joining files repeats their header.
	if rec.blank() || r.headerBody != nil && bytes.Equal(trim(rec.body), r.headerBody) {
		return nil
	}
	before, skipped := len(b.Items), r.Skipped
	switch r.shape {
	case oneColumn:
		err = r.takeLine(b, rec)
	case table:
		err = r.takeRow(b, rec)
	default:
		if err = r.startListRow(rec.body); err == nil {
			err = r.takeList(b, rec.body)
		}
	}
	if r.textByValue() {
		return err
	}
	if err != nil || r.Skipped > skipped { // a line is taken whole or not at all
		b.Items, r.Skipped = b.Items[:before], min(r.Skipped, skipped+1)
	} else if len(b.Items) > before && r.KeepText {
		b.Text = appendLine(b.Text, rec.text)
		b.Ends = append(append(b.Ends, make([]int, len(b.Items)-before-1)...), len(b.Text))
	}
	return err
}

// noteRowLikeComment speaks up, once, if a comment may be a row such as #f00,17.
func (r *Reader) noteRowLikeComment(line []byte) {
	var row record
	row.scan(line[1:], r.separator, true)
	if _, f := r.parse(row.field(r.column)); f == valid && !r.notedComment {
		r.noteSkipped("comment, and any others that look like rows,", line[:1+len(row.body)], 0)
		r.notedComment = true
	}
}

// textByValue reports whether each value stands for a line of its own.
func (r *Reader) textByValue() bool { return r.shape == oneRow || r.inLongLine }

func appendLine(text, line []byte) []byte {
	if text = append(text, line...); !isLineEnd(line[len(line)-1]) {
		text = append(text, '\n')
	}
	return text
}

func (r *Reader) takeLine(b *Batch, rec *record) error {
	value := cleanLine(rec.body)
	switch _, f := r.parse(value); {
	case f == grouped || f == rounded || f == valid && !r.mayBeSeveral(rec.body, f):
	case r.Column.number == 1 && f != fraction:
		value = firstValue(rec.body)
	case r.isList(rec.body):
		return r.reject(Quote(value) + " is several values, unlike the lines around it; pass --column all to take them all")
	default:
		if _, first := r.parse(firstValue(rec.body)); first == valid && f == text {
			return r.reject(Quote(value) + " has more than a value, unlike the lines around it; pass --column 1 to take the first field")
		}
	}
	return r.takeValue(b, value)
}

func (r *Reader) takeRow(b *Batch, rec *record) error {
	if r.column >= len(rec.fields) {
		return r.reject(fmt.Sprintf("%s has no column %d; choose another with --column", Quote(rec.body), r.column+1))
	}
	shifted := r.isShifted(rec)
	if (shifted || r.Column == (Column{}) && r.headerBody == nil && r.separator == ',') && len(rec.body) < 64 {
		if _, _, ok := ungroup(trim(rec.body)); ok {
			return r.reject(r.explain(grouped, trim(rec.body)))
		}
	}
	if shifted {
		return r.reject(fmt.Sprintf("%s has more fields than the other rows, so column %d is in doubt; quote any field that holds a separator, or pass --column all", Quote(rec.body), r.column+1))
	}
	if r.separator == blanks {
		if r.headerBody != nil && r.column > 0 && len(rec.fields) < r.width {
			return r.reject(fmt.Sprintf("%s has fewer fields than the header, so column %d is in doubt; separate the columns with tabs or commas", Quote(rec.body), r.column+1))
		}
		if string(rec.field(r.column+1)) == "-" {
			if _, f := r.parse(rec.field(r.column + 2)); f == valid {
				return r.reject(Quote(rec.body) + " may hold a range; write it without spaces, or separate the columns with tabs or commas")
			}
		}
	}
	return r.takeValue(b, rec.field(r.column))
}

// isShifted reports whether a row has a separator too many, in a place where
// that could put a wrong value into the column or hide a second element.
func (r *Reader) isShifted(rec *record) bool {
	for c := r.width; c < len(rec.fields); c++ {
		extra := rec.field(c)
		if len(extra) == 0 {
			continue
		}
		if _, f := r.parse(extra); f == valid && r.Column == (Column{}) {
			return true
		}
		// Between spaces, the last column is often free text.
		lastIsText := r.separator == blanks && r.column < r.width-1
		if next := rec.field(r.column + 1); r.headerBody != nil && !lastIsText && (r.column > 0 || countDigits(next) == 3) {
			return true
		}
	}
	return false
}

func (r *Reader) takeValue(b *Batch, value []byte) error {
	item, f := r.item(value)
	if f != valid {
		if r.SkipInvalid {
			return r.reject("")
		}
		return r.reject(r.explain(f, value))
	}
	if b.Items = append(b.Items, item); r.KeepText && r.textByValue() {
		b.Text = appendLine(b.Text, value)
		b.Ends = append(b.Ends, len(b.Text))
	}
	return nil
}

func (r *Reader) reject(why string) error {
	if r.SkipInvalid {
		r.Skipped++
		return nil
	}
	return r.errorAt(0, why+r.SkipHint)
}
