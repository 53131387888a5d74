package input

import (
	"bytes"
	"iter"
)

// words yields the parts of a line that separators other than commas divide.
// Commas come second, since a word with commas may be one number.
func words(line []byte) iter.Seq[[]byte] { return divide(line, "\t;| ") }

// divide yields the parts of b between the given separators, outside quotes. A
// dash between spaces keeps its range together.
func divide(b []byte, by string) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		start, quoted := 0, false
		for at := 0; at <= len(b); at++ {
			if at < len(b) {
				if isDigit(b[at]) {
					continue
				}
				if bytes.HasPrefix(b[at:], []byte(" - ")) && at > start {
					at += 2
					continue
				}
				if quoted = quoted != (b[at] == '"'); quoted || bytes.IndexByte([]byte(by), b[at]) < 0 {
					continue
				}
			}
			if part := trim(b[start:at]); len(part) > 0 && !yield(part) {
				return
			}
			start = at + 1
		}
	}
}

func firstValue(line []byte) []byte {
	for value := range divide(line, separators) {
		return clean(value)
	}
	return nil
}

// isList reports whether a line is several values, all like elements.
func (s Syntax) isList(line []byte) bool {
	if _, f := s.parse(cleanLine(line)); f == valid && !s.mayBeSeveral(line, f) {
		return false
	}
	n := 0
	for value := range divide(line, separators) {
		if _, f := s.parse(clean(value)); !f.numeric() {
			return false
		}
		n++
	}
	return n > 1
}

// mayBeSeveral reports whether a line that reads as one number, with fault f,
// has a bare comma or space that may divide two: "17,250", "12,0".
func (s Syntax) mayBeSeveral(line []byte, f fault) bool {
	line = bytes.TrimRight(trim(line), separators)
	if f == valid && s.Thousands != 0 || len(line) == 0 || line[0] == '"' {
		return false
	}
	return f != rounded && bytes.IndexByte(line, ',') >= 0 || f == grouped && bytes.IndexByte(line, ' ') >= 0
}

// takeList adds the items of a line of values. A piece of a very long line has
// lost the context in which commas could be a number's own.
func (r *Reader) takeList(b *Batch, line []byte, isPiece bool) error {
	doubt := !isPiece && !r.Column.all
	whole := cleanLine(line)
	if _, mark, ok := ungroup(whole); ok && mark == ' ' && (r.Thousands == ' ' || doubt && bytes.Contains(whole, []byte(" 0"))) {
		return r.takeValue(b, whole)
	}
	// Next to semicolons, a comma between digits may be a decimal one.
	decimalCommas := doubt && bytes.IndexByte(whole, ';') >= 0
	for word := range words(line) {
		word = bytes.Trim(word, ",")
		if len(word) < 64 && bytes.IndexByte(word, ',') >= 0 {
			_, f := r.parse(word)
			if f == rounded || f == valid && r.Thousands != 0 || f == grouped && doubt || f == fraction && decimalCommas {
				if err := r.takeValue(b, word); err != nil {
					return err
				}
				continue
			}
		}
		for value := range divide(word, ",") {
			if value = clean(value); len(value) == 0 {
				continue
			}
			if err := r.takeValue(b, value); err != nil {
				return err
			}
		}
	}
	return nil
}

// takePiece adds what the full window holds of a line that is longer.
func (r *Reader) takePiece(b *Batch) error {
	piece := bytes.TrimSuffix(r.window.bytes(), []byte("\r"))
	if comment := bytes.IndexByte(piece, '#'); comment > 0 {
		piece = piece[:comment]
	} else if cut := bytes.LastIndexAny(piece, separators); comment < 0 && cut >= 0 {
		piece = piece[:cut+1]
	} else {
		return r.tooLong()
	}
	if err := r.startListRow(piece); err != nil {
		return err
	}
	r.inLongLine = true
	r.window.skip(len(piece))
	return r.takeList(b, piece, true)
}

// startListRow refuses a second line of values, unless the user has asked for
// them: together they are a table.
func (r *Reader) startListRow(line []byte) error {
	if r.shape == oneRow && r.sawListRow && !r.inLongLine {
		return r.errorAt(0, Quote(line)+" follows a line of several values, so these could be columns; choose with --column NUMBER or --column all")
	}
	r.sawListRow = true
	return nil
}
