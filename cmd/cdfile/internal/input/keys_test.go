package input

import (
	"bytes"
	"compress/gzip"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/mmapcd"
)

// A keysRead is all that Read gives.
type keysRead struct {
	items   []Item
	printed string
	notes   string
	skipped uint64
	err     error
}

// readKeys takes a column such as "id", or "2 -d :" with a separator.
func readKeys(source io.Reader, column string, skipInvalid bool) (o keysRead) {
	options := Options{Name: "in", KeepText: true, Note: func(note string) { o.notes += note }}
	options.Keys, options.CanSkip, options.SkipInvalid, options.Account = true, true, skipInvalid, new(Account)
	column, separator, hasSeparator := strings.Cut(column, " -d ")
	if hasSeparator {
		options.Separator, _ = advice.ParseSeparator(separator)
	}
	if column != "" {
		options.Column, _ = advice.ParseColumn(column)
	}
	o.skipped, o.err = Read(source, options, func(b *Batch) (*Batch, error) {
		o.items = append(o.items, b.Items...)
		o.printed += string(b.Header) + string(b.Text)
		return b, nil
	})
	o.notes += strings.Join(options.Account.Report(options.Universe), "\n")
	return o
}

// eachWay reads text whole and then a byte at a time, as a slow pipe gives it.
func eachWay(text, column string, skipInvalid bool) []keysRead {
	return []keysRead{
		readKeys(strings.NewReader(text), column, skipInvalid),
		readKeys(iotest.OneByteReader(strings.NewReader(text)), column, skipInvalid),
	}
}

func itemsOf(keys ...string) (items []Item) {
	for _, key := range keys {
		x := mmapcd.Fingerprint(key)
		items = append(items, Item{Lo: x, Hi: x})
	}
	return items
}

func TestKeys(t *testing.T) {
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("naïve\r\nb\r\n")
	for _, c := range []struct {
		text, column string
		want         []string
	}{
		{"", "", nil},
		{"", "id", nil},
		{"a\n\n# b\n c \n007\n\"q\"\nid,x\n{\"a\":1}\ncaf\xe9", "", []string{"a", "", "# b", " c ", "007", `"q"`, "id,x", `{"a":1}`, "caf\xe9"}},
		{"\ufeffa\r\nb\n\ufeffc\r", "", []string{"a", "b", "c"}},
		{"a\rb\r", "", []string{"a", "b"}},
		{"10%\r20%\nb\n", "", []string{"10%\r20%", "b"}},
		{strings.Repeat("x", 1<<16-2) + "\ra\rb\nc\r\nd\n", "", []string{strings.Repeat("x", 1<<16-2), "a", "b", "c", "d"}},
		{wide, "", []string{"naïve", "b"}},

		{"id,n\na,1\n\nb\n", "1", []string{"id", "a", "b"}},
		{"n,ID\r\n1,a\r\nn,ID\r\n2, b \r\n3,c,\r\n", "id", []string{"a", " b ", "c"}},
		{"id,n\ra,\"1\n2\"\rb,3\r", "id", []string{"a", "b"}},
		{"\"1\",\"a\"\r\"2\",\"b\"\r\n", "2", []string{"a", "b"}},
		{"n,id\r\r\n1,a\r\r\n2,\"b\"\r\r\n", "id", []string{"a", "b"}},
		{"n,id\n1\r2,a\n", "id", []string{"a"}},
		{"id,kind\na,id\nid,b\n", "id", []string{"a", "id"}},
		{"ID,id\na,b\n", "id", []string{"b"}},
		{"n,\"the id\"\n1,\"a,\"\"b\"\"\"\n\"2\r\n\",\"c\r\nd\"\n3,5\"", "the id", []string{`a,"b"`, "c\nd", `5"`}},
		{"# made today\ntag,n\n#ff0000,1\n12#3,2\n", "tag", []string{"#ff0000", "12#3"}},
		{"url\nhttp://x/?a,b c\n\"d,e\"\n", "url", []string{"http://x/?a,b c", "d,e"}},
		{"n;id\n1,5;a\n", "id", []string{"a"}},
		{"n, id\n1, \"a\" \n2,  b\n", "id", []string{"a", "b"}},
		{"n   id\n1   a\n", "id", []string{"a"}},
		{"\"open\ta,b\n2\tc d\n", "2", []string{"a,b", "c d"}},
		{"1;a;2,5\n", "2", []string{"a"}},
		{"a|b\n", "2", []string{"b"}},
		{"John Smith,a\nJane,b\n", "2", []string{"a", "b"}},
		{"a,Mozilla (X11; Linux)\n", "2", []string{"Mozilla (X11; Linux)"}},
		{"1.2.3.4 - \"GET /a,b;c\" 200\n5.6.7.8 - \"\\\" x\"\n", "3", []string{"GET /a,b;c", `" x`}},
		{"Dec  1 host: hello, you \n", "2", []string{"1"}},
		{"[INFO] a\n", "2", []string{"a"}},
		{"[12] a\n", "2", []string{"a"}},
		{"{6B29FC40-CA47},1\n", "1", []string{"{6B29FC40-CA47}"}},

		{`{"id":" a\n\u00e9\ud83d\ude00"}` + "\r\n\n" + `{"id":-1.50}` + "\n" + `{"x":{"id":2},"id":true}`, "id", []string{" a\né😀", "-1.50", "true"}},
		{"{\"id\":\"\xe9\\t\xe8\"}\n{\"id\":\"\xe9\"}\n", "id", []string{"\xe9\t\xe8", "\xe9"}},
		{`[{"u":{"id":"a"}},` + "\n" + `{"u":{"id":["b","c"]}}]`, "u.id", []string{"a", "b", "c"}},
		{"{\n \"id\": \"a\"\n}\n{\n \"id\": \"b\"\n}\n", "id", []string{"a", "b"}},
		{`["a",1]` + "\n" + `["b",2]`, "1", []string{"a", "b"}},
		{`[1,"a"]`, "2", []string{"a"}},
		{`[["a",1],["b",2]]`, "1", []string{"a", "b"}},
		{`{"items":[{"id":"a"},{"id":"b"}]}`, ".items[].id", []string{"a", "b"}},
		{`{"id":"NaN","x":NaN}` + "\n" + `{"x":-Infinity,"id":"b"}`, "id", []string{"NaN", "b"}},
		{`["a","b"]`, ".", []string{"a", "b"}},
		{"[]", "id", nil},
		{`["a",["x"]]` + "\n" + `["b",[]]`, "1", []string{"a", "b"}},
		{`{"id":{"0":"a","1":"b"}}`, "id", []string{"a", "b"}},

		// The separator is given.
		{"5BAA:1200\r\n\"7C:4A\":7\r\n", "1 -d :", []string{"5BAA", "7C:4A"}},
		{"a,b\tc d\n", "1 -d ,", []string{"a"}},
		{"a→b\n", "2 -d →", []string{"b"}},
		{"{\"a\":1}\tb\n", "1 -d tab", []string{`{"a":1}`}},
		{"####\n0.0.0.0 a\t# why\n#0.0.0.0 x\n\n  ::1\tb\n0.0.0.0   c\t\n", "2 -d space", []string{"a", "b", "c"}},
		{"x \"GET /a b\" 200\n", "2 -d space", []string{`"GET`}},
		{"n id note\n1 a some words\n", "id -d space", []string{"a"}},

		// A key has several parts.
		{"a,n,b\nx,1,y\nxy,2,\n", "b,a", []string{"y\x1fx", "\x1fxy"}},
		{"x y z\n", "3,1,3", []string{"z\x1fx\x1fz"}},
		{"a;b\nx;y\n", "2,a", []string{"y\x1fx"}},
		{`{"e":{"id":7},"s":"x"}` + "\n" + `{"s":"","e":{"id":"7"}}`, "s,e.id", []string{"x\x1f7", "\x1f7"}},
		{`["x","y"]`, "2,1", []string{"y\x1fx"}},

		// Whatever looks like decoration is a key if it fills the column.
		{"id,n\n;,\n(2 rows),\n,\n", "id", []string{";", "(2 rows)"}},
		{"---\n(2 rows)\nsep=;x\n", "1 -d tab", []string{"---", "(2 rows)", "sep=;x"}},
		{"│ id │\n│ a │\n│ b │\n└────┘\n", "id", []string{"a", "b"}},
		{"#Fields: n id\n1 id\n#Fields: id n\nb 2\n", "id", []string{"id", "b"}},
		{"id,n\na,1\nID,N\nb,4\nn,x,id\n2,3,c\n", "id", []string{"a", "b", "c"}},
		{"email,phone,first,then\na,555,email,phone\n", "email", []string{"a"}},
		{"title,n\na,1\nEmpty set theory,1,\nTime: 1.5 hours\n-,--\n", "title", []string{"a", "Empty set theory", "Time: 1.5 hours", "-"}},
		{"#Fields: ip uri agent\n::1 /a (X;+Y;+Z)\n", "uri", []string{"/a"}},

		// A title has the column's name, or the first row has a line break.
		{"Orders by id\n\nid city n\na NY 1\n", "id", []string{"a"}},
		{"User report\nuser age\nann 1\n", "user", []string{"ann"}},
		{"Email,,\nemail,name,n\na,A,1\n", "email", []string{"a"}},
		{"id,\"note\n(free)\"\ra,1\rb,2\r", "id", []string{"a", "b"}},
		{"1,\"x\ny\",a\r2,z,b\r", "3", []string{"a", "b"}},
	} {
		for _, got := range eachWay(c.text, c.column, false) {
			if got.err != nil || !slices.Equal(got.items, itemsOf(c.want...)) {
				t.Errorf("%q with column %q: got %d keys and error %v, want %q", c.text, c.column, len(got.items), got.err, c.want)
			}
		}
	}
}

func TestBadLines(t *testing.T) {
	// Each has the key a above the bad line, and b below it.
	for _, c := range []struct{ text, column, want string }{
		{"1,a\n2,\n3,b\n", "2", `line 2: "2," has an empty key`},
		{"\"1\n\",a\n2,\"\"\n3,b\n", "2", "line 3: "},
		{"1,a\n2\n3,b\n", "2", "has no column 2"},
		{"1,a\n2,\"cut\n3,b\n", "2", "stray quote"},
		{"n,id\n1,a\n2,5,x\n3,b\n", "id", "column 2 is in doubt"},
		{"n id x\n1 a y\n2 y\n3 b y\n", "id", "column 2 is in doubt"},
		{"id | n\na | 1\nx\nb | 2\n", "id", "column 1 is in doubt"},
		{"n  id     m\n1  a      x\n2  c d    y\n3  b      z\n", "id", "no single word"},
		{"id  n\n--- -\na   1\nc d 2\nb   3\n", "id", "no single word"},
		{"name    city\na       NY\nAnn R   LA\nb       NY\n", "name", "no single word"},
		{"1 a\n2\n3 b\n", "2 -d space", "has no column 2"},
		{"GET /x,a\nGET /y\nGET /z,b\n", "2", "may not be what divides them"},
		{`{"id":"a"}` + "\n" + `{"n":1}` + "\n" + `{"id":"b"}`, "id", `line 2: the record has no "id"`},
		{`{"id":"a"}` + "\n" + `{"id":"x"` + "\n" + `{"id":"b"}`, "id", "not valid JSON"},
		{`{"id":"a"}` + "\n" + `{"id":"x"}{"id":"y"}` + "\n" + `{"id":"b"}`, "id", "goes on after"},
		{"[{\"id\":\n\"a\"},\n{\"id\":null},{\"id\":\"b\"}]", "id", `line 3: "{\"id\":null}" has an empty key`},
		{`{"id":"a"}` + "\n" + `{"id":NaN}` + "\n" + `{"id":"b"}`, "id", "empty key"},
		{`[{"id":"a"},{"id":["x",""]},{"id":"b"}]`, "id", "empty key"},
		{`[{"id":"a"},{"id":{"x":1}},{"id":"b"}]`, "id", "has an object"},
		{`[{"id":"a"},{"id":"x","id":"y"},{"id":"b"}]`, "id", "twice"},
		{`[{"id":"a"},{"id":"\ud800"},{"id":"b"}]`, "id", "surrogate"},
	} {
		for _, got := range eachWay(c.text, c.column, false) {
			if got.err == nil || !strings.Contains(got.err.Error(), c.want) || !slices.Equal(got.items, itemsOf("a")) {
				t.Errorf("%q: got %d keys and error %v, want %q", c.text, len(got.items), got.err, c.want)
			}
		}
		for _, got := range eachWay(c.text, c.column, true) {
			if got.err != nil || got.skipped != 1 || !slices.Equal(got.items, itemsOf("a", "b")) {
				t.Errorf("%q, skipping: got %d keys, %d skipped, and error %v", c.text, len(got.items), got.skipped, got.err)
			}
		}
	}
}

func TestBadParts(t *testing.T) {
	for text, want := range map[string]string{
		"a,b,c\n,,1\n":            "has an empty key",
		"a,b\nx\x1fy,z\n":         "0x1F",
		"a,b\nx\ny,z\n":           "has no column 2",
		`{"a":"x"}`:               `has no "b"`,
		`{"a":"x","b":null}`:      "has an empty key",
		`{"a":"x","b":["y","z"]}`: `has "b" in an array`,
	} {
		if got := readKeys(strings.NewReader(text), "a,b", false); got.err == nil || !strings.Contains(got.err.Error(), want) || got.items != nil {
			t.Errorf("%q: got %d keys and error %v, want %q", text, len(got.items), got.err, want)
		}
	}
}

func TestABadFirstLineOfJSONIsSkipped(t *testing.T) {
	for _, first := range []string{`{"id":"a","v":`, `{"id":"a",`, `{"id":"a`, `{"id":["a",`, `d":"a"}`, "[INFO] started", "Picked up options"} {
		for _, rest := range [][]string{{"7"}, {"7", "8"}} {
			text := first + "\n" + `{"id":` + strings.Join(rest, "}\n"+`{"id":`) + "}\n"
			for _, got := range eachWay(text, "id", true) {
				if got.err != nil || got.skipped != 1 || !slices.Equal(got.items, itemsOf(rest...)) {
					t.Errorf("%q: got %d keys, %d skipped, and error %v", text, len(got.items), got.skipped, got.err)
				}
			}
			if got := read(t, text, "column=id skip"); got.err != "" || got.skipped != 1 || got.items != strings.Join(rest, " ") {
				t.Errorf("%q as numbers: got %+v", text, got)
			}
		}
	}
}

func TestLongKeys(t *testing.T) {
	long := strings.Repeat("x", 3*MaxRecord)
	for column, text := range map[string]string{"": long + "\nb\n", "2": "1," + long + "\n2,b\n", "id": `{"id":"` + long + `"}` + "\n" + `{"id":"b"}` + "\n"} {
		if got := readKeys(strings.NewReader(text), column, false); got.err != nil || got.printed != text || !slices.Equal(got.items, itemsOf(long, "b")) {
			t.Errorf("column %q: got %d keys and error %v", column, len(got.items), got.err)
		}
	}
}

// tableForms write a table with the columns name, id and note as programs do. In a row, %[1]s is the
// name and %[2]s the ID.
var tableForms = []struct{ top, row, bottom string }{
	{"name,id,note\n", "%s,%s,x\n", ""},
	{"Orders of March\n\n\"name\",\"id\",\"note\"\r\n", "\"%s\",\"%s\",\"a, \"\"b\"\"\r\nc\"\r\n", ",,\r\n,,\r\n"},
	{"sep=;\r\nname;id;note\r\n", "%s;%s;1,5\r\n", ";;\r\n"},
	{"# made today\nname\tid\tnote\r", "%s\t%s\ta b\r", "\t\t\r"},
	{"name, id, note\n", "%s, %s, x\nname, id, note\n", ""},
	{"# name,id,note\n", "%s,%s,x\n", ""},
	{"#Software: IIS 10\n#Fields: name id note\n", "%s %s -\n", "#Date: today\n"},
	{"#separator \\x09\n#fields\tname\tid\tnote\n#types\tstring\tcount\tstring\n", "%s\t%s\t-\n", "#close\ttoday\n"},
	{" name |   id   | note\n------+--------+------\n", " %-4s | %6s | x\n", "(2 rows)\n\nTime: 0.4 ms\n"},
	{"   id\n--------\n", " %6[2]s\n", "(2 rows)\n\n"},
	{"+------+--------+\n| name | id     |\n+------+--------+\n", "| %-4s | %6s |\n", "+------+--------+\n2 rows in set (0.00 sec)\n"},
	{"```\n| name | id |\n|---|---:|\n", "| %s | %s |\n", "```\n"},
	{"┌─────────┬────────┐\n│  name   │   id   │\n│ varchar │ int32  │\n├─────────┼────────┤\n", "│ %-7s │ %6s │\n", "└─────────┴────────┘\n"},
	{"name     id      note\n-------- ------- ----\n", "%-4s Lee %7s x\n", "\n(2 rows affected)\n"},
	{"   name      id\n", "0  %4s  %6s\n", "\n[2 rows x 2 columns]\n"},
	{"NAME   ID       NOTE\n", "%-4s   %-6s   up 2 hours\n", ""},
	{"\"name\" \"id\"\n", "\"1\" \"%s\" %s\n", ""},
}

func TestATableOfNumbersGivesAsManyKeysAsElements(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		ids := rapid.SliceOfN(rapid.StringMatching(`[1-9]\d{0,5}`), 1, 6).Draw(r, "IDs")
		name := rapid.SampledFrom([]string{"ada", "bo", "x"}).Draw(r, "name")
		for _, form := range tableForms {
			text := form.top
			for _, id := range ids {
				text += fmt.Sprintf(form.row, name, id)
			}
			text += form.bottom
			elements, keys := readAll(t, strings.NewReader(text), optionsFor(t, "column=id")), readKeys(strings.NewReader(text), "id", false)
			if elements.err != "" || elements.items != strings.Join(ids, " ") {
				r.Fatalf("%q gave the elements %+v", text, elements)
			}
			if keys.err != nil || !slices.Equal(keys.items, itemsOf(ids...)) || keys.printed != elements.text {
				r.Fatalf("%q gave %d keys, the text %q and error %v", text, len(keys.items), keys.printed, keys.err)
			}
		}
	})
}

func TestWhatCannotBeSkipped(t *testing.T) {
	long := strings.Repeat("x", maxKeyRecord+2*MaxRecord)
	for _, c := range []struct{ text, column, want string }{
		{"a,b\n", "id", `line 1: no column is named "id" in "a,b"`},
		{"id,id\n", "id", "both named"},
		{"n,user id\n1,a b\n", "id", `no column is named "id"`},
		{"n:id\n1:a\n", "id", "pass --separator :"},
		{"a,b\n1,2\n", "a,c", `no column is named "c"`},
		{"user,role,action\nbo,user,action\n", "user", "may be the header"},
		{"id\tname\n1\ta\tAnn\n2\tb\tBo\n", "id", "pass --column 2"},
		{"1,5;2\n", "1", "at commas or at semicolons; say which with --separator"},
		{"[{\"id\":1},\n{\"id\"", "id", "line 2: the JSON ends unexpectedly"},
		{"a\n" + long, "", "more than 16 MiB"},
		{`[{"id":"` + long + long + `"}]`, "id", "more than 16 MiB"},
		{"CDFILE\x03\x00\x00", "", "set file"},
		{"CDFILE\x04\x00\x00", "", "set file"},
	} {
		got := readKeys(strings.NewReader(c.text), c.column, true)
		if got.err == nil || !strings.Contains(got.err.Error(), c.want) {
			t.Errorf("%.40q: got error %v, want %q", c.text, got.err, c.want)
		}
	}
}

func TestTextThatIsKept(t *testing.T) {
	for _, c := range []struct{ text, column, printed, notes string }{
		{"a\r\n\nb", "", "a\r\n\nb\n", ""},
		{"# c\nid,n\na,1\n\nid,n\n#\n# b,2\n\"b\nc\"", "id", "id,n\na,1\n# b,2\n\"b\nc\"\n", `skipped 2 comment lines, such as "# c" (in, line 1)`},
		{"word\n# a\nword\n", "word", "word\n# a\n", `skipped 1 repeat of the header, "word" (in, line 3)`},
		{"word\na\n---\n", "word", "word\na\n", `skipped 1 line that looks like a rule or a footer, "---" (in, line 3)`},
		{"#id,n\na,1\n", "n", "#id,n\na,1\n", ""},
		{"#0 a\n1 b\n", "2", "#0 a\n1 b\n", `took 1 row that starts with # as data, "#0 a" (in, line 1); --separator space skips such rows`},
		{"id,n\na,1\nn,x,id\n2,3,b\n", "id", "id,n\na,1\nn,x,id\n2,3,b\n", `followed 1 further header with other columns, "n,x,id" (in, line 3)`},
		{"a \"b,c\"\n", "2", "a \"b,c\"\n", ""},
		{"[{\"id\":\n 1}, {\"id\": 2}]", "id", "{\"id\":1}\n{\"id\": 2}\n", ""},
	} {
		for _, got := range eachWay(c.text, c.column, false) {
			if got.printed != c.printed || got.notes != c.notes {
				t.Errorf("%q: got %q with the notes %q", c.text, got.printed, got.notes)
			}
		}
	}
}

func TestAFragmentIsNoKey(t *testing.T) {
	for column, text := range map[string]string{"": "a\nfragment", "2": "1,a\n2,fragment", "id": "{\"id\":\"a\"}\n{\"id\":1}", "u": `[{"u":"a"},{"u":1`} {
		var packed bytes.Buffer
		w := gzip.NewWriter(&packed)
		_, _ = w.Write([]byte(text + strings.Repeat(" ", 100)))
		_ = w.Flush() // and no end
		got := readKeys(&packed, column, true)
		if got.err == nil || got.err.Error() != "reading in: unexpected EOF" || !slices.Equal(got.items, itemsOf("a")) {
			t.Errorf("%q: got %d keys and error %v", text, len(got.items), got.err)
		}
	}
}

func TestTheSameKeyInCSVAndJSON(t *testing.T) {
	value := rapid.StringOfN(rapid.RuneFrom([]rune("a7 ,;|\t\n\"\\#{[é😀")), 1, 8, -1)
	rapid.Check(t, func(t *rapid.T) {
		var table, records bytes.Buffer
		w := csv.NewWriter(&table)
		w.Comma = rapid.SampledFrom([]rune(",;\t")).Draw(t, "separator")
		w.UseCRLF = rapid.Bool().Draw(t, "CRLF")
		_ = w.Write([]string{"n", "id", "note"})
		keys := rapid.SliceOfN(value, 1, 5).Draw(t, "keys")
		for _, key := range keys {
			note := value.Draw(t, "note")
			_ = w.Write([]string{"# 1", key, note})
			_ = json.NewEncoder(&records).Encode(map[string]string{"id": key, "note": note})
		}
		w.Flush()
		for _, text := range []string{table.String(), records.String()} {
			for _, got := range eachWay(text, "id", false) {
				if got.err != nil || got.printed != text || !slices.Equal(got.items, itemsOf(keys...)) {
					t.Fatalf("%q: got %d keys, the text %q and error %v", text, len(got.items), got.printed, got.err)
				}
			}
		}
	})
}

// FuzzKeys checks that no text panics, and that how it arrives changes nothing.
func FuzzKeys(f *testing.F) {
	for _, text := range []string{"a\r\nb", "id, n\n\"a\nb\" , 1", "a \"b\\\" c\"", `[{"id":["\u00e9"]}]`, "{\"id\":1}\n"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if strings.ContainsFunc(text, func(r rune) bool { return r < '\t' }) {
			t.Skip("how much of the start is searched for binary data depends on the first read")
		}
		for _, column := range []string{"", "1", "2", "id", "id,2", "2 -d space"} {
			got := eachWay(text, column, true)
			if !slices.Equal(got[0].items, got[1].items) || got[0].printed != got[1].printed || (got[0].err == nil) != (got[1].err == nil) {
				t.Errorf("column %q: %+v whole, but %+v in pieces", column, got[0], got[1])
			}
		}
	})
}
