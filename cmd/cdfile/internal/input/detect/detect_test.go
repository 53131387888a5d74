package detect

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/record"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/shape"
	"github.com/cdfile/cdfile/mmapcd"
)

// detect shows Detect all of a text, with flags such as "keys column=2 separator=tab".
func detect(text, list string) (Plan, error) {
	return Detect(Preview{Text: []byte(text), Ended: true}, flagsOf(list))
}

func flagsOf(list string) (flags advice.Flags) {
	flags.Universe = mmapcd.Universe{Last: math.MaxUint64}
	for _, flag := range strings.Fields(list) {
		switch name, value, _ := strings.Cut(flag, "="); name {
		case "ipv4":
			flags.Universe = mmapcd.Universe{Last: math.MaxUint32, IPv4: true}
		case "keys":
			flags.Keys = true
		case "anywhere":
			flags.Anywhere = true
		case "skip":
			flags.SkipInvalid = true
		case "column":
			flags.Column, _ = advice.ParseColumn(value)
		case "separator":
			flags.Separator, _ = advice.ParseSeparator(value)
		}
	}
	return flags
}

// describe puts a shape into words, as in `table sep="," column=2 of 3`.
func describe(found shape.Shape) string {
	switch s := found.(type) {
	case *shape.Lines:
		return "lines"
	case *shape.List:
		return string(s.Kind)
	case *shape.Table:
		text := fmt.Sprintf("table sep=%q column=%d of %d", string(s.Separator), s.Column+1, s.Width)
		if s.Edge != (record.Edge{}) {
			text += fmt.Sprintf(" edge=%d-%d", s.Edge.Left, s.Edge.Right)
		}
		if s.Role != "" {
			text += fmt.Sprintf(" %s=%d", s.Role, s.Span.Column+1)
		}
		if s.Header != "" {
			text += fmt.Sprintf(" header=%q", s.Header)
		}
		return text
	case *shape.KeyTable:
		text := fmt.Sprintf("keys sep=%q", string(s.Separator))
		for _, cell := range s.Cells {
			text += fmt.Sprint(" ", cell.Column+1)
		}
		if s.Header != "" {
			text += fmt.Sprintf(" header=%q", s.Header)
		}
		return text
	case shape.Bracketed:
		return "bracketed opener=" + s.Opener
	case shape.JSON:
		path := strings.Join(s.Paths, " ")
		if s.Audit != nil {
			path, _ = s.Audit.Path()
		}
		if s.LineEnd == 0 {
			return fmt.Sprintf("JSON document path=%q", path)
		}
		return fmt.Sprintf("JSON lines path=%q", path)
	case shape.WholeLines:
		return fmt.Sprintf("whole lines end=%q", s.LineEnd)
	case shape.NoElements:
		return "no elements"
	}
	return "undecided"
}

func TestShapes(t *testing.T) {
	for _, c := range [][3]string{
		{"7\n8\n", "", "lines"},
		{"7, 8\n", "", "one row"},
		{"7 8\n9\n", "column=all", "every field"},
		{"name;id\na;7\n", "", `table sep=";" column=2 of 2 header="name;id"`},
		{"\"id\"\n\"1\" 7\n", "column=id", `table sep=" " column=2 of 2 header="\"id\""`},
		{"    id\n0  700\n", "column=id", `table sep=" " column=1 of 1 edge=0-6 header="id"`},
		{"10.0.0.0 255.0.0.0\n", "ipv4", `table sep=" " column=1 of 2 prefix=2`},
		{"c(7, 8)\n", "", "bracketed opener=c("},
		{`{"a":{"id":7}}` + "\n", "", `JSON lines path="a.id"`},
		{"[\n7\n]\n", "", `JSON document path=""`},
		{"text\n", "ipv4 anywhere", `whole lines end='\n'`},
		{"no way\nnot here\n", "", "no elements"},

		{"a:7:b,8\n", "column=2 separator=:", `table sep=":" column=2 of 3`},
		{`{"a": 7}` + "\n", "separator=:", `table sep=":" column=2 of 2`},
		{"mon\t[4,5,6]\n", "column=2", "no elements"},
		{"mon,5,a\tb\n", "column=2", `table sep="," column=2 of 3`},
		{"mon,\t5\n", "column=2", `table sep="\t" column=2 of 2`},

		{"a\rb\n", "keys", `whole lines end='\n'`},
		{"a\rb\r", "keys", `whole lines end='\r'`},
		{"a,b\tc\n", "keys column=2", `keys sep="\t" 2`},
		{"a,b\n", "keys column=2,1", `keys sep="," 2 1`},
		{"a,b\nx,y\n", "keys column=a,b", `keys sep="," 1 2 header="a,b"`},
		{"a\tb\ta,b\nx\ty\tz\n", "keys column=a,b", `keys sep="\t" 3 header="a\tb\ta,b"`},
		{"last,first\nLee\n", "keys column=last,first", `keys sep="\x00" 1 header="last,first"`},
		{"x\ty\nz\t1,2\n", "keys column=1,2", `keys sep="\t" 1 2`},
		{"Orders by id\nn,id\n1,a\n", "keys column=id", `keys sep="," 2 header="n,id"`},
		{`{"a":1,"b":{"c":2}}`, "keys column=b.c,A", `JSON lines path="b.c a"`},
		{`{"a":1,"a,b":2}`, "keys column=a,b", `JSON lines path="a,b"`},
		{"payload\n" + `{"id":1}` + "\n", "keys column=payload", `keys sep="\x00" 1 header="payload"`},
		{"[INFO] start\nready\n" + `{"id":1}` + "\n", "keys column=id skip", `JSON lines path="id"`},
	} {
		if p, err := detect(c[0], c[1]); err != nil || describe(p.Shape) != c[2] {
			t.Errorf("%q %s: got %v and %v, want %s", c[0], c[1], describe(p.Shape), err, c[2])
		}
	}
}

func TestARivalSeparatorIsNoted(t *testing.T) {
	for _, c := range [][3]string{
		{"http://a/?n=1,2 200\nhttp://a/?n=1,3 200\n", "keys column=1", `at commas, which gives "http://a/?n=1"; spaces would give "http://a/?n=1,2"`},
		{"0.0.0.0 a.example\t# why\n", "keys column=2", `at tabs, which gives "# why"; spaces would give "a.example"`},
		{"a,b;c,d\n", "keys column=2", `at commas, which gives "b;c"; semicolons would give "c,d"`},
		{"mon [4,5,6]\n", "column=2", `at commas, which gives "5"; spaces would give "[4,5,6]"`},
		{"mon|[4,5,6]\n", "column=2", `at commas, which gives "5"; '|' would give "[4,5,6]"`},
		{"room 7\t5\nroom 8\t6\n", "column=2", `at tabs, which gives "5"; spaces would give "7"`},

		// The rival does not fit each row, gives the same, cuts a quoted field, finds no number, or was ruled out.
		{"1,Ann Lee\n2,Bo\n", "keys column=2", ""},
		{"Ann Lee\t1\nBo\t2\n", "keys column=1", ""},
		{"a\tb c\n", "keys column=1", ""},
		{"1,\"Ann Lee\"\n", "keys column=2", ""},
		{"Ann Lee,5\n", "column=2", ""},
		{"n,user name\n1,Ann Lee\n", "keys column=n", ""},
		{"http://a/?n=1,2 200\n", "keys column=1 separator=,", ""},
	} {
		p, err := detect(c[0], c[1])
		note := strings.Join(p.Notes, "\n")
		if err != nil || !strings.Contains(note, c[2]) || strings.Contains(note, "--separator") != (c[2] != "") {
			t.Errorf("%q %s: got the note %q and error %v, want %q", c[0], c[1], note, err, c[2])
		}
	}
}

func TestATieIsRefused(t *testing.T) {
	for text, flags := range map[string]string{"10,4|5\n20,7|8\n": "", "1,5;2\n": "keys column=1"} {
		if _, err := detect(text, flags); err == nil || !strings.Contains(err.Error(), "--separator") {
			t.Errorf("%q: got error %v", text, err)
		}
	}
}

func TestAStartThatCouldGoOnIsUndecided(t *testing.T) {
	for _, c := range [][2]string{
		{"7, 8\n", ""}, {"id\n", "column=id"}, {`{"id":`, "column=id"},
		{"a\rb", "keys"}, {"\"a\n", "keys column=1"}, {"Orders\n", "keys column=id"},
		{"\"id\" \"n\"\n", "keys column=id"}, {"│ id │\n│ varchar │\n", "keys column=id"},
	} {
		if p, err := Detect(Preview{Text: []byte(c[0])}, flagsOf(c[1])); err != nil || p.Shape != (shape.Undecided{}) {
			t.Errorf("%q %s: got %v and %v", c[0], c[1], describe(p.Shape), err)
		}
	}
}
