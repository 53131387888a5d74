package audit

import (
	"fmt"
	"regexp"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
)

// This file words the notes on a field that no flag has chosen: at first, and after all the rows.

// Announcement names the chosen field, the flags that confirm it, and any other that looks like a key.
func Announcement(chosen, flags, key string) string {
	note := fmt.Sprintf("%s; %s confirms it", chosen, flags)
	if key != "" {
		note += "; passed over " + key
	}
	return note
}

// announcePath returns the note on a path of JSON. A plain list needs none.
func (j Judge) announcePath(p *paths, chosen Field) string {
	if chosen.Name == "" {
		return ""
	}
	key := ""
	for _, other := range p.fields {
		if why := j.whyKey(other); why != "" && other.Name != chosen.Name {
			key = other.String() + why
			break
		}
	}
	return Announcement("reading the path "+chosen.String(), "--column "+chosen.Column.String(), key)
}

// KeyColumn says which other column could be what identifies a row, if any.
func (j Judge) KeyColumn(header []string, last *record.Record, chosen int) string {
	for c := range max(len(header), len(last.Fields)) {
		other := ColumnField(header, c)
		other.hasKeyText = item.IsKeyText(last.Field(c))
		if why := j.whyKey(other); why != "" && c != chosen {
			return "column " + other.String() + why
		}
	}
	return ""
}

// whyKey ends the mention of a field that looks like a key. It is empty for others.
func (j Judge) whyKey(other Field) string {
	isNamed, isText := j.isNamedLikeKey(other), !j.Universe.IPv4 && other.hasKeyText
	switch {
	case isNamed && isText:
		return ", which is named like a key; " + item.TextSetAdvice
	case isNamed:
		return ", which is named like a key"
	case isText:
		return ", which looks like a key; " + item.TextSetAdvice
	}
	return ""
}

func (j Judge) isNamedLikeKey(some Field) bool {
	name := lastName(some.Name)
	if j.Universe.IPv4 && HasWord(name, "ip", "addr", "address") {
		return true
	}
	return HasWord(name, "id", "ids", "uuid", "guid", "ulid", "key", "hash") || camelKey.MatchString(name)
}

var camelKey = regexp.MustCompile(`[a-z](Id|ID|Uuid|UUID|Guid|GUID|Key|Hash)$`)

// A Verdict is what an audit makes of all the rows. The zero Verdict has no objection.
type Verdict struct {
	Refusal *advice.Refusal
	Note    string
}

// A second candidate in the sample is a refusal. One that shows only beyond it is a
// note, if the choice has cost no element: scripts count on the sample to choose, and
// an optional field in a later row must not stop them.

// outranks reports whether a rival is the likelier key, so that the choice was wrong.
func (j Judge) outranks(rival, chosen Field) bool {
	return j.isNamedLikeKey(rival) && !j.isNamedLikeKey(chosen) && !rival.isOnlyIPv6()
}

// noteRivals names the late candidates that were passed over.
func (j Judge) noteRivals(chosen Field, rivals []Field) string {
	if len(rivals) == 0 {
		return ""
	}
	ipv6 := 0
	for _, rival := range rivals {
		ipv6 += rival.ipv6
	}
	what := "which could be elements too"
	if ipv6 > 0 {
		what = fmt.Sprintf("with %d IPv6 in all", ipv6)
	}
	return fmt.Sprintf("passed over %s beyond the first rows, %s; --column %s confirms the choice", Describe(rivals), what, chosen.flag()) + j.ipv6Advice(rivals)
}
