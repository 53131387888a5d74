package audit

import (
	"slices"
	"strings"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
)

// A JSON checks the choice of a path against all the leaves, as a Table
// does for a column. If the sample had no element, it makes the choice too.
type JSON struct {
	judge    Judge
	isObject bool // whether the input starts with one
	paths    paths
	chosen   int    // an index into paths, or -1
	array    string // the path of the innermost array around the chosen one, if any
	note     string

	// These are for a choice that the audit has made, which no sample has vouched for.
	late   *pathWatch
	missed bool // whether the path had other values before

	neighbours []pairing
	address    []byte // the last at the chosen path
	addresses  int
}

// A pairing matches the values of a neighbour with the addresses, one for one.
type pairing struct {
	neighbour
	value  []byte // the last
	values int
}

// chooseFrom starts the count again, with the paths in the order of the sample.
func (a *JSON) chooseFrom(sample *paths, chosen int) {
	for _, f := range sample.fields {
		a.paths.index([]byte(f.Name))
	}
	a.choose(sample, chosen)
}

func (a *JSON) choose(known *paths, chosen int) {
	a.chosen, a.note = chosen, a.judge.announcePath(known, known.fields[chosen])
	for _, n := range a.judge.neighbourPaths(known, chosen) {
		a.neighbours = append(a.neighbours, pairing{neighbour: n, values: a.paths.fields[n.index].filled})
	}
}

// chooseRecord takes each record for an item.
func (a *JSON) chooseRecord() { a.chosen = a.paths.index(nil) }

// Path returns the chosen path, if there is one yet.
func (a *JSON) Path() (path string, chosen bool) {
	if a.chosen < 0 {
		return "", false
	}
	return a.paths.fields[a.chosen].Name, true
}

// Announcement returns the note on the choice. It is empty for a plain list.
func (a *JSON) Announcement() string { return a.note }

// AddOther takes account of a leaf at another path. It reports whether that has now
// become the chosen one.
func (a *JSON) AddOther(path, value []byte, inArray bool) (isChosen bool) {
	known := len(a.paths.fields)
	at := a.paths.index(path)
	fault := a.paths.add(&a.judge.Syntax, at, path, value, inArray)
	switch {
	case at < 0:
		return false
	case a.chosen < 0 && fault.Numeric() && a.judge.IsCandidate(a.paths.fields[at].Tally):
		own := a.paths.fields[at]
		a.late, a.missed = newPathWatch(own), own.filled-own.ipv6 > 1
		a.choose(&a.paths, at)
		return true
	case a.late != nil && at == known && len(a.neighbours) < advice.MaxListed:
		if n, ok := a.judge.neighbourOf(a.paths.fields[at], at, at-a.chosen); ok {
			a.neighbours = append(a.neighbours, pairing{neighbour: n})
		}
	}
	for n := range a.neighbours {
		if p := &a.neighbours[n]; p.index == at && !p.isRuledOut() {
			p.value = append(p.value[:0], value...)
			p.values++
			a.pair(p)
		}
	}
	return false
}

// AddChosen takes account of a leaf at the chosen path, and of the array around it.
func (a *JSON) AddChosen(value, arrayPath []byte) {
	a.paths.last = a.chosen
	if a.array == "" {
		a.array = string(arrayPath)
	}
	if a.late != nil {
		a.late.add(&a.judge.Syntax, value, len(arrayPath) > 0)
	}
	a.address = append(a.address[:0], value...)
	a.addresses++
	for n := range a.neighbours {
		a.pair(&a.neighbours[n])
	}
}

func (a *JSON) pair(p *pairing) {
	if p.values == a.addresses {
		p.Add(&a.judge.Syntax, a.address, p.value)
	}
}

// Verdict has no objection if a sample of all the leaves would have led to the same
// choice, or if the audit is nil.
func (a *JSON) Verdict() Verdict {
	switch {
	case a == nil:
		return Verdict{}
	case a.chosen >= 0:
		return a.judgeChoice()
	case slices.ContainsFunc(a.paths.fields, Field.isOnlyIPv6) && a.paths.untracked == "":
		return Verdict{}
	}
	return Verdict{Refusal: a.judge.noPath(&a.paths, nil)}
}

func (a *JSON) judgeChoice() Verdict {
	own := a.paths.fields[a.chosen]
	rivals := slices.DeleteFunc(a.paths.candidates(a.judge), func(f Field) bool { return f.Name == own.Name })
	if a.paths.untracked != "" || slices.ContainsFunc(rivals, a.spoilsChoice) {
		return Verdict{Refusal: a.judge.severalPaths(&a.paths, slices.Insert(rivals, 0, own))}
	}
	return Verdict{Refusal: a.doubt(own), Note: a.judge.noteRivals(own, rivals)}
}

// spoilsChoice reports whether a rival is more than a field beside the chosen one.
func (a *JSON) spoilsChoice(rival Field) bool {
	own := a.paths.fields[a.chosen]
	if a.late != nil || a.addresses == 1 || a.judge.outranks(rival, own) {
		return true
	}
	// Feeds also put both families into one array, under a name for each.
	isAnotherList := a.array != "" && rival.InArray && (a.judge.TakesIPv6() || !strings.HasPrefix(rival.Name, a.array+"."))
	return isAnotherList && !rival.isOnlyIPv6()
}

func (a *JSON) doubt(own Field) *advice.Refusal {
	if a.missed {
		return advice.Refuse(0, "the path "+own.String()+" has other values before its elements")
	}
	if a.late != nil {
		if r := a.late.doubt(a.judge, a.isObject && a.addresses == 1, true); r != nil {
			return r
		}
	}
	var paired []neighbour
	for _, p := range a.neighbours {
		if p.values == a.addresses {
			paired = append(paired, p.neighbour)
		}
	}
	return a.judge.refuseBlocks(own, paired)
}

// A pathWatch looks for signs that the values of the only candidate are not the items.
type pathWatch struct {
	Field
	values     int
	mayBePairs bool   // of the ends of ranges
	start      uint64 // of the current pair
}

func newPathWatch(own Field) *pathWatch {
	return &pathWatch{Field: own, mayBePairs: HasWord(lastName(own.Name), "range", "ranges", "interval", "intervals")}
}

func (w *pathWatch) add(s *item.Syntax, value []byte, inArray bool) {
	w.values++
	w.InArray = w.InArray || inArray
	if w.mayBePairs {
		x, f := s.Element(value)
		w.mayBePairs = f == item.Valid && (w.values%2 == 1 || w.start <= x)
		w.start = x
	}
}

// doubt is told whether the input is one object, and whether all values have been added.
func (w *pathWatch) doubt(j Judge, isLoneObject, complete bool) *advice.Refusal {
	confirm := func(purpose string) advice.Hint { return j.ColumnHint(purpose+", pass --column "+w.flag(), w.Column) }
	// A service's answer to a failed request is one object, with a code.
	if isLoneObject && !w.InArray && !j.Universe.IPv4 && !IsUsualName([]byte(lastName(w.Name))) {
		return advice.Refuse(0, "this JSON is one object, whose only number is "+w.String(), confirm("if that is meant"))
	}
	if w.mayBePairs && w.InArray && w.values > 1 && (w.values%2 == 0 || !complete) {
		return advice.Refuse(0, w.String()+" has pairs, which look like the ends of ranges; write each as A-B", confirm("for the ends alone"))
	}
	return nil
}
