package output

import (
	"bufio"
	"slices"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input"
)

// A LinePrinter prints some of the input's lines, for filter and uniq: those with
// a true answer for any of their items.
type LinePrinter struct {
	Out      *bufio.Writer
	NeedsAll bool // of a line's items to be true
	Inverted bool // so it prints the other lines

	Read, Printed uint64
	sawHeader     bool

	chosen []extent
	text   []byte // of those lines; writing to the batch would take it from the parser's cache
}

// An extent is where a line lies in the text of its batch.
type extent struct{ start, end int32 }

// Print takes an answer for each item of a batch. An error in writing is left for
// the next flush.
func (p *LinePrinter) Print(b *input.Batch, answers []bool) {
	p.PrintLines(b, 0, len(b.Lines), answers)
}

// Header returns what is printed before the lines of a batch. Only the first header is.
func (p *LinePrinter) Header(b *input.Batch) []byte {
	if p.sawHeader {
		return nil
	}
	return b.Header
}

// PrintLines is Print for the lines from one index up to another.
func (p *LinePrinter) PrintLines(b *input.Batch, from, to int, answers []bool) {
	if header := p.Header(b); len(header) > 0 {
		_, _ = p.Out.Write(header)
		p.sawHeader = true
	}
	p.choose(b.Start(from), b.Lines[from:to], answers)
	p.Read += uint64(to - from)
	p.Printed += uint64(len(p.chosen))
	text := p.text[:0]
	for _, line := range p.chosen {
		text = append(text, b.Text[line.start:line.end]...)
	}
	_, _ = p.Out.Write(text)
	p.text = text
}

// choose does not branch on the answers, which the processor cannot guess.
func (p *LinePrinter) choose(start input.LineEnd, lines []input.LineEnd, answers []bool) {
	chosen := slices.Grow(p.chosen[:0], len(lines))[:len(lines)]
	n := 0
	for _, end := range lines {
		own := answers[start.Items:end.Items]
		var matches bool
		if len(own) == 1 {
			matches = own[0]
		} else if len(own) > 1 {
			matches = slices.Contains(own, !p.NeedsAll) != p.NeedsAll
		}
		chosen[n] = extent{start.Text, end.Text}
		if matches != p.Inverted {
			n++
		}
		start = end
	}
	p.chosen = chosen[:n]
}
