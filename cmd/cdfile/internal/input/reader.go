// Package input reads items from text as people and programs save it: lists,
// tables and long lines, in common encodings. Where the text could mean two
// things it refuses, and names the flag that settles it.
package input

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
)

// A Column says which fields hold the items. The zero Column leaves that to the
// reader.
type Column struct {
	number int // from 1
	name   string
	all    bool
}

// ParseColumn reads a number, a name or "all".
func ParseColumn(arg string) (Column, error) {
	if strings.EqualFold(arg, "all") {
		return Column{all: true}, nil
	}
	number, err := strconv.Atoi(arg)
	if err == nil && number < 1 || strings.TrimSpace(arg) == "" {
		return Column{}, errors.New("expected a number from 1 on, a name or all")
	} else if err != nil {
		return Column{name: arg}, nil
	}
	return Column{number: number}, nil
}

// Options say how to read.
type Options struct {
	Syntax
	Name        string // of the input, for messages
	Column      Column
	SkipInvalid bool
	SkipHint    string // ends the errors that SkipInvalid would have spared
	// Live is for input that is answered as it arrives. The layout is then
	// worked out from the rows that came before the first pause.
	Live bool
	// KeepText fills in the text of batches.
	KeepText bool
	// Note is told of rows that are skipped as a title or header.
	Note func(message string)
}

// A Batch is some items, in the order of the input.
type Batch struct {
	Items []Item
	// Text is the lines that the items came from. If item i is the last of its
	// line, Ends[i] is where that ends in Text, and otherwise 0. The values of
	// a one-line list count as a line each.
	Text []byte
	Ends []int
	// Header is the header row, in the first batch.
	Header []byte
}

// A Reader reads items from one stream, in bounded memory.
type Reader struct {
	Options
	// Skipped counts what SkipInvalid has passed over.
	Skipped uint64

	layout
	window       window
	line         int // the number of the line that the window starts in
	declared     byte
	headerBody   []byte
	record       record
	lastComment  []byte // above the first row, without its #
	notedComment bool
	sawListRow   bool
	cutAtComma   bool // so that the commas of this line are no number's own
	inLongLine   bool
}

// NewReader returns a reader of source, from which it reads nothing yet.
func NewReader(source io.Reader, options Options) *Reader {
	return &Reader{Options: options, window: window{source: source}, line: 1}
}

// Read replaces the contents of b with the next items. It waits for input only
// while it has none. With an error, which is io.EOF at the end, b still holds
// the items that came before.
func (r *Reader) Read(b *Batch) error {
	*b = Batch{Items: b.Items[:0], Text: b.Text[:0], Ends: b.Ends[:0]}
	if r.shape == undecided {
		if err := r.begin(b); err != nil {
			return err
		}
	}
	for {
		if err := r.takeRecords(b); err != nil || len(b.Items)+len(b.Header) > 0 {
			return err
		}
		if r.window.err != nil {
			return r.streamError()
		}
		r.window.fill(0)
	}
}

func (r *Reader) streamError() error {
	if r.window.final() {
		return io.EOF
	}
	return fmt.Errorf("reading %s: %w", r.Name, r.window.err)
}

// errorAt is for the line that is so many after the start of the window.
func (r *Reader) errorAt(lines int, message string) error {
	return fmt.Errorf("%s, line %d: %s", r.Name, r.line+lines, message)
}

func (r *Reader) tooLong() error {
	return r.errorAt(0, fmt.Sprintf("%s is a field or row of more than 1 MiB, which is the limit", Quote(r.window.bytes())))
}
