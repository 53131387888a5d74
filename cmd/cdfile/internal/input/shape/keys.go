package shape

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/keys"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
)

// A KeyTable has the parts of a key in some columns of each row. Any text can be a key, so a value
// that is taken from the wrong place does not show, as it would among numbers. That is why its
// rules for a row are stricter than those of a Table.
type KeyTable struct {
	Rows
	Cells []Cell   // one for each part
	Names []string // of the columns; nil if there is no header
	Width int      // of the header, or else of the first row
	// Padded is set if the spaces around a field are not a part of it.
	Padded bool
	// Dashed is set if each name has dashes of its own below it, which show how wide its column is.
	Dashed bool
	// Doubtful is set if the first row could have had another separator. The others must then be as wide.
	Doubtful bool

	parts  [][]byte // of the current key
	joined []byte
}

// A RowKind says what a row of a KeyTable is.
type RowKind int

const (
	Data RowKind = iota
	Blank

	// These could have been meant another way, so the user is told of them.
	DataLikeComment // as in a hosts file, where the spaces were not named as the separator
	Comment
	Decoration   // a rule or a footer
	RepeatedName // the header again, in a table of one column
	OtherHeader  // that of a file with the same columns in another order, or with more or fewer
	LikeHeader   // it could be that or data
)

// KindOf tells the rows of data from the others. Below a header, it skips what a Table does.
func (t *KeyTable) KindOf(rec *record.Record) RowKind {
	switch {
	case len(rec.Body) == 0 && !record.IsLineEnd(rec.Text[0]) && !t.IsAwk() && t.Declared == "":
		return Comment
	case len(bytes.TrimLeft(chars.WithoutMark(rec.Body), " ")) == 0 || len(rec.Fields) == 0:
		return Blank
	case t.Names == nil && t.Separator == record.Blanks && rec.Body[0] == '#':
		return DataLikeComment
	case t.Names == nil:
		return Data
	case t.Width == 1 && t.isHeader(rec):
		return RepeatedName
	case t.Width > 1 && t.isHeader(rec):
		return Blank
	case rec.Blank():
		return t.kindOfBlank(rec)
	case t.Width > 1 && t.Header != "":
		return t.kindByNames(rec)
	}
	return Data
}

// kindOfBlank judges a row that a table of numbers would skip. Its text may still be a key.
func (t *KeyTable) kindOfBlank(rec *record.Record) RowKind {
	isDelimited := t.Width > 1 && t.Separator != record.Blanks
	fillsRow := isDelimited && len(rec.Fields) >= t.Width && !(t.Padded && record.IsRule(rec.Body))
	if _, err := t.Key(rec); err == nil && (fillsRow || !t.Padded && chars.IsLetter(rec.Body[0])) {
		return Data
	} else if isDelimited {
		return Blank
	}
	return Decoration
}

// kindByNames looks for a header in a row: it has the column's name, and another of the first header's.
func (t *KeyTable) kindByNames(rec *record.Record) RowKind {
	own := []byte(t.Names[t.ValueColumn])
	isOwn := func(f []byte) bool {
		return (t.Padded || len(f) <= len(own)+len(`""`)) && bytes.EqualFold(chars.Clean(f), own)
	}
	if !slices.ContainsFunc(rec.Fields, isOwn) {
		return Data
	}
	names := rec.Names()
	shared := slices.DeleteFunc(slices.Clone(t.Names), func(name string) bool { return name == "" || record.IndexOfName(names, name) < 0 })
	switch hasNumber := slices.ContainsFunc(names, func(name string) bool { return chars.AllDigits([]byte(name)) }); {
	case len(shared) < 2 || hasNumber:
		return Data
	case len(shared) >= min(len(names), len(t.Names)):
		return OtherHeader
	}
	return LikeHeader
}

// Key returns the key of a row, until the next call, or what is wrong with the row.
func (t *KeyTable) Key(rec *record.Record) (key []byte, err error) {
	t.parts = t.parts[:0]
	for at := range t.Cells {
		column, err := t.locate(rec, &t.Cells[at])
		if err != nil {
			return nil, err
		}
		field := rec.Fields[column]
		if t.Padded {
			field = bytes.Trim(field, " \t")
		}
		if field, err = keys.Unquote(field, &t.Dialect); err != nil {
			return nil, fmt.Errorf("%w in column %d", err, column+1)
		}
		t.parts = append(t.parts, field)
	}
	return keys.Join(&t.joined, t.parts)
}

// locate returns the index of a cell's field in a row, or why that is in doubt.
func (t *KeyTable) locate(rec *record.Record, cell *Cell) (column int, err error) {
	column = cell.In(rec)
	switch isAligned := cell.Edge != (record.Edge{}); {
	case isAligned && (column < 0 || !t.isOneWord(rec, cell.Edge, column)):
		err = errors.New("has no single word in line with the column's name; export the table as CSV")
	case isAligned:
	case t.Doubtful && len(rec.Fields) != t.Width:
		err = fmt.Errorf("has not as many fields as the first row, so %s may not be what divides them", advice.NameSeparator(t.Separator))
	case column >= len(rec.Fields):
		err = fmt.Errorf("has no column %d", column+1)
	case len(rec.Fields) != t.Width && t.Names != nil && t.isShifted(rec, column):
		err = fmt.Errorf("has not as many fields as the header, so column %d is in doubt; quote any field that holds a separator, or between spaces pass --separator space", column+1)
	}
	return column, err
}

// isOneWord reports whether a field of an aligned table is all of its cell. Without dashes to show
// that, a word that is one space away may belong to it, if the row has more words than columns.
func (t *KeyTable) isOneWord(rec *record.Record, extent record.Edge, column int) bool {
	if t.Dashed {
		return rec.IsAloneWithin(column, extent)
	}
	own := rec.Edges(column)
	return len(rec.Fields) <= t.Width || rec.IsAloneWithin(column, record.Edge{Left: own.Left - 2, Right: own.Right + 2})
}

// isShifted reports whether a row differs from its header in a way that could put
// another field, or a part of one, into a column.
func (t *KeyTable) isShifted(rec *record.Record, column int) bool {
	if len(rec.Fields) < t.Width {
		return t.Padded && (column > 0 || t.Separator != record.Blanks)
	}
	lastIsText := t.IsAwk() && column < t.Width-1
	return column > 0 && !lastIsText && slices.ContainsFunc(rec.Fields[t.Width:], func(f []byte) bool { return len(chars.Trim(f)) > 0 })
}
