package input

import (
	"bytes"
	"compress/gzip"
	"encoding/csv"
	"encoding/json"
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
	options.Keys, options.SkipInvalid, options.Account = true, skipInvalid, new(Account)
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
	o.notes += strings.Join(options.Account.Report(), "\n")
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
		{"id | n\na | 1\n(1 row)\nb | 2\n", "id", "column 1 is in doubt"},
		{"GET /x,a\nGET /y\nGET /z,b\n", "2", "may not be what divides them"},
		{`{"id":"a"}` + "\n" + `{"n":1}` + "\n" + `{"id":"b"}`, "id", `line 2: "{\"n\":1}" has no "id"`},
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

func TestWhatCannotBeSkipped(t *testing.T) {
	long := strings.Repeat("x", maxKeyRecord+2*MaxRecord)
	for _, c := range []struct{ text, column, want string }{
		{"a,b\n", "id", `line 1: the header "a,b" has no column "id"`},
		{"id,id\n", "id", "twice"},
		{"n,user id\n1,a b\n", "id", `has no column "id"`},
		{"id,n\na,1\nn,x,id\n2,3,b\n", "id", `line 3: "n,x,id" looks like the header`},
		{"1,5;2\n", "1", "could be divided by ',' or by ';'"},
		{"[{\"id\":1},\n{\"id\"", "id", "line 2: this is not valid JSON"},
		{"a\n" + long, "", "line 2: this line or record has more than 16 MiB"},
		{`[{"id":"` + long + long + `"}]`, "id", "more than 16 MiB"},
		{"CDFILE\x03\x00\x00", "", "set file"},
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
		{"# c\nid,n\na,1\n\nid,n\n#\n# b,2\n\"b\nc\"", "id", "id,n\na,1\n# b,2\n\"b\nc\"\n", "in: skipped the comment lines, 2 in all"},
		{"word\n# a\nword\n", "word", "word\n# a\n", `in: skipped the repeats of the header "word", 1 in all`},
		{"Ann Lee, a\n", "2", "Ann Lee, a\n", `in: dividing the rows at ' ', so the first key is "Lee,"; if that is wrong, ` + ""},
		{"May 12:00,123 a\n", "2", "May 12:00,123 a\n", `in: dividing the rows at ',', so the first key is "123 a"; if that is wrong, ` + ""},
		{"a,Ann Lee\n", "2", "a,Ann Lee\n", ""},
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
		for _, column := range []string{"", "1", "2", "id"} {
			got := eachWay(text, column, true)
			if !slices.Equal(got[0].items, got[1].items) || got[0].printed != got[1].printed || (got[0].err == nil) != (got[1].err == nil) {
				t.Errorf("column %q: %+v whole, but %+v in pieces", column, got[0], got[1])
			}
		}
	})
}
