// Package detect does all the guessing about the input. Detect is a pure function
// from the first rows to a shape. Where the text could mean two things, it refuses.
//
// A guess is not trusted beyond the sample: the shape says of each later row whether
// it fits, and where no flag has chosen the column, package audit goes on checking it.
package detect

import (
	"bytes"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/audit"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/shape"
)

// PreviewBytes is how much text Detect should be shown.
const PreviewBytes = 64 << 10

// A Preview is the start of the input, from its first row on.
type Preview struct {
	Prologue
	Text  []byte
	Ended bool // nothing follows
	Full  bool // no more can be shown
}

// A Prologue is what the lines above the first row declare.
type Prologue struct {
	ExcelSeparator rune   // from Excel's "sep=" line
	Declared       string // the last #Fields line
	Comment        string // the last comment, without its #
}

// lineEnd is CR only if the first PreviewBytes have no LF, and a CR that no LF can still follow.
func (p Preview) lineEnd() byte {
	start := p.Text[:min(len(p.Text), PreviewBytes)]
	if bytes.IndexByte(start, '\n') < 0 && record.LineLength(start) < len(start)-1 {
		return '\r'
	}
	return '\n'
}

// A Plan is a shape, and what to do before reading by it.
type Plan struct {
	Shape shape.Shape
	Above []Row // titles and then the header, or else the rows with no elements
	// Notes tell the user what was chosen without a flag.
	Notes []string
	// HeaderNamed is set if a flag or a note names a column of the header, so that
	// skipping it needs no word.
	HeaderNamed bool
	// Remedy is for rows that do not fit.
	Remedy []advice.Hint
}

var undecided = Plan{Shape: shape.Undecided{}}

type detector struct {
	Preview
	audit.Judge
}

// Detect decides the shape of the input. An error is a *Refusal.
func Detect(start Preview, flags advice.Flags) (Plan, error) {
	d := detector{start, audit.Judge{Flags: flags}}
	return firstPlan(d.wholeLines, d.json, d.keyTable, d.bracketed, d.rows)
}

// A rule recognises one shape. It returns the zero Plan for any other.
type rule func() (Plan, error)

// firstPlan tries the rules in order, until one plans or refuses.
func firstPlan(rules ...rule) (Plan, error) {
	for _, try := range rules {
		if p, err := try(); p.Shape != nil || err != nil {
			return p, err
		}
	}
	return undecided, nil
}

// wholeLines plans for lines that are not divided into fields, where only their ends are to be found.
func (d detector) wholeLines() (Plan, error) {
	// A CR may be a part of a key, so only a long way without an LF shows that it ends lines.
	isKnown := bytes.IndexByte(d.Text, '\n') >= 0 || d.lineEnd() == '\r' && (d.Anywhere || len(d.Text) >= PreviewBytes)
	switch {
	case !d.TakesWholeLines():
		return Plan{}, nil
	case !isKnown && !d.Ended && !d.Full || len(d.Text) == 0:
		return undecided, nil
	}
	return Plan{Shape: shape.WholeLines{LineEnd: d.lineEnd()}, Remedy: d.SkipHints()}, nil
}
