// Package input reads items and keys from text as people and programs save it. The work
// goes in stages, of which the lower are packages that cannot call back up:
//
//	plain    compressed and encoded bytes to UTF-8
//	record   text to rows and fields
//	item     a field to an element or a range
//	keys     fields to the fingerprint of a key, for a text set
//	advice   the user's flags, and the refusals that suggest others
//	audit    which field holds the elements, if no flag says so
//	shape    whether a row fits the layout of the input
//	detect   the first rows to a shape; all guessing is there and in audit
//	download a server's complaint in place of a list
//
// This package runs them over a bounded window of the text. Each shape has a reader,
// which follows it and rejects what does not fit.
//
// Nothing is dropped in silence. What detect has chosen is announced, what a reader
// passes over is counted in an Account, and a refusal suggests only flags that have
// been tried on the sample.
package input

import (
	"errors"
	"io"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/plain"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/shape"
)

// An Item is a range of elements.
type Item = item.Item

// Options say how to read.
type Options struct {
	advice.Flags
	Name string // of the input, for messages
	// CanSkip allows errors to suggest --skip-invalid.
	CanSkip bool
	// Replacing refuses what is plainly a failed download.
	Replacing bool
	// Live is for input that is answered as it arrives. The shape is then
	// worked out from the rows that came before the first pause.
	Live bool
	// Stored is for a source that never waits, so that batches can be large.
	Stored bool
	// KeepText fills in the text and the lines of batches.
	KeepText bool
	// Note is told of choices, and of titles and headers, as they come.
	Note func(message string)
	// Account, if set, counts whatever else is passed over.
	Account *Account
}

// A Batch is some items, in the order of the input.
type Batch struct {
	Items []Item
	// Text is the lines that the items came from, and Lines divides both. Each
	// value of a list or a JSON array counts as a line. A line may have no item.
	Text  []byte
	Lines []LineEnd
	// Header is the header row, in the batch that starts below it.
	Header []byte

	// Text lies in one of these: a window that it has taken over, or a copy.
	window, copied []byte
}

// A LineEnd says where a line ends in a batch, which is where the next starts.
type LineEnd struct{ Items, Text int32 }

// Start returns where the line with an index starts, or for len(Lines) where the last one ends.
func (b *Batch) Start(line int) LineEnd {
	if line == 0 {
		return LineEnd{}
	}
	return b.Lines[line-1]
}

// Read passes the items of source to deliver, in bounded memory, and returns how
// many lines SkipInvalid has passed over. It delivers what it has before it waits
// for more input, and before it reports an error. The batch that deliver returns
// is filled next.
func Read(source io.Reader, options Options, deliver func(*Batch) (*Batch, error)) (skipped uint64, err error) {
	s := newStream(options, deliver)
	s.window.source, err = plain.Open(source)
	if err != nil {
		return 0, s.errorAt(0, err.Error())
	}
	err = s.readShapes()
	if err == nil && s.skipped > 0 && !s.delivered {
		s.note("every line was skipped; " + s.firstSkipped)
	}
	if s.failedDownload != nil {
		err = s.failedDownload
	}
	return s.skipped, err
}

// errNewShape is how a reader says that its shape ends before the input does.
var errNewShape = errors.New("the shape changes here")

func (s *stream) readShapes() error {
	for {
		found, err := s.settleShape()
		if err == nil {
			err = s.readShape(found)
		}
		if err := s.flush(); err != nil {
			return err
		}
		if err != errNewShape {
			return err
		}
	}
}

func (s *stream) readShape(found shape.Shape) error {
	switch found := found.(type) {
	case *shape.Lines:
		return readLines(s, found)
	case *shape.KeyTable:
		return readKeyTable(s, found)
	case *shape.Table:
		return readTable(s, found)
	case *shape.List:
		return readList(s, found)
	case shape.Bracketed:
		return readBracketed(s, found)
	case shape.JSON:
		return readJSON(s, found)
	case shape.WholeLines:
		if s.Keys {
			return readKeyLines(s, found)
		}
		return readFreeText(s, found)
	case shape.NoElements:
		return errNewShape
	}
	return nil
}
