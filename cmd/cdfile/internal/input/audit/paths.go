package audit

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
)

// These bound the memory for the paths of JSON. Beyond them, --column must choose.
const (
	maxPaths      = 10_000
	maxPathLength = 1000
)

// paths are the fields of some JSON, in the order in which they first came.
type paths struct {
	fields []Field
	byName map[string]int
	last   int // the index that was returned before

	overflowed bool
	untracked  string // the start of a path that has an element, but is beyond the limits
}

// add counts a value of the path with an index.
func (p *paths) add(s *item.Syntax, at int, path, value []byte, inArray bool) item.Fault {
	if at >= 0 && inArray {
		p.fields[at].InArray = true
	}
	if string(value) == "null" {
		return item.Empty
	}
	if at < 0 {
		_, f := s.Parse(value)
		if f.Numeric() && p.untracked == "" {
			p.untracked = chars.Quote(path)
		}
		return f
	}
	own := &p.fields[at]
	if own.filled == 0 {
		own.hasKeyText = item.IsKeyText(value)
	}
	f := own.judge(s, value)
	own.Add(f)
	return f
}

// index finds or adds a path. It returns -1 beyond the limits.
func (p *paths) index(path []byte) int {
	// Records mostly have their paths in the same order, which saves hashing.
	p.last++
	if p.last >= len(p.fields) {
		p.last = 0
	}
	if p.last < len(p.fields) && p.fields[p.last].Name == string(path) {
		return p.last
	}
	if len(path) <= maxPathLength {
		if at, known := p.byName[string(path)]; known {
			p.last = at
			return at
		}
	}
	if len(path) > maxPathLength || len(p.fields) == maxPaths {
		p.overflowed = true
		return -1
	}
	if p.byName == nil {
		p.byName = map[string]int{}
	}
	name := string(path)
	p.last = len(p.fields)
	p.byName[name] = p.last
	p.fields = append(p.fields, Field{Name: name, Column: pathColumn(name)})
	return p.last
}

// pathColumn puts jq's dot before a path that would pass for something else.
func pathColumn(path string) advice.Column {
	if c, err := advice.ParseColumn(path); err != nil || c.All || c.Name == "" && c.String() != path {
		return advice.Column{Name: "." + path}
	}
	return advice.Column{Name: path}
}

// Resolve returns the path that a flag names. It also accepts jq's .items[].id, and any letter case.
func (p *paths) Resolve(c advice.Column) (path string, found bool) {
	plain := strings.TrimLeft(strings.ReplaceAll(c.Name, "[]", ""), ".")
	if c.Number > 0 {
		plain = strconv.Itoa(c.Number)
	}
	at := slices.IndexFunc(p.fields, func(f Field) bool { return f.Name == plain || f.Name == c.Name && c.Name != "" })
	if at < 0 {
		at = slices.IndexFunc(p.fields, func(f Field) bool { return strings.EqualFold(f.Name, plain) })
	}
	if at < 0 {
		return plain, false
	}
	return p.fields[at].Name, true
}

func (p *paths) candidates(j Judge) []Field {
	return slices.DeleteFunc(slices.Clone(p.fields), func(f Field) bool { return !j.IsCandidate(f.Tally) })
}

func (j Judge) neighbourPaths(p *paths, chosen int) (neighbours []neighbour) {
	for at, other := range p.fields {
		if n, ok := j.neighbourOf(other, at, at-chosen); ok && len(neighbours) < advice.MaxListed {
			neighbours = append(neighbours, n)
		}
	}
	return neighbours
}

func (j Judge) severalPaths(p *paths, candidates []Field) *advice.Refusal {
	if len(candidates) < 2 {
		message := fmt.Sprintf("the path %s could be elements, but a choice is made only among %d paths of up to %d bytes; name the one to read with --column", p.untracked, maxPaths, maxPathLength)
		return advice.Refuse(0, message, j.ColumnHint("--column all takes every value", advice.Column{All: true}))
	}
	hints := []advice.Hint{advice.Choice("--column PATH", j.EachOf(candidates)...), j.AllChoice()}
	return advice.Refuse(0, "this JSON has several paths that could be elements: "+Describe(candidates)+j.keyAdvice(p)+j.ipv6Advice(candidates), append(hints, j.ipv6Hints(candidates)...)...)
}

// noPath refuses JSON without a candidate. text is as much of it as is at hand.
func (j Judge) noPath(p *paths, text []byte) *advice.Refusal {
	return advice.Refuse(0, "no path in this JSON has an element; "+j.Allowed()+j.keyAdvice(p), j.AnywhereHints(text)...)
}

// keyAdvice ends a refusal of JSON that has UUIDs or hashes, and is otherwise empty.
func (j Judge) keyAdvice(p *paths) string {
	if j.Universe.IPv4 || !slices.ContainsFunc(p.fields, func(f Field) bool { return f.hasKeyText }) {
		return ""
	}
	return "; " + item.TextSetAdvice
}
