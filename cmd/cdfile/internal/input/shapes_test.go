package input

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/audit"
)

// wantItems checks cases of input and flags that all have the same items.
func wantItems(t *testing.T, want string, cases [][2]string) {
	t.Helper()
	for _, c := range cases {
		for _, input := range []string{c[0], strings.ReplaceAll(c[0], "\n", "\r\n")} {
			if got := read(t, input, c[1]); got.items != want || got.err != "" {
				t.Errorf("%q %s: got %+v", input, c[1], got)
			}
		}
	}
}

func TestDataFrames(t *testing.T) {
	wantItems(t, "5001 5007", [][2]string{
		{"\"id\" \"likes\"\n\"1\" 5001 3\n\"2\" 5007 8\n", "column=id"},
		{"\"name\"\t\"id\"\n\"1\"\t\"a b\"\t5001\n\"2\"\t\"c\"\t5007\n", "column=id"},
		{"\"id\",\"n\"\n\"ann\",5001,3\n\"bob\",5007,8\n", "column=id"},
		{"\"\",\"id\"\n\"1\",5001\n\"2\",5007\n", "column=id"},
		{",id,likes\n0,5001,3\n1,5007,8\n", "column=id"},
		{"id\tlikes\n1\t5001\t3\n2\t5007\t8\n", "column=2"},
		{"id,likes\n1,5001,3\n2,5007,8\n", "column=2"},
		{"    id likes\n1 5001     3\n2 5007     8\n", "column=id"},
		{"       id\n9    5001\n10   5007\n\n[2 rows x 1 columns]\n", "column=id"},
		{"         name    id\n0  John Smith  5001\n1         Zoë  5007\n", "column=id"},
		{"              id cyl\nMazda RX4   5001   6\nValiant     5007   6\n", "column=id"},
		{"0    5001\n1    5007\nName: id, dtype: int64\n", "column=2"},
		{"# A tibble: 2 × 2\n     id likes\n  <dbl> <dbl>\n1  5001     3\n2  5007     8\n", "column=id"},
		{"      id likes\n   <num> <num>\n1:  5001     3\n2:  5007     8\n", "column=id"},
		{"shape: (2, 2)\n┌──────┬─────┐\n│ id   ┆ n   │\n│ ---  ┆ --- │\n│ i64  ┆ i64 │\n╞══════╪═════╡\n│ 5001 ┆ 3   │\n│ 5007 ┆ 8   │\n└──────┴─────┘\n", "column=id"},
		{"name  host  when\n2024-02-01  5001  John Smith\n2024-01-15  5007  Al\n", "column=host"},
		{"      likes\nid         \n5001      3\n5007      8\n", "column=id"},
		{"        id\nname      \nAl B  5001\nCy    5007\n", "column=id"},
		{"     id  first seen\n0  5001           1\n1  5007           2\n", "column=id"},
		{"   first seen    id  last seen\n0           1  5001          1\n1           2  5007          2\n", "column=id"},
		{"id,n\n5001,3,\n5007,8,\n", "column=id"},
		{"     id   note\n0  5001       \n1  5007  a b c\n", "column=id"},
		{"  id  n  note\n5001 96 a b c\n5007 97 d e f\n", "column=id"},
		{"UID PID PPID CMD\nroot 5001 1 a b\nroot 5007 1 c d\n", "column=pid"},
		{"id n note\n5001 3 a b\n5007 8 c d e\n", "column=id"},
		{"id,n\n5001,3\nn,id\n8,5007\n", "column=id"},
		{"n,m,id\n3,4,5001\nid\n5007\n", "column=id"},
		{`{"id":{"0":5001,"7":5007},"n":{"0":3,"7":8}}`, "column=id"},
		{`{"0":{"id":5001,"n":3},"7":{"id":5007,"n":8}}`, "column=id"},
		{"id name\n5001 John Smith\n5007 Jane Doe\n", "column=id"},
	})
}

func TestRowNamesThatLookLikeThousands(t *testing.T) {
	wantItems(t, "501 507", [][2]string{
		{"   id\n1 501\n2 507\n", "column=id"},
		{"\"n\" \"id\"\n\"1\" 3 501\n\"2\" 8 507\n", "column=id"},
		{"id n\n1 501 300\n2 507 800\n", "column=2"},
	})
}

func TestDatabaseShells(t *testing.T) {
	const mysql = "+----+---+\n| id | n |\n+----+---+\n| 11 | 4 |\n| 13 | 9 |\n+----+---+\n2 rows in set, 1 warning (0.00 sec)\n"
	wantItems(t, "11 13", [][2]string{
		{mysql, "column=id"}, {mysql, "column=1"}, {mysql, "column=2"},
		{"| name | id |\n|------|---:|\n| a b  | 11 |\n| c    | 13 |\n", "column=2"},
		{"┌─────┬────┐\n│ who │ id │\n├─────┼────┤\n│ a,b │ 11 │\n│     │ 13 │\n└─────┴────┘\n", "column=2"},
		{"╭────╮\n│ id │\n╞════╡\n│ 11 │\n│ 13 │\n╰────╯\n", "column=1"},
		{"┌────────┐\n│  user  │\n│ int64  │\n├────────┤\n│     11 │\n│     13 │\n├────────┤\n│ 2 rows │\n└────────┘\n", ""},
		{"┌─id─┬─name─┐\n│ 11 │ a    │\n│ 13 │ b    │\n└────┴──────┘\n\n2 rows in set. Elapsed: 0.001 sec.\n", ""},
		{" id │ name \n────┼──────\n 11 │ a\n 13 │ b\n(2 rows)\n\nTime: 0.412 ms\n", "column=id"},
		{"```csv\nid,name\n11,a\n13,b\n```\n", ""},
		{"id|name\n11|a\n13|b\n(2 rows)\n", ""},
		{"name        id\n----------  --\nJohn 5 Doe  11\n            13\n", "column=id"},
		{"id          name\n----------- ----\n         11 a\n         13 b\n\n(2 rows affected)\n", ""},
		{"        ID NAME\n---------- ----\n        11 a\n        13 b\n\n2 rows selected.\n", "column=1"},
		{"ID NAME\n== ====\n11 a\n13 b\n\n  2 record(s) selected.\n", ""},
		{"name     id     n\n-------- ------ ---\nFlat 7       11   4\n             13   9\n\n(2 rows affected)\n\nCompletion time: 2026-01-02T10:00:00\n", "column=id"},
		{"id,n\n--,-\n11,4\n13,9\n", "column=id"},
		{"SQL> select id from t;\n\n  ID\n----\n  11\n  13\n\nSQL> spool off\n", ""},
		{"-[ RECORD 1 ]\nid    | 11\nlikes | 4\n-[ RECORD 2 ]\nid    | 13\nlikes | 9\n", "column=id"},
		{"*** 1. row ***\n n: 4\nid: 11\n*** 2. row ***\n n: 9\nid: 13\n", "column=id"},
		{"   id = 11\nlikes = 4\n\n   id = 13\nlikes = 9\n", "column=id"},
		{"id|11\nn|4\n\nid|13\nn|9\n", "column=id"},
		{"id|2026\n11|4\n13|9\n", "column=id"},
		{"11 apples\n13 rows\n2 rows selected (0.1 seconds)\n", "column=1"},
	})
	wantItems(t, "", [][2]string{{"Empty set (0.00 sec)\n", ""}, {" user \n------\n(0 rows)\n", ""}, {"\nno rows selected\n", ""}})
}

func TestPrintedLists(t *testing.T) {
	var cases [][2]string
	for _, list := range []string{
		"['11', '22', '33']", "[u'11', u'22', u'33']", "(11, 22, 33)", "{11, 22, 33}", "{'11', '22', '33'}", "[11 22\n 33]", "c(11, 22, 33)",
		"array([11, 22,\n       33])", "[np.int64(11), np.int64(22), np.int64(33)]", "[(11,), (22,), (33,)]", "[\n  '11',\n  '22',\n  '33',\n];",
		"[11. 22. 33.]", "[[11]\n [22]\n [33]]", "[1] 11 22\n[3] 33", `[1] "11" "22" "33"`,
		"frozenset({11, 22, 33})", `("11","22","33")`, "# ids\n[ '11', '22', '33' ]",
	} {
		cases = append(cases, [2]string{list + "\n", ""}, [2]string{list, "column=all"})
	}
	wantItems(t, "11 22 33", append(cases, [][2]string{
		{"array([11, 22, 33], dtype=uint64)", ""}, {"[11L, 22L, 33L]", ""},
		{"[(4, 11, 7), (5, 22, 8), (6, 33, 9)]", "column=2"}, {"[('a', 11),\n ('b', 22),\n ('c', 33)]\n", ""}, {"[[11  4]\n [22  5]\n [33  6]]", "column=1"},
		{"[(11, 22), (33,)]", "column=all"}, {"(11, 22)\n(33,)\n", "column=all"},
		{"(11,)\n(22,)\n(33,)\n", ""}, {"('a, 5', 11)\n('b', 22)\n(None, 33)\n", ""}, {"('a', 11, 'x')\n('b', 22, 'y')\n('c', 33, 'z')\n", ""},
		{"['4', '11']\n['5', '22']\n['6', '33']\n", "column=2"}, {"[1] [a] 11\n[2] [a] 22\n[3] [a] 33\n", "column=3"},
	}...))
	wantItems(t, "192.0.2.1 10.0.0.0-10.0.0.3", [][2]string{{"[IPv4Address('192.0.2.1'), IPv4Network('10.0.0.0/30')]", "ipv4"}})
	wantItems(t, "", [][2]string{{"[]\n", ""}, {"[ ]", "column=id"}, {"()\n", ""}})
	if got := readAll(t, strings.NewReader("["+strings.Repeat("'7', ", 300_000)+"]"), optionsFor(t, "")); len(got.items) != 599_999 || got.err != "" {
		t.Errorf("a long list gives %d bytes of items, and error %q", len(got.items), got.err)
	}
}

func TestJSON(t *testing.T) {
	wantItems(t, "11 13", [][2]string{
		{"[11,13]", ""}, {"[\n 11.000,\n \" 13\"\n]\n", ""},
		{`{"id":11,"n":"a"}` + "\n\n" + `{"n":"b","id":"13"}`, ""},
		{`{"id":1,"u":{"id":11}}` + "\n" + `{"u":{"\u0069d":13},"id":2}` + "\n", "column=u.id"},
		{`{"id.orig_p":11,"ts":5}` + "\n" + `{"id.orig_p":13,"ts":6}`, "column=ID.orig_p"},
		{"{\n \"id\": 11,\n \"n\": 1\n}\n{\n \"id\": 13,\n \"n\": 2\n}\n", "column=id"},
		{`{"total":2,"data":[{"id":11},{"id":13}]}`, "column=.data[].id"},
		{`{"ids":[11,13]}`, ""},
		{`{"id": 11, "x": NaN}` + "\n" + `{"id": 13, "x": [-Infinity, NaN]}`, ""},
		{"```json\n// exported\n" + `{"id":11}` + "\n// more\n" + `{"id":13}` + "\n```\n", ""},
		{`{"ids":[11]}` + "\n" + `{"ids":[]}` + "\n" + `{"ids":[13]}`, "column=ids"},
		{`[{"id":11}][{"id":13}]`, "column=id"},
		{`[{"id":11}]` + "\n" + `[{"id":13}]`, "column=id"},
		{"[4,11]\n[9,13]\n", "column=2"}, {"[[4,11],[9,13]]", "column=2"}, {`[[11],[13]]`, ""}, {"[11]\n[13]\n", ""},
		{`{"a":11,"b":13}`, "column=all"},
		{`{"id": 11, "n": 4}` + "\n" + `{"id": 13, "n": 9}`, "column=2"},
		{"d\":5}\n" + `{"id":11}` + "\n{\"id\":\n{}\n" + `{"id":null}` + "\n" + `{"id":13}`, "column=id skip"},
		{`{"a":1}` + "\t11\n" + `{"a":2}` + "\t13\n", ""},
	})
	wantItems(t, "9007199254740993 18446744073709551615", [][2]string{
		{"[9007199254740993, 18446744073709551615]", "uint64"}, {"9007199254740993\n18446744073709551615\n", "uint64"},
		{"a,9007199254740993\nb,18446744073709551615\n", "uint64"},
	})
	for _, c := range [][3]string{
		{"[\n {\"id\": 7,\n  \"n\": \"a b\"},\n {\"id\": 8}]", "column=id", "{\"id\":7,\"n\":\"a b\"}\n{\"id\": 8}\n"},
		{`[7,"8"]`, "", "7\n8\n"},
		{"{ \"id\": 7 }\r\n", "", "{ \"id\": 7 }\r\n"},
	} {
		if got := read(t, c[0], c[1]); got.text != c[2] {
			t.Errorf("%q: got %+v", c[0], got)
		}
	}
	options := optionsFor(t, "column=ids skip")
	options.KeepText = false
	if got := readAll(t, strings.NewReader(`{"ids":[11,"x",13]}`+"\n"+`{"ids":[15,1`), options); got.items != "11 13" || got.skipped != 2 {
		t.Errorf("a bad value in an array, and a cut line: got %+v", got)
	}
	options = optionsFor(t, "column=data.id")
	options.KeepText = false
	large := `{"data":[` + strings.Repeat(`{"id":7},`, 200_000) + `{"id":8}]}`
	if got := readAll(t, strings.NewReader(large), options); len(got.items) != 400_001 || got.err != "" {
		t.Errorf("one large object gives %d bytes of items, and error %q", len(got.items), got.err)
	}
}

func TestBlocksAndFeeds(t *testing.T) {
	const registry = "2|nic|20260101|4|19830613|20260101|+1000\nnic|*|asn|*|1|summary\nnic|*|ipv4|*|2|summary\nnic|ZZ|asn|64500|1|20200101|allocated\n" +
		"nic|ZZ|ipv4|198.51.100.0|256|20200101|allocated\nnic|ZZ|ipv4|203.0.113.0|128|20210101|assigned\nnic|ZZ|ipv6|2001:db8::|32|20200101|allocated\n"
	wantItems(t, "198.51.100.0-198.51.100.255 203.0.113.0-203.0.113.127", [][2]string{
		{registry, "ipv4 column=4 size=5 skip"},
		{"198.51.100.0,24\n203.0.113.0,25\n", "ipv4 column=1 prefix=2"},
		{"net,prefix\n198.51.100.0,24\n203.0.113.0,25\n", "ipv4 column=net size=prefix"},
		{"198.51.100.0 /24\n203.0.113.0/ 25\n", "ipv4"},
		{"198.51.100.0 255.255.255.0\n203.0.113.0 255.255.255.128\n", "ipv4"},
		{"net;mask;who\n198.51.100.0;255.255.255.0;a\n203.0.113.0;255.255.255.128;b\n", "ipv4"},
		{"route 198.51.100.0 netmask 255.255.255.0\nroute 203.0.113.0 netmask 255.255.255.128\n", "ipv4"},
		{"deny 198.51.100.0 0.0.0.255\ndeny 203.0.113.0 0.0.0.127\n", "ipv4"},
		{"198.51.100.0/255.255.255.0\n::ffff:203.0.113.0/121\n", "ipv4"},
		{"198.51.100.0/24\n203.0.113.0 255.255.255.128\n", "ipv4"},
		{"; list 2026/01/01 - (c) 2026\n; see 192.0.2.1\n198.51.100.0/24 ; SBL256894\n;192.0.2.0/24 ; gone\n203.0.113.0/25 ; SBL2\n", "ipv4"},
		{";comment\n198.51.100.0/24\n;192.0.2.1\n203.0.113.0/25 ;why\n", "ipv4"},
		{"# blocks\nStart\tEnd\tNetmask\tAttacks\n198.51.100.0\t198.51.100.255\t24\t7\n203.0.113.0\t203.0.113.127\t25\t3\n", "ipv4 column=start through=end"},
		{"198.51.100.0 - 198.51.100.255 a\n203.0.113.0 - 203.0.113.127 b\n", "ipv4 column=1 through=3"},
		{"          first           last\n0  198.51.100.0 198.51.100.255\n1   203.0.113.0  203.0.113.127\n", "ipv4 column=first through=last"},
		{`[{"a":"198.51.100.0","n":256},{"n":128,"a":"203.0.113.0"}]`, "ipv4 column=a size=n"},
		{`{"p":[{"net":"198.51.100.0\/24"},{"net":"203.0.113.0/25"}]}`, "ipv4"},
	})
	wantItems(t, "198.51.100.0-198.51.100.255", [][2]string{{"198.51.100.0/24 ; SBL256894\n", "ipv4"}, {"198.51.100.0,256", "ipv4 column=1 size=2"}})
	wantItems(t, "18446744073709551614-18446744073709551615", [][2]string{{"18446744073709551614,2\n", "uint64 column=1 size=2"}})
	wantItems(t, "192.0.2.8 192.0.2.5", [][2]string{
		{"192.0.2.8\t8\n192.0.2.5\t2\n", "ipv4"}, {"      2 192.0.2.8\n      1 192.0.2.5\n", "ipv4"}, {"192.0.2.8,32\n192.0.2.5,32\n", "ipv4"},
		{"192.0.2.8 255.255.255.0\n192.0.2.5 255.255.255.0\n", "ipv4 column=1"},
		{"::ffff:192.0.2.8\n::FFFF:c000:205\n", "ipv4"},
		{"192.0.2.8\n::ffff:0:0/96\n::1\n192.0.2.5\n", "ipv4 skip"},
		{"a; b\nx; 192.0.2.8\n; 192.0.2.5\n", "ipv4"},
	})
	wantItems(t, "18446744073709551615 192.0.2.1 18446744073709551615", [][2]string{{"fe80::1%eth0\n192.0.2.1\n2001:db8::/32\n", "ipv4 lookup"}})
	wantItems(t, "192.0.2.16", [][2]string{{"192.0.2.16,80\n", "ipv4"}, {"ip,hits\n192.0.2.16,4\n", "ipv4"}})
	wantItems(t, "", [][2]string{{"; nothing today\n; expires 2026\n", "ipv4"}})
}

func TestDeclaredFields(t *testing.T) {
	wantItems(t, "192.0.2.1 192.0.2.2", [][2]string{
		{"#Fields: date s-ip c-ip\n#Date: x\nd 10.0.0.1 192.0.2.1\n#Fields: c-ip date s-ip\n192.0.2.2 d 10.0.0.1\n", "ipv4 column=c-ip"},
		{"#Fields: date c-ip\nd 192.0.2.1\n#Fields: c-ip date\n192.0.2.2 d\n", "ipv4"},
		{"#Version: 1.0\n#Fields: date c-ip agent\nd\t192.0.2.1\ta b\nd\t192.0.2.2\tc\n", "ipv4 column=c-ip"},
		{"#Fields: date,client-ip,server-ip\nd,192.0.2.1,10.0.0.1\nd,192.0.2.2,\n", "ipv4 column=client-ip"},
		{"#separator \\x09\n#fields\tts\tid.orig_h\tid.resp_h\n#types\ttime\taddr\taddr\n1.5\t192.0.2.1\t10.0.0.1\n2.5\t192.0.2.2\t10.0.0.1\n#close\tx\n", "ipv4 column=id.orig_h"},
	})
}

func TestBadFirstRowIsNoHeader(t *testing.T) {
	for _, c := range [][3]string{
		{"a.example - - \"GET /a\" 200\nb.example - - \"GET /\" 200\n", "192.0.2.1 - - \"GET /b\" 200\n", "ipv4 skip"},
		{"- 10:00 404\n", "192.0.2.1 10:01 200\n", "ipv4 skip column=1"},
		{"localhost\n", "192.0.2.1\n", "ipv4 skip"},
		{"guest,login\n", "17,login\n18,logout\n", "skip"},
	} {
		if got := read(t, c[0]+c[1], c[2]); got.text != c[1] || got.skipped == 0 {
			t.Errorf("%q: got %+v", c[0], got)
		}
	}
}

func TestAnywhere(t *testing.T) {
	for line, want := range map[string]string{
		"from 192.0.2.7 port 22, by 192.0.2.9.":                        "192.0.2.7 192.0.2.9",
		"SRC=192.0.2.1 [192.0.2.2]:25 x_192.0.2.3_y 地址192.0.2.4":       "192.0.2.1 192.0.2.2 192.0.2.3 192.0.2.4",
		"x ...192.0.2.1... 1.1.1.1":                                    "192.0.2.1 1.1.1.1",
		"v1.2.3.4 1.2.3.4a é1.2.3.4 1.2.3.4.5 a.1.2.3.4 1.2.3.4.arpa":  "",
		"\x1b[01;31m\x1b[K192.0.2.1\x1b[m \x1b[1m192.0.2.2 m192.0.2.3": "192.0.2.1 192.0.2.2",
		`"10.0.0.0\/30" 10.0.1.0\24`:                                   "10.0.0.0-10.0.0.3 10.0.1.0",
		"1.2.3.256 1234.2.3.4 1.2.3 1.02.3.4":                          "",
		"::ffff:192.0.2.1 64:ff9b::192.0.2.2 Node::192.0.2.3":          "192.0.2.1 192.0.2.3",
		"a:10.0.0.1-10.0.0.9 10.0.0.9-10.0.0.1 10.0.0.1-10.0.0.9x":     "10.0.0.1-10.0.0.9 10.0.0.9 10.0.0.1 10.0.0.1",
		"10.0.0.0/30, 10.0.0.1/30 10.0.1.0/255.255.255.0":              "10.0.0.0-10.0.0.3 10.0.0.1 10.0.1.0-10.0.1.255",
		"http://10.0.0.0/8/x 10.0.0.0/8.html 10.0.0.0/8a 10.0.0.0/33":  "10.0.0.0 10.0.0.0 10.0.0.0 10.0.0.0",
		"0.0.0.0/0.0.0.0:3888 /192.0.2.1:80 10.0.0.0/10.0.0.0:1":       "0.0.0.0 192.0.2.1 10.0.0.0",
	} {
		if got := read(t, line, "ipv4 anywhere"); got.items != want || got.text != line+"\n" {
			t.Errorf("%q: got %+v, want %s", line, got, want)
		}
	}
	options := optionsFor(t, "ipv4 anywhere")
	options.KeepText = false
	if got := readAll(t, strings.NewReader(strings.Repeat(`"10.1.1.100",`, 100_000)), options); got.items+" " != strings.Repeat("10.1.1.100 ", 100_000) {
		t.Errorf("a long line gives %d bytes of items, and error %q", len(got.items), got.err)
	}
}

// Each refusal names what would work, and skipping only where that leaves items.
func TestRemedies(t *testing.T) {
	const sshd = "Mar 3 gate sshd: Server listening\nMar 3 gate sshd: closed by 192.0.2.9\nMar 3 gate sshd: rhost=192.0.2.1\n"
	for _, c := range [][3]string{
		{"id\n1,5001\n2,5007\n", "column=id", "--column 2"},
		{"id likes\n1 5001 3\n2 NA 8\n", "column=id", "--column 2"},
		{"id likes\n1 501 3\n2 507 8\n", "column=id", "--column 2"},
		{"id likes\n4 501 300\n9 507 800\n", "column=id", "more fields"},
		{"id,name\n1,5001,\n2,5007,bob\n", "column=id", "--column 2"},
		{"id\n1 501\n2 507\n", "column=id", "--column 2"},
		{"-[ RECORD 1 ]\nid    | 11\nlikes | 4\n", "", "one field of a record"},
		{"   id = 11\nlikes = 4\n", "", "one field of a record"},
		{"    code\n0    A17\n1    B18\n", "column=code", `"A17"`},
		{"Al 5\nJo Doe 6\nA B C 7\nD E F 8\nG H I 9\n", "", "more fields"},
		{"(5)\n(7)\n", "", "is not a number"},
		{"[::1]:443\n192.0.2.1:80\n", "ipv4", "--anywhere"},
		{"     id\n0  5001\n", "", "--column"},
		{"\"id\"\n\"1\" 5001\n", "", "--column"},
		{"198.51.100.0,24\n", "ipv4", "--column 1 --prefix 2"},
		{"198.51.100.0 / 24 a\n203.0.113.0 / 25 b\n", "ipv4", "--column 1 --prefix 3"},
		{"24\t198.51.100.0\n25\t203.0.113.0\n", "ipv4", "--column 2 --prefix 1"},
		{"net,who,bits\n198.51.100.0,a,24\n", "ipv4", "--column 1 --prefix 3"},
		{"n|ipv4|10.0.1.0|768|x\nn|ipv4|10.1.0.0|8|y\n", "ipv4", "--column 3 --size 4"},
		{"10.0.0.1,10.0.0.9,NZ\n", "ipv4", "--column 1 --through 2"},
		{"first,last\n1,5\n7,9\n", "", "--column 1 --through 2"},
		{"ip route 10.0.0.0 255.0.0.0 192.0.2.1\n", "ipv4", "--column 3 --prefix 4"},
		{"192.0.2.7 255.255.255.255\n", "ipv4", "--prefix 2"},
		{"192.0.2.7 255.255.255.0\n", "ipv4", "start of its block"},
		{"255.255.255.0,300\n", "ipv4 column=1 size=2", "no size"},
		{"5,0\n", "column=1 size=2", "no size"},
		{"18446744073709551615,2\n", "uint64 column=1 size=2", "no size"},
		{"9,5\n", "column=1 through=2", "reversed"},
		{"a,b\n1,2\n", "column=a through=c", "--through also takes a number"},
		{sshd, "ipv4", "--anywhere"},
		{"create deny hash:net family inet\nadd deny 10.0.0.0/8\n", "ipv4", "--anywhere"},
		{"who,peer\na,192.0.2.1:443\n", "ipv4", "--anywhere"},
		{"who,peer\na,192.0.2.1:443\n", "ipv4 column=peer", "--anywhere"},
		{`{"m":"from 192.0.2.1"}`, "ipv4", "--anywhere"},
		{"a,1\nb,2\n", "column=1", "--column: 2"},
		{"#Fields: a b\n1 2\n", "column=c", `no column is named "c" in "a b"`},
		{"#Fields: a b c\n1 2 3\n1 3\n", "column=b", "--skip-invalid"},
		{"7\nx\n", "", "--skip-invalid"},
		{"::1\n192.0.2.1\n", "ipv4", "--skip-ipv6"},
		{"::1\n::2\n", "ipv4", "IPv6"},
		{"<html>\n<body>Busy</body>\n", "", "no column has an element"},
		{"ids = ['11', '22', '33']\n", "", "has a list among other text"},
		{"got ['11', '22', '33'] back\n", "", "has a list among other text"},
		{"['11', '22', '33']\n['44', '55', '66']\n", "", "--column"},
		{"['11', '22'", "", "cut short"},
		{"[(1, 2), (3, 4)]", "", "--column"},
		{"range(1, 10)", "", "has a list among other text"},
		{"[1] 11 22\n[2] 33 44\n", "", "--column"},
		{"[1] 11 22\n [ reached getOption(\"max.print\") -- omitted 5 entries ]\n", "", "several columns"},
		{"[1 2 ... 8 9]", "", "were not printed"},
		{"[{'id': 11, 'n': 4}, {'id': 13, 'n': 9}]", "column=id", "json.dumps"},
		{`{"ip":"198.51.100.0","len":24}`, "ipv4", `--column "ip" --prefix "len"`},
		{`{"nets":[{"size":256,"cc":"NZ","ip":"198.51.100.0"}]}`, "ipv4", `--column "nets.ip" --size "nets.size"`},
		{"\"3325256704\",\"3325256959\",\"AU\"\n", "ipv4 column=1 through=2", "cdfile union"},
		{"#Fields: a b\n1 2\n", "", `2 ("b")`},
		{"id  n\n--  -\n11  4\n    9\n", "column=id", "no value in line"},
		{"        ID      LIKES\n---------- ----------\n        11          4\n                    9\n", "column=id", "no value in line"},
		{`{"error":"slow down","code":429}`, "", `--column "code"`},
		{`{"rows":[[11,4],[13,9]]}`, "", `"rows.1", "rows.2"`},
		{"[1,2]\n[3,4]\n", "", "--column"},
		{`{"a":{"id":7}}`, "column=id", `--column can name "a.id"`},
		{`{"a":{"id":7}}`, "column=a", `--column can name "a.id"`},
		{`{"id":7,"id":8}` + "\n" + `{"id":9}`, "column=id", "twice"},
		{"[11,\n13", "", "line 2: the JSON ends unexpectedly"},
		{`[{"id":1},` + "\n" + `{"id":2,}]`, "column=id", "line 2: this is not valid JSON"},
		{"[1.6e18]", "uint64", "rounded"},
		{"[18446744073709551616]", "uint64", "too large"},
	} {
		got := read(t, c[0], c[1])
		if !strings.Contains(got.err, c[2]) || strings.Contains(got.err, "--skip-invalid skips") && c[2] != "--skip-invalid" && read(t, c[0], c[1]+" skip").items == "" {
			t.Errorf("%q %s: got %q and error %q, want %q", c[0], c[1], got.items, got.err, c[2])
		}
	}
}

// A leading space keeps a row from the fast path, and changes nothing else.
func TestFastPathsChangeNoResult(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	pick := func(choices ...string) string { return choices[rng.IntN(len(choices))] }
	for range 1500 {
		separator, flags, value := pick(",", ";", "\t", " ", "|"), pick("", "column=1")+" skip", "7"
		if rng.IntN(2) == 0 {
			flags, value = flags+" ipv4", "10.0.0.1"
		}
		start := pick("", "id"+separator+"a"+separator+"b\n") + strings.Repeat(value+separator+"x"+separator+"y\n", audit.SampleRows)
		var fast, slow string
		for range 10 {
			row := pick(value, "0", "2", "010.0.0.1", "x")
			for range rng.IntN(5) {
				row += separator + pick(value, "-", "x", "", "234", `"`, "#", "rows", "selected", "\r", "[")
			}
			fast, slow = fast+row+"\n", slow+" "+row+"\n"
		}
		a, b := readAll(t, strings.NewReader(start+fast), optionsFor(t, flags)), readAll(t, strings.NewReader(start+slow), optionsFor(t, flags))
		if fmt.Sprint(a.items, a.skipped) != fmt.Sprint(b.items, b.skipped) {
			t.Fatalf("%q %s: the fast path skips %d, and the slow one %d", fast, flags, a.skipped, b.skipped)
		}
	}
}

func TestAGivenSeparator(t *testing.T) {
	wantItems(t, "7 8", [][2]string{
		{"a:x:7:b, 1\n::\nc:y:\"8\":\n", "column=3 separator=:"},
		{"name:id\na,1:7\nb,2:8\n", "separator=:"},
		{"7:8\n", "separator=:"},
		{"7¦\n8\n", "column=all separator=¦"},
		{"7.1\n8.2\n", "column=1 separator=."},
		{"7,100\n8,200\n", "column=1 separator=,"},
		{"mon\t[4,7,6]\ntue\t[4,8,9]\n", "column=2 separator=,"},
		{"sep=;\n7,1;2\n8,1;2\n", "column=1 separator=,"},
		{"\"a b\" 7\n# c d 9\n; e\t8 # why\n", "column=3 separator=space"},
		{"a,7\n; c,8\n", "column=2 separator=,"},
		{"7 - 9\n8 - 9\n", "column=1 separator=space"},
	})
	for text, flags := range map[string]string{"7;8\n": "separator=,", "7 8:9\n": "column=all separator=:", "a,7\n": "column=2 separator=tab"} {
		if got := read(t, text, flags); got.err == "" {
			t.Errorf("%q %s: got %q, by another separator", text, flags, got.items)
		}
	}
	const values = MaxRecord / 2
	if got := readAll(t, strings.NewReader(strings.Repeat("77¦", values)), optionsFor(t, "separator=¦")); got.items != strings.Repeat("77 ", values-1)+"77" {
		t.Errorf("a long list gave %d bytes of items and error %s", len(got.items), got.err)
	}
}

func TestARefusalNamesASeparatorThatWorks(t *testing.T) {
	for _, c := range [][3]string{
		{"daemon:x:1:1\nweb:x:33:33\n", "column=3", "--separator :"},
		{"mon\t[4,5,6]\ntue\t[7,8,9]\n", "column=2", "--separator ,"},
		{"name:id\nada:7\n", "column=id", "--separator :"},
	} {
		if got := read(t, c[0], c[1]); !strings.Contains(got.err, c[2]) {
			t.Errorf("%q %s: got %q and error %q", c[0], c[1], got.items, got.err)
		}
	}
}
