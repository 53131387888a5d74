package record

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// scanAll returns the fields of each record, as written.
func scanAll(text string, d Dialect) (rows [][]string) {
	var r Record
	for rest := []byte(text); len(rest) > 0; rest = rest[len(r.Text):] {
		r.Scan(rest, d, true)
		row := []string{}
		for _, field := range r.Fields {
			row = append(row, string(field))
		}
		rows = append(rows, row)
	}
	return rows
}

var (
	commas    = Dialect{Separator: ','}
	keyCommas = Dialect{Separator: ',', Verbatim: true, OnlyLF: true}
	awk       = Dialect{Separator: Blanks, Given: true}
)

func TestScan(t *testing.T) {
	for _, c := range []struct {
		text string
		d    Dialect
		want string
	}{
		{"a,b\r\nc\rd,\n", commas, `[["a" "b"] ["c"] ["d" ""]]`},
		{"a,b\r\r\nc\rd,\n", keyCommas, `[["a" "b"] ["c\rd" ""]]`},
		{"\ufeff\"a,\n\"\"\", b\n", commas, `[["\"a,\n\"\"\"" " b"]]`},
		{"\"stray,1\n\"x\"y,2\n", commas, `[["\"stray" "1"] ["\"x\"y" "2"]]`},
		{"7 # why, not\n#8,9\nFlat #4,#f00\n", commas, `[["7 "] [] ["Flat #4" "#f00"]]`},
		{"7 # why, not\n#8,9\n# remark\n# a,b\n", keyCommas, `[["7 # why" " not"] ["#8" "9"] [] ["# a" "b"]]`},
		{"7,8 # why\n; note\n", Dialect{Comment: ";"}, `[["7,8 "] []]`},
		{"a \"b c\"\td #e\n", Dialect{Separator: Blanks}, `[["a" "\"b c\"" "d"]]`},
		{"a \"b\\\" c\" #e\n", Dialect{Separator: Blanks, Verbatim: true}, `[["a" "\"b\\\" c\"" "#e"]]`},
		{"a \"b c\"\td #e\n #f\n; g\n", awk, `[["a" "\"b" "c\"" "d" "#e"] [] [";" "g"]]`},
		{"\"a\nb\"|c\n", Dialect{Separator: '|'}, `[["\"a"] ["b\"" "c"]]`},
		{"\"a\nb\"|c\n", Dialect{Separator: '|', Given: true}, `[["\"a\nb\"" "c"]]`},
		{"\"a¦\"¦b¦\n", Dialect{Separator: '¦', Given: true}, `[["\"a¦\"" "b" ""]]`},
		{"#1#2\n", Dialect{Separator: '#', Given: true}, `[["" "1" "2"]]`},
		{"│ a ┆ b │\n", Dialect{Separator: BoxBar}, `[[" a " " b "]]`},
		{"(7, 'a, b')\nx\n", Dialect{Separator: Tuple}, `[["7" "a, b"] ["x"]]`},
	} {
		if got := fmt.Sprintf("%q", scanAll(c.text, c.d)); got != c.want {
			t.Errorf("%q in %+v: got %s, want %s", c.text, c.d, got, c.want)
		}
	}
}

func TestAStrayQuoteHoldsUpOnlySoMuch(t *testing.T) {
	text := []byte("\"stray,1\n" + strings.Repeat("a,2\n", strayReach/4+2))
	var r Record
	if r.Scan(text[:strayReach], keyCommas, false) {
		t.Errorf("a quote that may yet be closed gave the row %q", r.Text)
	}
	if !r.Scan(text, keyCommas, false) || string(r.Body) != `"stray,1` {
		t.Errorf("beyond its reach, a quote gave the row %.20q", r.Body)
	}
}

func TestRowsDivideAsTheyWereWritten(t *testing.T) {
	value := rapid.StringOfN(rapid.RuneFrom([]rune("a7 ,;|:¦\t\n\"\\#")), 1, 6, -1)
	rapid.Check(t, func(t *rapid.T) {
		d := Dialect{Separator: rapid.SampledFrom([]rune(",;|:¦\t")).Draw(t, "separator"), Given: true, Verbatim: true, OnlyLF: true}
		rows := rapid.SliceOfN(rapid.SliceOfN(value, 2, 4), 1, 4).Draw(t, "rows")
		var text bytes.Buffer
		w := csv.NewWriter(&text)
		w.Comma = d.Separator
		_ = w.WriteAll(rows)
		got := scanAll(text.String(), d)
		for _, row := range got {
			for at, field := range row {
				if inner, isQuoted := strings.CutPrefix(field, `"`); isQuoted {
					row[at] = strings.ReplaceAll(inner[:len(inner)-1], `""`, `"`)
				}
			}
		}
		if !slices.EqualFunc(got, rows, slices.Equal) {
			t.Fatalf("%q gave %q", text.String(), got)
		}
	})
}

func TestNamedSpacesDivideAsAwkDoes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		line := rapid.StringOf(rapid.RuneFrom([]rune("a7  \t,;\"\\#\u00a0"))).Draw(t, "line")
		want := strings.FieldsFunc(line, func(c rune) bool { return c == ' ' || c == '\t' })
		if len(want) > 0 && want[0][0] == '#' {
			want = nil
		}
		got := scanAll(line+"\n", awk)[0]
		for at := range got {
			got[at] = strings.TrimLeft(got[at], " \t")
		}
		if !slices.Equal(got, want) {
			t.Fatalf("got %q, want %q", got, want)
		}
	})
}

// A reader takes a record as soon as Scan knows it, so more text must never change it.
func TestAKnownRecordStaysAsItIs(t *testing.T) {
	dialects := []Dialect{{}, commas, keyCommas, awk, {Separator: Blanks, Verbatim: true}, {Separator: '¦', Given: true}, {Verbatim: true}}
	rapid.Check(t, func(t *rapid.T) {
		text := []byte(rapid.StringOfN(rapid.RuneFrom([]rune("7 ,¦\r\n\"\"\\#\u00a0")), 1, 12, -1).Draw(t, "text"))
		for _, d := range dialects {
			var whole, early Record
			whole.Scan(text, d, true)
			for n := range len(text) {
				if early.Scan(text[:n+1], d, false) && (!bytes.Equal(early.Text, whole.Text) || !slices.EqualFunc(early.Fields, whole.Fields, bytes.Equal)) {
					t.Fatalf("in %+v, %d bytes gave %q, and all gave %q", d, n+1, early.Fields, whole.Fields)
				}
			}
		}
	})
}

func TestEachStartMakesAFooter(t *testing.T) {
	for _, start := range slices.Concat(timings, closings, []string{"Name: id, dtype: "}) {
		if r := (Record{Body: []byte(start + "1.5")}); !r.Blank() {
			t.Errorf("%q is no footer", r.Body)
		}
	}
}

func TestBlank(t *testing.T) {
	for want, lines := range map[bool][]string{
		true:  {"", " ,;", "::", "# 7", "+----+---+", "└──┘", "(2 rows)", "2 rows in set (0.00 sec)", "Time: 1.5 ms", "```csv"},
		false: {"7", "-7", "a::", "2 rows", "(7)", "Time: noon", "│ 7 │", "(40 rows, 10 shown)"},
	} {
		for _, line := range lines {
			var r Record
			if r.Scan([]byte(line), Dialect{Separator: ':'}, true); r.Blank() != want {
				t.Errorf("%q: blank is %v", line, !want)
			}
		}
	}
}
