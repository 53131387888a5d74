package audit

import (
	"fmt"
	"regexp"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
)

// This file words the note on a field that no flag has chosen.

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
