package detect

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/audit"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/shape"
)

// announceColumn notes a column that no flag chose, with the flag that confirms it.
// A plain list leaves nothing to choose.
func (d detector) announceColumn(p *Plan, s sample, t *shape.Table) {
	hasRemarks := s.Separator == ';' && s.Comment == ";" && t.Column == 0 && t.Role == "" // as in "7 ; why"
	if len(p.Above) == 0 && (s.width() < 2 || hasRemarks) {
		return
	}
	header := s.declared
	if len(p.Above) > 0 && len(header) == 0 && len(p.Above[len(p.Above)-1].Fields) >= t.Width {
		header = p.Above[len(p.Above)-1].Names()
	}
	chosen := audit.ColumnField(header, t.Column)
	described := "reading column " + chosen.String()
	if d.findsByName(t, chosen.Name) {
		chosen.Column = advice.Column{Name: chosen.Name}
		p.HeaderNamed = len(p.Above) == 0 || !d.mayBeData(&p.Above[len(p.Above)-1])
		if s.width() < 2 && p.HeaderNamed {
			described = "skipped the header " + chosen.String()
		}
	}
	flags := "--column " + chosen.Column.String()
	if t.Role != "" {
		flags += fmt.Sprintf(" --%s %d", t.Role, t.SpanColumn+1)
	}
	p.Notes = append(p.Notes, audit.Announcement(described, flags, d.KeyColumn(header, &s.rows[len(s.rows)-1].Record, t.Column)))
}

// mayBeData reports whether a header has an element. Naming one of its fields would
// not tell the user that a row is lost.
func (d detector) mayBeData(header *Row) bool {
	return header.hasNumber() || d.Universe.IPv4 && item.HasAddressAmongText(header.Body)
}

// findsByName reports whether --column NAME would read the same column.
func (d detector) findsByName(t *shape.Table, name string) bool {
	column, err := advice.ParseColumn(name)
	if err != nil || column.Name == "" || len(name) > maxShownName || !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl) {
		return false
	}
	d.Column = column
	p, err := d.planRows(d.bestSample())
	named, ok := p.Shape.(*shape.Table)
	return err == nil && ok && named.Column == t.Column && named.Separator == t.Separator && named.Key == ""
}

const maxShownName = 200
