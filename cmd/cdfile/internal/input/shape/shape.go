// Package shape describes how an input is laid out, once package detect has worked that
// out, and says whether each row fits.
package shape

import (
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/audit"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
)

// A Shape is what the start of the input says about all of it. It is one of the
// types in this file, or a *KeyTable.
type Shape interface{ isShape() }

// Undecided is the shape of a preview that is too short to tell.
type Undecided struct{}

// NoElements is rows to reject, after which the shape is still open. They are the
// plan's Above.
type NoElements struct{ Why advice.Misfit }

// Lines have an item each.
type Lines struct{ Rows }

// A List has several items on a line.
type List struct {
	Rows
	Kind ListKind
}

// A ListKind says which lines a List has.
type ListKind string

const (
	OneRow     ListKind = "one row"     // only one
	EveryField ListKind = "every field" // any number
	Vector     ListKind = "vector"      // as R prints them, with an index like [12] before each
)

// A Table has an item in one column of each row, or in two. Columns count from 0.
type Table struct {
	Rows
	Cell
	Width int    // of its header, or else of its widest row in the sample
	Named bool   // whether a header or a #Fields line vouches for the width
	Key   string // of records printed downwards: the first field of the rows to read

	Role item.Role // of the second column, if there is one
	Span Cell

	// Audit must be offered every row. It is nil if nothing is left to check.
	Audit *audit.Table
}

// A Cell is the place of a field in each row.
type Cell struct {
	Column int
	Edge   record.Edge // if set, it finds the column, and counting does not
}

// In returns the index of the cell's field in a row. It is -1 if no field is at the edge.
func (c Cell) In(rec *record.Record) int {
	if c.Edge != (record.Edge{}) {
		return rec.FieldAt(c.Edge)
	}
	return c.Column
}

// Bracketed is a list as a programming language prints it.
type Bracketed struct {
	Opener string
	Tuples *Table // nil unless its values are rows
}

// JSON is records, with the items at a path.
type JSON struct {
	// LineEnd ends each record. It is 0 for a document, whose records are in an
	// array, or take several lines each.
	LineEnd byte
	// Paths are that of the items and any for the second column, or one for each part of a key.
	// The empty path is the record itself. They are nil for every path.
	Paths   []string
	Indexed bool // whether names that are numbers add nothing to a path
	Role    item.Role

	// Audit must be shown every leaf, and has the path in place of Paths. It is
	// nil if a flag has chosen.
	Audit *audit.JSON
}

// WholeLines have addresses among other words, or in a text set are a key each.
type WholeLines struct{ LineEnd byte }

func (Undecided) isShape()  {}
func (NoElements) isShape() {}
func (*Rows) isShape()      {} // and so the types that embed it
func (Bracketed) isShape()  {}
func (JSON) isShape()       {}
func (WholeLines) isShape() {}

// Rows is what the shapes that go record by record have in common.
type Rows struct {
	record.Dialect
	Header   string // the header row, trimmed; joining files repeats it
	Declared string // the #Fields line that the columns follow

	Flags       advice.Flags
	ValueColumn int // that of a table
}
