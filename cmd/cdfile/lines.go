package main

import (
	"bufio"
	"slices"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input"
)

// A linePrinter prints some of the input's lines, for filter and uniq: those with
// a true answer for any of their items.
type linePrinter struct {
	out      *bufio.Writer
	needsAll bool // of a line's items to be true
	inverted bool // so it prints the other lines

	read, printed uint64
	sawHeader     bool

	chosen []extent
	text   []byte // of those lines; writing to the batch would take it from the parser's cache
}

// An extent is where a line lies in the text of its batch.
type extent struct{ start, end int32 }

// print takes an answer for each item of a batch. An error in writing is left for
// the next flush.
func (p *linePrinter) print(b *input.Batch, answers []bool) {
	p.printLines(b, 0, len(b.Lines), answers)
}

// header returns what is printed before the lines of a batch. Only the first header is.
func (p *linePrinter) header(b *input.Batch) []byte {
	if p.sawHeader {
		return nil
	}
	return b.Header
}

// printLines is print for the lines from one index up to another.
func (p *linePrinter) printLines(b *input.Batch, from, to int, answers []bool) {
	if header := p.header(b); len(header) > 0 {
		_, _ = p.out.Write(header)
		p.sawHeader = true
	}
	p.choose(b.Start(from), b.Lines[from:to], answers)
	p.read += uint64(to - from)
	p.printed += uint64(len(p.chosen))
	text := p.text[:0]
	for _, line := range p.chosen {
		text = append(text, b.Text[line.start:line.end]...)
	}
	_, _ = p.out.Write(text)
	p.text = text
}

// choose does not branch on the answers, which the processor cannot guess.
func (p *linePrinter) choose(start input.LineEnd, lines []input.LineEnd, answers []bool) {
	chosen := resized(p.chosen, len(lines))
	n := 0
	for _, end := range lines {
		own := answers[start.Items:end.Items]
		var matches bool
		if len(own) == 1 {
			matches = own[0]
		} else if len(own) > 1 {
			matches = slices.Contains(own, !p.needsAll) != p.needsAll
		}
		chosen[n] = extent{start.Text, end.Text}
		if matches != p.inverted {
			n++
		}
		start = end
	}
	p.chosen = chosen[:n]
}
