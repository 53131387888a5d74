package input

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode"

	utf "golang.org/x/text/encoding/unicode"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/mmapcd"
)

var (
	numbers   = item.Syntax{Universe: mmapcd.Universe{First: 1, Last: 1 << 50}, Bounded: true}
	addresses = item.Syntax{Universe: mmapcd.Universe{Last: 1<<32 - 1, IPv4: true}, Bounded: true}
)

// optionsFor reads a list such as "ipv4 column=2 thousands=, skip".
func optionsFor(t testing.TB, flags string) Options {
	options := Options{Flags: advice.Flags{Syntax: numbers}, Name: "in", KeepText: true, CanSkip: true}
	for _, flag := range strings.Fields(flags) {
		switch name, value, _ := strings.Cut(flag, "="); name {
		case "ipv4":
			options.Syntax = addresses
		case "ip":
			options.Universe = mmapcd.IPUniverse()
		case "widen":
			options.Widen = true
		case "uint64":
			options.Universe = mmapcd.Universe{Last: 1<<64 - 1}
		case "lookup":
			options.Bounded, options.PassIPv6 = false, true
		case "anywhere":
			options.Anywhere = true
		case "through", "size", "prefix":
			column, _ := advice.ParseColumn(value)
			options.Span = advice.Span{Role: item.Role(name), Column: column}
		case "separator":
			options.Separator, _ = advice.ParseSeparator(value)
		case "skip":
			options.SkipInvalid = true
		case "skip-ipv6":
			options.SkipIPv6 = true
		case "replace":
			options.Replacing = true
		case "thousands":
			options.Thousands = (value + " ")[0]
		case "column":
			var err error
			options.Column, err = advice.ParseColumn(value)
			if err != nil {
				t.Fatal(err)
			}
		}
	}
	return options
}

type result struct {
	items, text string
	notes       string // a line each
	skipped     uint64
	err         string
}

func readAll(t testing.TB, source io.Reader, options Options) (got result) {
	options.Account = new(Account)
	options.Note = func(note string) { got.notes += note + "\n" }
	var items, text []byte
	use := func(b *Batch) {
		if end := (LineEnd{int32(len(b.Items)), int32(len(b.Text))}); options.KeepText && end != (LineEnd{}) && b.Lines[len(b.Lines)-1] != end {
			t.Fatalf("%d items, but lines %v in %q", len(b.Items), b.Lines, b.Text)
		}
		for _, parsed := range b.Items {
			items = options.Universe.Append(append(items, ' '), parsed.Lo)
			if parsed.Hi != parsed.Lo {
				items = options.Universe.Append(append(items, '-'), parsed.Hi)
			}
		}
		text = append(append(text, b.Header...), b.Text...)
		clear(b.Text)
	}
	// As in filter, a batch is used and overwritten while the reading goes on.
	held := new(Batch)
	skipped, err := Read(source, options, func(b *Batch) (*Batch, error) {
		use(held)
		held, b = b, held
		return b, nil
	})
	use(held)
	for _, line := range options.Account.Report(options.Universe) {
		options.Note(line)
	}
	got.items, got.text, got.skipped = strings.TrimSpace(string(items)), string(text), skipped
	if err != nil {
		got.err = err.Error()
	}
	return got
}

// read also checks that it does not matter how the input is cut into reads.
func read(t *testing.T, input, flags string) result {
	t.Helper()
	whole := readAll(t, strings.NewReader(input), optionsFor(t, flags))
	if trickled := readAll(t, iotest.OneByteReader(strings.NewReader(input)), optionsFor(t, flags)); trickled != whole {
		t.Errorf("%.80q: %.200v at once, but %.200v a byte at a time", input, fmt.Sprint(whole), fmt.Sprint(trickled))
	}
	bare := optionsFor(t, flags)
	bare.KeepText, bare.Stored = false, true
	if got := readAll(t, strings.NewReader(input), bare); whole.err == "" && whole.skipped == 0 && (got.items != whole.items || got.err != "") {
		t.Errorf("%.80q: %.200q with its text, but %.200v without", input, whole.items, fmt.Sprint(got))
	}
	return whole
}

func utf16(text string, order utf.Endianness, mark utf.BOMPolicy) string {
	encoded, _ := utf.UTF16(order, mark).NewEncoder().String(text)
	return encoded
}

func gzipped(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return packed.String()
}

func TestSameAsACleanFile(t *testing.T) {
	const clean = "7\n12\n31\n"
	for _, c := range []struct {
		input, flags string
		notes        int
	}{
		{input: clean},
		{input: "\ufeff" + clean},
		{input: utf16(clean, utf.LittleEndian, utf.UseBOM)},
		{input: utf16(clean, utf.BigEndian, utf.UseBOM)},
		{input: utf16(clean, utf.LittleEndian, utf.IgnoreBOM)},
		{input: utf16(clean, utf.BigEndian, utf.IgnoreBOM)},
		{input: gzipped(clean)},
		{input: gzipped("7\n") + gzipped("12\n31\n")},
		{input: gzipped(utf16("id\r\n7\r\n12\r\n31", utf.LittleEndian, utf.UseBOM)), notes: 1},
		{input: "7,M\xfcller\n12,Jos\xe9\n31,\x8e\xa0\n", notes: 1},
		{input: "7\r\n12\r\n31\r\n"},
		{input: "7\r12\r31\r"},
		{input: "7\n12\n31"},
		{input: "\n\n7\n \n12\n,,\n31\n\n\x1a"},
		{input: "# a, 1, 2\n7 # seven, 8\n  # more\n12#x\n31\n"},
		{input: "7,a # note\n12, # 5, 6\n31,#ff0000\n", notes: 1},
		{input: " 7\t\n\u00a012\u00a0\n\xa031 \n"},
		{input: "\"7\"\n'12'\n=\"31\"\n"},
		{input: "7,\n12;\n31\t\n"},
		{input: "007\n12.0\n0x1F\n"},
		{input: "+7\n12.00\n3_1\n"},
		{input: "7,12,31"},
		{input: "7, 12, 31,\n"},
		{input: "7;12;31\n\n# end\n"},
		{input: "7 12\t31 # three\n"},
		{input: "7,12 31\n"},
		{input: `"7","12","31"`},
		{input: "ids\n7,12,31\n", notes: 1},
		{input: "id\n7\n12\n31\n", notes: 1},
		{input: "User ID\n7\n12\nUser ID\n31\n", notes: 1},
		{input: "Report 2024\n\nid\n7\n12\n31\n", notes: 2},
		{input: "2024 report\nid\n7\n12\n31\n", notes: 2},
		{input: "Year,2024\nid,name\n7,a\n12,b\n31,c\n", notes: 2},
		{input: "Export,,\n,,\nname,id,when\na,7,2024-01-15\nb,12,2024-01-16\nc,31,2024-01-17\n", notes: 2},
		{input: "sep=;\nname;id\na,5;7\nb,6;12\nc;31\n", notes: 2},
		{input: "name\tid\nJo 5\t7\nAl 6\t12\nEd 7\t31\n", notes: 1},
		{input: "price;id\n1,5;7\n2,5;12,0\n3,5;31\n", notes: 1},
		{input: "7,1984\n12,Emma\n31,Dune\n", notes: 1},
		{input: "7 apples\n12 pears\n31 figs\n", notes: 1},
		{input: "1,7\n2,12\n3,31\n", flags: "column=2"},
		{input: "7,250\n12,300\n31,400\n", flags: "column=1"},
		{input: "7\n12,x\n31\n", flags: "column=1"},
		{input: "Qty,ID\n1,7\n2,12\n3,31\n", flags: "column=id"},
		{input: "Qty;Größe\n1;7\n2;12\n3;31\n", flags: "column=GRÖßE"},
		{input: "id\n7\n12\n31\n", flags: "column=Id"},
		{input: "a,b\n7,12\n31\n", flags: "column=all", notes: 1},
		{input: "\"Doe, 5\",7\n\"say \"\"1,2\"\"\",12\n\"two\n9,9\nlines\",31\n", flags: "column=2"},
		{input: "7,\"big\" box\n12,5\" nail\n31,\"open\n", notes: 1},
		{input: "7,\"4;5;6\"\n12,\"7|8|9\"\n31,\"1;2;3\"\n", notes: 1},
		{input: "7|\"Big deal\n12|b\n31|disk 5\"\n", notes: 1},
		{input: " id | name \n----+------\n  7 | a\n 12 | b\n 31 | c\n(3 rows)\n", notes: 1},
		{input: "#qty,id\n1,7\n2,12\n3,31\n", flags: "column=id"},
		{input: "colour,id\nred,7\n#f00,9\n#0f0,8\nblue,12\ntan,31\n", notes: 2},
		{input: "allow 7;\nallow 12;\nallow 31;\n", notes: 1},
		{input: "7,0;12,0;31,0\n"},
		{input: "Flat #4,7\nb,12\nc,31\n", notes: 1},
	} {
		if got := read(t, c.input, c.flags); got.items != "7 12 31" || got.err != "" || strings.Count(got.notes, "\n") != c.notes {
			t.Errorf("%q %s: got %+v", c.input, c.flags, got)
		}
	}
}

func TestOtherItems(t *testing.T) {
	for _, c := range [][3]string{
		{"", "", ""},
		{"# nothing\n\n", "", ""},
		{"id,name\n", "column=id", ""},
		{"Export\nwho,when\n", "", ""},
		{"user_id\n", "", ""},
		{"5,3.5E+00\n6,1.025E+01\n7,1E-03\n", "", "5 6 7"},
		{"{1,2,3}\n", "", "1 2 3"},
		{"[1,2,3]\n", "column=all", "1 2 3"},
		{`["1.2.3.4", "5.6.7.8", "9.9.9.9"]`, "ipv4", "1.2.3.4 5.6.7.8 9.9.9.9"},
		{`{"id":17,"n":"a"}`, "", "17"},
		{"5-9\n20 - 30\n40–50\n", "", "5-9 20-30 40-50"},
		{"5 - 9, 20\n", "", "5-9 20"},
		{"100 200 300\n", "", "100 200 300"},
		{"100,200,300,400,500,600,700,800\n", "", "100 200 300 400 500 600 700 800"},
		{"1,234,567\n", "column=all", "1 234 567"},
		{"1,234,567\n", "thousands=,", "1234567"},
		{"1,234\n5\n1.000\n", "thousands=,", "1234 5 1"},
		{"1 234;5 678\n", "thousands=", "1234 5678"},
		{"id,qty\n17,250\n", "column=all thousands=,", "17 250"},
		{"17,alice,2024-01-15 10:00,3.5\n", "", "17"},
		{"1,234; 5,678\n", "thousands=,", "1234 5678"},
		{"1.000\n2.500.000\n", "thousands=.", "1000 2500000"},
		{"1 000\n2\u00a0500\n", "thousands=", "1000 2500"},
		{"\"1,234\",a\n5,b\n", "thousands=,", "1234 5"},
		{"203.0.113.9\t4\n", "ipv4", "203.0.113.9"},
		{"4,203.0.113.9\n5,10.0.0.0/30\n", "ipv4", "203.0.113.9 10.0.0.0-10.0.0.3"},
		{"1.1.1.1-1.1.1.9, 2.2.2.2\n", "ipv4", "1.1.1.1-1.1.1.9 2.2.2.2"},
		{"1.2.3.4 - - [10/Oct/2025:13:55:36 +0000] \"GET /a,b HTTP/1.1\" 200 23\n5.6.7.8 - jo [x] \"-\" 404 0\n", "ipv4", "1.2.3.4 5.6.7.8"},
	} {
		if got := read(t, c[0], c[1]); got.items != c[2] || got.err != "" {
			t.Errorf("%q %s: got %+v, want %s", c[0], c[1], got, c[2])
		}
	}
}

func TestRefusals(t *testing.T) {
	many := strings.Repeat("5\n", 150)
	for _, c := range []struct {
		input, flags string
		line         int
		want         string
	}{
		{"12x4\n5\n", "", 1, `"12x4" is not a number`},
		{"x124\n5\n", "", 1, `"x124" is not a number`},
		{"12x4,5\n", "", 1, `"12x4" is not a number`},
		{"17 apples\n5\n6\n", "", 1, "--column 1"},
		{"hello\n", "", 1, `"hello" is not a number`},
		{"no way\nnot here\n", "", 1, "no column has an element"},
		{"1\n2\nTotal\n3\n", "", 3, `"Total"`},
		{"10,4|5\n20,7|8\n", "", 1, "--separator"},
		{"ids: 10,20\n", "", 1, `"ids:"`},
		{"10, O20\n", "", 1, `"O20"`},
		{"1.2.3.4,5.6.7\n", "ipv4", 1, `"5.6.7"`},
		{"name,a,b\nann,1,2\nbob,3,4\n", "column=all", 2, `"ann"`},
		{"Error: no such table, try again\n", "", 1, "is not a number"},
		{"name,id\nann,A17\nbob,B18\n", "", 1, "no column has an element"},
		{"key,name\nNULL,x\n1,a\n", "", 2, `"NULL"`},
		{"key,name\n,x\n1,a\n", "", 2, "missing"},
		{"id,name\nabc,x\n1,a\n", "", 2, `"abc"`},
		{"id parent qty\n10 5\n20 10 6\n", "column=parent", 2, "fewer fields"},
		{"1.2.3.4 - 1.2.3.9 a\n2.2.3.4 - 2.2.3.9 b\n", "ipv4 column=1", 1, "may hold a range"},
		{"id\n1 234\n2 345\n", "column=id", 2, "--thousands ' '"},
		{"id\n1,234\n5,678\n", "", 2, "--thousands ','"},
		{"1 234;5 678\n", "", 1, "--thousands ' '"},
		{"1,2,x,4\n", "", 1, `"x"`},
		{"1,234,567\n", "", 1, "--thousands ','"},
		{"1,234\n", "", 1, "--column all"},
		{"1,234.50\n", "", 1, "one number or several"},
		{"1,234 5,678\n", "", 1, "--thousands ','"},
		{"1,000-2,000\n", "", 1, "one number or several"},
		{"1 000 000\n", "", 1, "--thousands ' '"},
		{"1\u00a0234\n", "", 1, "--thousands ' '"},
		{"5\n6\n1,234\n", "", 3, "--thousands ','"},
		{many + "1,234\n", "column=1", 151, "--thousands ','"},
		{"id,name\n5,a\n\"1,234\",b\n", "", 3, "--thousands ','"},
		{"id,name\n5,a\n1,234,b\n", "column=id", 3, "more fields"},
		{"name,id\nDoe,5,7\n", "column=id", 2, "more fields"},
		{"1.000\n", "", 1, "--thousands ."},
		{"1.23457E+11\n", "", 1, "spreadsheet"},
		{"1,23457E+11\n", "", 1, "spreadsheet"},
		{"1.23457E+11,a\n2E+11,b\n", "", 1, "spreadsheet"},
		{"1.23457E+11,5\n2E+11,6\n", "", 1, "--column"},
		{"1.5\n", "", 1, "not a whole number"},
		{"1,5;2,5\n", "", 1, "not a whole number"},
		{"17,250\n18,300\n", "", 1, "--column NUMBER"},
		{"id,qty\n17,25\n", "", 2, `1 ("id"), 2 ("qty")`},
		{"1 2\n3 4\n", "", 1, "--column"},
		{many + "6,7\n", "", 151, "--column all"},
		{many + "6,0\n", "uint64", 151, "--column all"},
		{"a,b\n1,2\n", "column=c", 1, `no column is named "c"`},
		{"A,A\n1,2\n", "column=a", 1, "both named"},
		{"1,2\n3\n", "column=2", 2, "no column 2"},
		{"a,1\nb,2\n", "column=1", 1, `"a" is not a number`},
		{"5,a\n,b\n", "", 2, "missing"},
		{"\"a\nb\",5\nc,x\n", "", 3, `"x"`},
		{"5\r\n-3\r\n", "", 2, "negative"},
		{"-3\n", "", 1, "negative"},
		{"18446744073709551616\n", "", 1, "too large"},
		{"9-5\n", "", 1, "reversed"},
		{"0\n", "", 1, "cdfile create FILE 0-"},
		{"1.2.3.4\n", "", 1, "cdfile create FILE ipv4"},
		{"2001:db8::1\n1.2.3.4\n", "ipv4", 1, "IPv6"},
		{"010.1.1.1\n", "ipv4", 1, "octal"},
		{"1.2.3.256\n1.2.3.4\n", "ipv4", 1, "not an IPv4 address"},
		{"1.2.3\n1.2.3.4\n", "ipv4", 1, "not an IPv4 address"},
		{"17\n1.2.3.4\n", "ipv4", 1, "holds IPv4 addresses"},
		{"10.0.0.5/24\n", "ipv4", 1, "start of its block"},
		{"1.1.1.1,2.2.2.2\n3.3.3.3,4.4.4.4\n", "ipv4", 1, "--column"},
		{"5\n\x1b[2J\n", "", 2, `"\x1b[2J"`},
		{"\x00\x01\x02\x03", "", 1, "binary"},
		{":0\x00\x00\x01\x00\x00\x00", "", 1, "--format roaring'"},
		{";0\x00\x00\x01\x00\x00\x09", "", 1, "--format roaring'"},
		{"\x01\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00:0\x00\x00", "", 1, "--format roaring64"},
		{"CDFILE\x01\x00", "", 1, "cdfile union"},
		{"PK\x03\x04", "", 1, "CSV"},
	} {
		got := read(t, c.input, c.flags)
		if !strings.HasPrefix(got.err, fmt.Sprintf("in, line %d: ", c.line)) || !strings.Contains(got.err, c.want) {
			t.Errorf("%.60q %s: got %.100q and error %q, want line %d and %q", c.input, c.flags, got.items, got.err, c.line, c.want)
		}
	}
}

func TestBrokenStreamLosesNoDigits(t *testing.T) {
	packed := gzipped(strings.Repeat("12345\n", 1000))
	if got := read(t, packed[:len(packed)-10], ""); !strings.Contains(got.err, "unexpected EOF") {
		t.Errorf("a cut gzip file gives error %q", got.err)
	}
	got := readAll(t, io.MultiReader(strings.NewReader("1\n2\n3\n4\n5\n6\n7\n8\n12"), iotest.ErrReader(io.ErrClosedPipe)), optionsFor(t, ""))
	if got.items != "1 2 3 4 5 6 7 8" || !strings.Contains(got.err, io.ErrClosedPipe.Error()) {
		t.Errorf("got %+v", got)
	}
}

func TestSkipInvalid(t *testing.T) {
	for input, skipped := range map[string]uint64{
		"12x4\n7\n-1\n0\n8\n1,234\n":                 4,
		"7,a\nx,b\n8,c\n,d\n":                        2,
		"7, x, 8\n":                                  1,
		strings.Repeat("a1b2c3 x\n", 500) + "7\n8\n": 500,
	} {
		if got := read(t, input, "skip"); got.items != "7 8" || got.err != "" || got.skipped+uint64(strings.Count(got.notes, "skipped the")) != skipped {
			t.Errorf("%.40q: got %+v, want %d skipped", input, got, skipped)
		}
	}
}

func TestSkipInvalidTakesALineWholeOrNotAtAll(t *testing.T) {
	if got := read(t, "1,2\n4,x,y\n", "skip column=all"); got.items != "1 2" || got.text != "1,2\n" || got.skipped != 1 {
		t.Errorf("got %+v", got)
	}
}

func TestLongLineIsNotCutInsideAValue(t *testing.T) {
	for _, c := range [][3]string{{"123,456;", "thousands=,", "123456"}, {"123,456 ", "thousands=,", "123456"}, {"123 456,", "thousands=", "123456"}, {"10 - 25, ", "", "10-25"}, {"10 - 25,", "", "10-25"}} {
		for padding := range len(c[0]) { // so that the window ends at each place in a value
			got := readAll(t, strings.NewReader("Report 2024\nids\n"+strings.Repeat(" ", padding)+strings.Repeat(c[0], 140_000)), optionsFor(t, c[1]))
			if got.items+" " != strings.Repeat(c[2]+" ", 140_000) || got.err != "" {
				t.Errorf("%q after %d spaces: wrong items, error %q", c, padding, got.err)
			}
			if testing.Short() {
				break
			}
		}
	}
	if got := readAll(t, strings.NewReader(strings.Repeat("123,456;", 140_000)), optionsFor(t, "")); !strings.Contains(got.err, "--thousands") {
		t.Errorf("got error %q", got.err)
	}
}

func TestTextIsKeptAsItWas(t *testing.T) {
	for _, c := range [][3]string{
		{"# c\n007 # seven\r\n\n 8\n9", "", "007 # seven\r\n 8\n9\n"},
		{"Title\nname,id\r\n\"a,\n\xe9\",5\r\n", "", "name,id\r\n\"a,\n\xe9\",5\r\n"},
		{"1 2\n3\n", "column=all", "1 2\n3\n"},
		{"1, 2, 3\n", "", "1\n2\n3\n"},
	} {
		if got := read(t, c[0], c[1]); got.text != c[2] || got.err != "" {
			t.Errorf("%q: got %+v, want text %q", c[0], got, c[2])
		}
	}
}

func TestOneVeryLongLine(t *testing.T) {
	var values []string
	for x := range 700_000 {
		values = append(values, fmt.Sprint(100+x%900+x/600_000*x))
	}
	for _, separator := range []string{",", "; ", " "} {
		line := strings.Join(values, separator)
		for _, input := range []string{line, "ids\n" + line + " # end, 5\r\n"} {
			if got := readAll(t, strings.NewReader(input), optionsFor(t, "")); got.items != strings.Join(values, " ") || got.err != "" {
				t.Errorf("with %q: got %d bytes of items, error %q", separator, len(got.items), got.err)
			}
		}
		if got := readAll(t, strings.NewReader(line+"\n5,6\n"), optionsFor(t, "")); !strings.Contains(got.err, "line 2") {
			t.Errorf("a second line gives error %q", got.err)
		}
	}
}

// An endless reader counts how much has been taken from it.
type endless struct {
	pattern string
	taken   int
}

func (e *endless) Read(b []byte) (int, error) {
	for at := range b {
		b[at] = e.pattern[(e.taken+at)%len(e.pattern)]
	}
	e.taken += len(b)
	return len(b), nil
}

func TestEndlessFieldOrRowIsRefused(t *testing.T) {
	for _, c := range [][3]string{{"", "7", ""}, {"5\n6\n", "x", ""}, {"1,2,", "3", ""}, {"5,a\n6,\"", "x\n", "column=1"}, {"", "1,", "column=2"}, {"#", "x ", "skip"}} {
		rest := &endless{pattern: c[1]}
		got := readAll(t, io.MultiReader(strings.NewReader(c[0]), rest), optionsFor(t, c[2]))
		if !strings.Contains(got.err, "1 MiB") || len(got.err) > 200 || rest.taken > 3*MaxRecord {
			t.Errorf("%q: error %.300q after %d bytes", c, got.err, rest.taken)
		}
	}
}

func TestPlainLinesAllocateNothing(t *testing.T) {
	for pattern, flags := range map[string]string{"1234567\n": "", "10.20.30.40\r\n": "ipv4"} {
		allocations := func(size int64) float64 {
			return testing.AllocsPerRun(1, func() {
				source := io.LimitReader(&endless{pattern: pattern}, size*int64(len(pattern)))
				if _, err := Read(source, optionsFor(t, flags), func(b *Batch) (*Batch, error) { return b, nil }); err != nil {
					t.Fatal(err)
				}
			})
		}
		if more := allocations(400_000) - allocations(200_000); more > 30 {
			t.Errorf("%q: %v allocations for 200,000 more lines", pattern, more)
		}
	}
}

// FuzzReader checks that reading ends, in a printable error or in items that
// read back the same.
func FuzzReader(f *testing.F) {
	flagSets := []string{"", "ipv4", "column=2", "column=all", "column=id", "skip", "thousands=,", "ipv4 skip column=all",
		"ipv4 anywhere", "column=a.b skip", "ipv4 column=1 size=2", "column=id through=x", "ipv4 column=id prefix=3 skip", "uint64",
		"ipv4 skip-ipv6", "ipv4 replace", "ipv4 anywhere skip-ipv6 replace", "separator=:", "column=id separator=space",
		"ip", "ip anywhere widen", "ip lookup column=1", "ip column=1 size=2 skip", "ip lookup anywhere"}
	for at, seed := range []string{"1\n2-5\n", "a;1.2.3.0/24\r", "\"a\"\",b\",7\n", "1 2,3;4\n5", "sep=|\nid|x\n5|#\n", "x\n\xff\xfe\n1e5\n7", "1,234\n", "\xff\xfe1\x00",
		"a 1.2.3.0/24:1.2.3.4-1.2.3.5.\n", `[{"a":{"b":[1,"2"]}}]`, "; c\n1.2.3.0 256\n", "  id  x\n0  1  2\n", "#Fields: id a b\n1.2.3.0 - 24\n│ a │\n", "array([(1,), u'2'])",
		`{"a":["::1",NaN],"b":"1.2.3.4"}`, "<p> 1.2.3.4 is not well", "::1 1.2.3.* 1.2.3.0 - 1.2.3.9 a/1.0.0.0 1.2.3.0 mask 255.0.0.0 1.2.3.4-9",
		"[2001:db8::]/32\n::-::1:0:0:0:0\n", "a:2001:db8::1.2.3.4 [fe80::%e]/64 ::1 - ::2:80: x", "2001:db8::1 - - a\n::ffff:1.2.3.4 b\n", "2001:db8::,32\n"} {
		f.Add(seed, uint8(at))
	}
	f.Fuzz(func(t *testing.T, input string, choice uint8) {
		options := optionsFor(t, flagSets[int(choice)%len(flagSets)])
		got := readAll(t, strings.NewReader(input), options)
		if slices.ContainsFunc([]rune(got.err), unicode.IsControl) {
			t.Fatalf("the error %q has a control character", got.err)
		}
		if options.Universe.HasIPv6() { // whose ranges these tests print as two networks
			got.items = strings.ReplaceAll(got.items, "-", " ")
		}
		options = Options{Flags: advice.Flags{Syntax: item.Syntax{Universe: options.Universe}}}
		again := readAll(t, strings.NewReader(strings.ReplaceAll(got.items, " ", "\n")), options)
		if again.items != got.items || again.err != "" {
			t.Fatalf("%q reads back as %+v", got.items, again)
		}
	})
}

func TestTextOfManyWindowsIsKept(t *testing.T) {
	for flags, form := range map[string]string{"": "%[1]d\n", "column=1": "%d a b%d c\n", "ipv4 anywhere": "%d from 10.0.0.%d\n"} {
		var input, want []byte
		for line := 1; len(input) < 4*MaxRecord; line++ {
			text := fmt.Appendf(nil, form, line%1000+1, line%256)
			input, want = append(input, text...), append(want, text...)
			if line%150_000 == 0 && flags == "" {
				input = append(input, "# which parts the lines around it\n"...)
			}
		}
		if got := readAll(t, strings.NewReader(string(input)), optionsFor(t, flags)); got.text != string(want) || got.err != "" {
			t.Errorf("%q: the text has changed: %s", flags, got.err)
		}
	}
}

func TestBatchesOfShortLinesStaySmall(t *testing.T) {
	options, most := optionsFor(t, ""), 0
	options.Stored = true
	_, err := Read(strings.NewReader(strings.Repeat("1\n", 2*MaxRecord)), options, func(b *Batch) (*Batch, error) {
		most = max(most, len(b.Items))
		return b, nil
	})
	if err != nil || most > MaxRecord/7 {
		t.Errorf("a batch has %d items: %v", most, err)
	}
}
