package detect

import (
	"bytes"
	"strings"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/audit"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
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
