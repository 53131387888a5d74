package detect

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/audit"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/shape"
)

// rows plans for text that goes record by record, which is any that is left.
func (d detector) rows() (Plan, error) {
	s := d.bestSample()
	p, err := d.planRows(s)
	if err != nil && bytes.HasPrefix(bytes.TrimLeft(d.Text, "["), []byte("{'")) {
		return Plan{}, advice.Refuse(0, chars.Quote(s.rows[0].Body)+" is a dict as Python prints it; write it with json.dumps, and choose with --column PATH")
	}
	if err != nil {
		return Plan{}, err
	}
	rows := shape.Rows{Dialect: record.Dialect{Comment: s.Comment}, Header: headerText(p.Above), Declared: d.Declared, Flags: d.Flags}
	p.HeaderNamed = d.Column.Name != ""
	switch planned := p.Shape.(type) {
	case shape.Undecided:
		return d.rowsToReject(s), nil
	case *shape.Lines:
		planned.Rows = rows
	case *shape.List:
		planned.Rows = rows
		if s.Given {
			planned.Dialect = s.Dialect
		}
		if s.Separator == ';' && planned.Kind == shape.EveryField {
			planned.Comment = "" // it is an empty first field
		}
	case *shape.Table:
		d.finishTable(&p, s, planned, rows)
	}
	p.Remedy = d.chooseRemedy(s, p)
	return p, nil
}

func headerText(above []Row) string {
	if len(above) == 0 {
		return ""
	}
	return string(chars.Trim(above[len(above)-1].Body))
}

func (d detector) finishTable(p *Plan, s sample, t *shape.Table, rows shape.Rows) {
	rows.Dialect, rows.ValueColumn = s.Dialect, t.Column
	if s.Separator == ';' && t.Column > 0 {
		rows.Comment = "" // it is an empty first field
	}
	t.Rows = rows
	if !d.Column.Given() {
		d.announceColumn(p, s, t)
	}
	if !t.Named && t.Key == "" && d.Column.Name == "" {
		p.Notes = append(p.Notes, d.noteRival(s, t.Column)...)
	}
	if t.IsOneColumn() {
		p.Shape = &shape.Lines{Rows: rows}
	} else if !d.Column.Given() && !s.complete {
		t.Audit = d.newTableAudit(s, t)
	}
}

// A survey is what the rules for rows go by.
type survey struct {
	detector
	sample      sample
	candidates  []int
	above, data []Row // if the rows are a list
	numberAbove bool  // whether the last row above has one, and so is no header
}

// planRows leaves the plan undecided if the sample has no element yet, or if it
// takes another row to tell.
func (d detector) planRows(s sample) (Plan, error) {
	above := d.findPreamble(s.rows, func(r *Row) []byte { return record.FirstValue(r.Body) })
	v := survey{detector: d, sample: s, candidates: d.candidates(s), above: above, data: s.rows[len(above):]}
	v.numberAbove = len(above) > 0 && above[len(above)-1].hasNumber()
	return firstPlan(
		v.tableByName,
		v.vector,
		v.longLine,
		v.withoutCandidates,
		v.everyField,
		v.tableByNumber,
		v.tableWithMasks,
		v.oneRow,
		v.onlyCandidate,
	)
}

func (v survey) list(above []Row) Plan {
	if v.Column.All {
		return Plan{Shape: &shape.List{Kind: shape.EveryField}, Above: above}
	}
	return Plan{Shape: &shape.List{Kind: shape.OneRow}, Above: above}
}

// vector recognises rows that each start with the index of their first value.
func (v survey) vector() (Plan, error) {
	if v.Column.Number > 0 || v.sample.Separator != record.Blanks || len(v.sample.rows) == 0 {
		return Plan{}, nil
	}
	next := 1
	for _, r := range v.sample.rows {
		if string(r.Field(0)) != fmt.Sprintf("[%d]", next) || !r.isNumeric(1) || !r.isNumeric(len(r.Fields)-1) {
			return Plan{}, nil
		}
		next += len(r.Fields) - 1
	}
	return Plan{Shape: &shape.List{Kind: shape.Vector}}, nil
}

// longLine takes a line that is too long for the sample, which can only be a list.
// Below a very long header, it is rather the first row of a wide table.
func (v survey) longLine() (Plan, error) {
	if !v.Full || len(v.data) > 0 || len(v.sample.rows) >= audit.SampleRows || v.numberAbove || v.Column.Number > 0 {
		return Plan{}, nil
	}
	if len(v.above) > 0 && !v.Column.All {
		header := v.above[len(v.above)-1]
		if len(header.Body) > PreviewBytes {
			return Plan{}, advice.Refuse(header.Line, chars.Quote(header.Body)+" and the row below it have more than 1 MiB, which is the limit")
		}
	}
	return v.list(v.above), nil
}

func (v survey) withoutCandidates() (Plan, error) {
	switch {
	case len(v.candidates) > 0:
		return Plan{}, nil
	case v.sample.complete && isEmptyExport(v.sample.rows):
		return Plan{Shape: new(shape.Lines), Above: v.sample.rows}, nil
	case len(v.data) == 0 || v.Column.Number > 0 || !shape.IsList(v.Syntax, v.data[0].Body):
		return undecided, nil
	}
	return v.list(v.above), nil
}

func (v survey) everyField() (Plan, error) {
	switch {
	case !v.Column.All:
		return Plan{}, nil
	case v.numberAbove:
		return v.list(v.sample.rows[:v.sample.firstWithNumber()]), nil
	}
	return v.list(v.above), nil
}

func (v survey) oneRow() (Plan, error) {
	rows := v.sample.rows
	isList := len(v.data) == 1 && (len(v.candidates) > 1 || shape.IsList(v.Syntax, v.data[0].Body)) && !v.isTableRow(&v.data[0])
	switch {
	case !isList && (len(rows) > 1 || !v.isSpoiledList(&rows[0])):
		return Plan{}, nil
	case !v.sample.complete && !v.Full:
		return undecided, nil
	}
	return v.list(rows[:min(len(v.above), len(rows)-1)]), nil
}

// isTableRow reports whether the only row of data is that of a table, not a list.
func (v survey) isTableRow(only *Row) bool {
	s, width := v.sample, len(only.Fields)
	if width < 2 {
		return false
	}
	if len(v.above) == 0 {
		isRangeWithName := v.Universe.IPv4 && !v.SkipInvalid && len(v.candidates) == 2 && width > 2 && v.ascends(s, v.candidates[0], v.candidates[1])
		return isRangeWithName && s.Separator != record.Blanks && !shape.IsList(v.Syntax, only.Body) || len(s.declared) == width
	}
	header := &v.above[len(v.above)-1]
	if len(header.Fields) == width-1 {
		isAligned := chars.IsSpace(header.Body[0]) && header.Edges(width-2).Right == only.Edges(width-1).Right
		return isAligned || hasQuotedRowNames(header, v.data) && only.Fields[1][0] != '"'
	}
	return len(header.Fields) == width
}

// isSpoiledList reports whether the only row is more likely a list with a flaw,
// as "ids: 10,20" or "10, O20", than a table with one column of elements.
func (v survey) isSpoiledList(only *Row) bool {
	in := v.sample.Dialect
	if in.Separator == record.Blanks || in.Separator == record.WholeLine || in.Separator == ';' && in.Comment == ";" {
		return false
	}
	for c := range only.Fields {
		if only.faults[c] == item.Text && v.isSpoiledValue(only.Field(c)) {
			return true
		}
	}
	return false
}

func (v survey) isSpoiledValue(value []byte) bool {
	digits, letters, dots := chars.Census(value)
	_, afterLabel := v.Parse(value[bytes.LastIndexAny(value, " :=")+1:])
	isLabelled := afterLabel == item.Valid && letters > 0 && !chars.IsDigit(value[0])
	return isLabelled || 2*digits > len(value) && digits+letters+dots == len(value)
}

// rowsToReject gives up on a sample that has no element, once it is too long to
// be titles. Its last rows may yet turn out to be a header.
func (d detector) rowsToReject(s sample) Plan {
	if len(s.rows) == 0 || !s.complete && !d.Full && len(s.rows) <= 2*maxPreamble {
		return undecided
	}
	rows := s.rows
	if !s.complete {
		rows = rows[:max(len(rows)-maxPreamble, 1)]
	}
	return Plan{Above: rows, Shape: shape.NoElements{Why: func() *advice.Refusal { return d.refuseRows(s) }}}
}

func (d detector) refuseRows(s sample) *advice.Refusal {
	hints := d.AnywhereHints(d.Text[:s.rows[len(s.rows)-1].End])
	value, first := chars.CleanLine(s.rows[0].Body), record.FirstValue(s.rows[0].Body)
	if _, f := d.Admit(first); f == item.BareInteger && hints == nil {
		value = first
	} else if s.Separator == '\t' && d.Column.Number > 0 && d.Column.Number <= len(s.rows[0].Fields) {
		value = s.rows[0].Field(d.Column.Number - 1)
	}
	if hints == nil {
		hints = append(d.SeparatorHints(d.Text, s.Separator), d.SkipHints()...)
	}
	_, f := d.Admit(value)
	hasKeys := !d.Universe.IPv4 && !item.IsKeyText(value) && audit.HasKeyText(s.rows[len(s.rows)-1].Body)
	if !hasKeys && (len(s.rows) == 1 || f != item.Text || chars.CountDigits(value) > 0 || item.IsKeyText(value)) {
		return advice.Refuse(0, d.Explain(f, value), hints...)
	}
	message := "no column has an element, in " + chars.Quote(value) + " or the rows below; " + d.Allowed()
	if hasKeys {
		message += "; " + item.TextSetAdvice
	}
	return advice.Refuse(0, message, hints...)
}

// chooseRemedy finds the flag that would help with rows that do not fit a plan.
func (d detector) chooseRemedy(s sample, p Plan) []advice.Hint {
	t, isTable := p.Shape.(*shape.Table)
	anyValid, anyStray := d.tryValues(s.rows[len(p.Above):], t)
	isProse := anyValid && isTable && t.Separator == record.Blanks && t.Column > 0 && !t.Named
	if d.Universe.IPv4 && !d.Column.Single() && (anyStray || isProse) {
		return []advice.Hint{d.AnywhereHint()}
	}
	if isTable && !anyValid && d.Column.Single() {
		return append(d.otherColumns(s, t.Column), d.SeparatorHints(d.Text, s.Separator)...)
	}
	if isTable && d.Column.Single() {
		return append(d.SeparatorHints(d.Text, s.Separator), d.SkipHints()...)
	}
	return d.SkipHints()
}

// tryValues reports whether any row has an item, and whether any has an address that
// its value misses. t is nil unless the rows are a table.
func (d detector) tryValues(rows []Row, t *shape.Table) (anyValid, anyStray bool) {
	for _, r := range rows {
		value, ok := record.FirstValue(r.Body), true
		if t != nil {
			var second []byte
			if value, second, _ = t.Cells(&r.Record); t.Role != "" {
				value, ok = d.JoinSpan(nil, t.Role, value, second)
			}
		}
		if ok {
			_, f := d.Admit(value)
			anyValid = anyValid || f == item.Valid || f == item.Narrow
			anyStray = anyStray || (!f.Numeric() || f == item.Typo) && d.HasAddressAmongText(r.Body)
		}
	}
	return anyValid, anyStray
}

// otherColumns is the remedy for a given column without an item.
func (d detector) otherColumns(s sample, given int) []advice.Hint {
	candidates := d.candidates(s)
	if len(candidates) == 0 || slices.Contains(candidates, given) {
		return d.SkipHints()
	}
	others := s.fields(candidates)
	return []advice.Hint{advice.NewHint("choose another with --column: "+audit.Describe(others), d.EachOf(others)...)}
}
