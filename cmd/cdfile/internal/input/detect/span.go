package detect

import (
	"fmt"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/audit"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/shape"
)

// This file is for a second column, which makes an element the start of a range.

// addSpan finds the second column, if a flag asks for one. frame is how many
// fields a number does not count.
func (v survey) addSpan(p *Plan, t *shape.Table, names []string, frame int) (err error) {
	if v.Span.Role == "" {
		return nil
	}
	t.Role, t.Span.Column = v.Span.Role, v.Span.Column.Number-1+frame
	if name := v.Span.Column.Name; name != "" {
		t.Span.Column, err = findName(names, name, string(t.Role), 0)
	}
	if err != nil || t.Role != item.Size || !v.Universe.IPv4 {
		return err
	}
	if t.Span.Column < len(names) && audit.HasWord(names[t.Span.Column], audit.PrefixWords...) {
		t.Role = item.Prefix
		return nil
	}
	var blocks audit.BlockFit
	for _, r := range v.sample.rows {
		blocks.Add(&v.Syntax, r.Field(t.Column), r.Field(t.Span.Column))
	}
	if blocks.SuggestsPrefixes() {
		p.Notes = append(p.Notes, fmt.Sprintf("--size takes column %d as counts of addresses; if it has prefix lengths, pass --prefix instead", t.Span.Column+1))
	}
	return nil
}

// ascends reports whether two columns could be the ends of ranges.
func (d detector) ascends(s sample, first, last int) (some bool) {
	for _, r := range s.rows {
		lo, f := d.Element(r.Field(first))
		hi, g := d.Element(r.Field(last))
		if f != item.Valid || g != item.Valid {
			continue
		}
		if lo > hi {
			return false
		}
		some = true
	}
	return some
}

// tableWithMasks recognises a column of netmasks among the candidates, which must
// not be taken for addresses.
func (v survey) tableWithMasks() (Plan, error) {
	s := v.sample
	for at := 1; at < len(v.candidates) && v.Universe.IPv4; at++ {
		address, mask := v.candidates[at-1], v.candidates[at]
		example := s.rowWithMask(address, mask)
		if example == nil {
			continue
		}
		mayBeBroadcast := len(s.rows) == 1 && string(example.Field(mask)) == "255.255.255.255"
		if mayBeBroadcast && len(v.candidates) > 2 {
			continue // in one row of several addresses, it is one more
		}
		if mayBeBroadcast || len(v.candidates) > 2 {
			return Plan{}, v.refuseMask(example, address, mask)
		}
		t, above := v.tableAt(s, address)
		t.Role, t.Span.Column = item.Prefix, mask
		return Plan{Shape: t, Above: above}, nil
	}
	return Plan{}, nil
}

func (v survey) refuseMask(example *Row, address, mask int) *advice.Refusal {
	hints := []advice.Hint{
		advice.NewHint(fmt.Sprintf("for blocks, pass --column %d --prefix %d", address+1, mask+1), v.WithSpan(advice.Numbered(address), item.Prefix, advice.Numbered(mask))),
		advice.NewHint("for one column alone, pass --column NUMBER", v.EachOf(v.sample.fields(v.candidates))...),
	}
	if v.sample.Separator == record.Blanks {
		hints = append(hints, v.AnywhereHint())
	}
	return advice.Refuse(example.Line, chars.Quote(example.Body)+" may have a netmask", hints...)
}

// rowWithMask returns a row in which a column can only be the mask of another,
// provided that it could be in all rows.
func (s sample) rowWithMask(address, mask int) (example *Row) {
	for at := range s.rows {
		r := &s.rows[at]
		if !r.isNumeric(mask) {
			continue
		}
		if !item.MayBeMask(r.Field(mask)) {
			return nil
		}
		if example == nil && item.Masks(r.Field(mask), r.Field(address)) {
			example = r
		}
	}
	return example
}
