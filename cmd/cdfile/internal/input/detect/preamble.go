package detect

import (
	"bytes"
	"slices"
	"strings"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/audit"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
)

// maxPreamble is how many rows of title and header there may be.
const maxPreamble = 10

// findPreamble returns the title and header rows, given how to get a row's value.
// They end with the last row of plain text above the first element, or with a
// usual column name. Any row left between is an error in the data.
func (d detector) findPreamble(rows []Row, value func(*Row) []byte) []Row {
	n := 0
	for at := range rows {
		v := value(&rows[at])
		if _, f := d.Parse(v); f.Numeric() {
			break
		}
		if at == maxPreamble {
			return nil
		}
		if isPlainText(v) && (len(v) > 0 || n == 0 || len(rows[at].Fields) > len(rows[n-1].Fields)) {
			n = at + 1
			if audit.IsUsualName(v) && len(rows[at].Fields) > 1 {
				break
			}
		}
	}
	for n > 0 && n < len(rows) && d.resemblesData(&rows[n-1], value(&rows[n-1]), rows[n:]) {
		n--
	}
	return rows[:n]
}

// resemblesData tells a row whose value is bad, such as a line of a log that
// starts with a host name, from a header.
func (d detector) resemblesData(r *Row, value []byte, data []Row) bool {
	if audit.IsUsualName(value) || r.rule != nil {
		return false
	}
	isHost := d.Universe.IPv4 && isHostName(value)
	if isHost && d.SkipInvalid {
		return true
	}
	for _, below := range data {
		for c := range r.Fields {
			own, other := r.Field(c), below.Field(c)
			if below.hasNumber() && len(own) > 0 && (bytes.Equal(own, other) || isHost && chars.CountDigits(own) > 0 && chars.CountDigits(other) > 0) {
				return true
			}
		}
	}
	return false
}

// isHostName is true of what a log may have for an address, but not of the
// column names ip.src and id.orig_h.
func isHostName(v []byte) bool {
	name := strings.ToLower(string(v))
	return name == "-" || name == "localhost" || name == "unknown" ||
		strings.Contains(name, ".") && !strings.ContainsAny(name, " _") && !audit.HasWord(name, "ip", "addr", "address")
}

// isPlainText is false for a damaged element, and for the mark of a missing one.
func isPlainText(v []byte) bool {
	digits, _, _ := chars.Census(v)
	return 2*digits <= len(v) && chars.CountDigits(v) == 0 && !item.IsMissing(v) && !bytes.ContainsFunc(v, func(c rune) bool { return c < '\t' })
}

// isEmptyExport tells a header with no rows from an error message or a table
// with nothing usable in it: it is one row of names, perhaps below a title.
func isEmptyExport(rows []Row) bool {
	isTable := func(r Row) bool { return bytes.ContainsAny(chars.CleanLine(r.Body), "\t;|,") }
	if len(rows) == 0 || len(rows) > 2 || len(rows) == 2 && isTable(rows[0]) {
		return false
	}
	header := rows[len(rows)-1]
	return (isTable(header) || header.rule != nil || audit.IsUsualName(chars.CleanLine(header.Body))) &&
		!bytes.ContainsAny(header.Body, "0123456789:{") && !bytes.Contains(header.Body, []byte(", "))
}

// IsPrologue reports whether a line at the top of the input is no row, such as a comment or a rule.
func IsPrologue(rec *record.Record, flags advice.Flags) bool {
	if !flags.Keys {
		return rec.Blank()
	}
	d, line := detector{Judge: audit.Judge{Flags: flags}}, bytes.TrimRight(rec.Text, "\r\n")
	if record.IsRemark(line) || len(bytes.Trim(line, " ")) == 0 {
		return true
	}
	// Without a header, whatever else looks like decoration may be a key. And a header may start with a #.
	hasHeader := slices.ContainsFunc(flags.Column.Parts(), advice.Column.IsNamed)
	isHeader := record.FieldsLine(line) == nil && (d.namesColumn(line, "\t"+marks) || d.namesColumn(line, " "))
	return rec.Blank() && (hasHeader && !isHeader || flags.Separator == record.Blanks && !hasHeader && len(rec.Body) == 0)
}

// namesColumn reports whether a line has a name that --column gives, between some separators.
func (d detector) namesColumn(line []byte, separators string) bool {
	for name := range record.Divide(bytes.TrimSpace(line), separators) {
		if slices.ContainsFunc(d.Column.Parts(), func(c advice.Column) bool {
			return c.Name != "" && strings.EqualFold(c.Name, string(chars.Clean(name)))
		}) {
			return true
		}
	}
	return false
}
