package input

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
)

// The flag in an announcement must read the same items, and in silence.
func TestChoiceIsAnnounced(t *testing.T) {
	flag := regexp.MustCompile(`--column ('[^']*'|\S+)(?: --prefix (\d+))? confirms it`)
	for _, c := range [][3]string{
		{"ann,5\nbob,7\n", "", "reading column 2; --column 2 confirms it\n"},
		{"who,qty\nann,5\n", "", `reading column 2 ("qty"); --column qty confirms it` + "\n"},
		{"qty\n5\n7\n", "", `skipped the header "qty"; --column qty `},
		{"who;Order No\nann;5\n", "", "--column 'Order No' "},
		{"| n | a |\n|---|---|\n| 5 | x |\n| 7 | y |\n", "", "--column n "},
		{"| 5 | x |\n| 7 | y |\n", "", "--column 2 "},
		{"#Fields: date c-ip\nd 192.0.2.1\n", "ipv4", "--column c-ip "},
		{"10.0.0.0 255.0.0.0\n", "ipv4", "--column 1 --prefix 2 "},
		{"[('a', 5), ('b', 7)]", "", "--column 2 "},
		{`{"u":{"no":5}}` + "\n" + `{"u":{"no":7}}`, "", "--column u.no "},
		{`{"all":[5,7]}`, "", "--column .all "},
		{"[[5],[7]]", "", "--column 1 "},
		{`{"id":"a1","qty":1}` + "\n" + `{"id":"b2","qty":1}`, "", `passed over "id", which is named like a key` + "\n"},
		{`[{"e":{"orderId":"a"},"n":1}]`, "", `passed over "e.orderId"`},
		{"event_id,cost\n00000000-aaaa-4bbb-8ccc-000000000001,20\n", "", `column 1 ("event_id"), which is named like a key; a text set`},
		{"c0ffee00c0ffee00,20\nfacade00facade00,20\n", "", "column 1, which looks like a key"},
		{"client_ip,server\nunknown,192.0.2.1\n", "ipv4", `passed over column 1 ("client_ip")`},
	} {
		got := read(t, c[0], c[1])
		named := flag.FindStringSubmatch(got.notes)
		if got.err != "" || named == nil || !strings.Contains(got.notes, c[2]) || strings.Count(got.notes, "\n") != 1 {
			t.Errorf("%q: got %+v, want the one note %q", c[0], got, c[2])
			continue
		}
		options := optionsFor(t, c[1])
		options.Column, _ = advice.ParseColumn(strings.Trim(named[1], "'"))
		if second, err := advice.ParseColumn(named[2]); err == nil {
			options.Span = advice.Span{Role: item.Prefix, Column: second}
		}
		if again := readAll(t, strings.NewReader(c[0]), options); again.items != got.items || again.notes+again.err != "" {
			t.Errorf("%q with %s: got %+v", c[0], named[0], again)
		}
	}
}

func TestPlainListsAreQuiet(t *testing.T) {
	for _, input := range []string{"5\n\n# why\n7 # because\n", "5, 7\n", "[5, 7]", "['5', '7']", "(5,)\n(7,)\n", "5 ; one\n7 ; two\n"} {
		if got := read(t, input, ""); got.items != "5 7" || got.notes+got.err != "" {
			t.Errorf("%q: got %+v", input, got)
		}
	}
}

// An outcome is the input and flags of a case, its items, and a part of its notes.
type outcome struct{ input, flags, items, noted string }

func wantOutcomes(t *testing.T, cases []outcome) {
	t.Helper()
	for _, c := range cases {
		got := read(t, c.input, "ipv4 "+c.flags)
		if got.items != c.items || got.err != "" || !strings.Contains(got.notes, c.noted) || c.noted == "" && got.notes != "" {
			t.Errorf("%.200q %s: got %.300v, want %q and the note %q", c.input, c.flags, fmt.Sprint(got), c.items, c.noted)
		}
	}
}

func TestIPv6IsCounted(t *testing.T) {
	const absent = "18446744073709551615"
	wantOutcomes(t, []outcome{
		{"2001:db8::/32\n192.0.2.1\n::1-::2\n::ffff:192.0.2.3\n", "skip-ipv6", "192.0.2.1 192.0.2.3", `skipped 2 IPv6 items, such as "2001:db8::/32" (in, line 1)`},
		{"::1 a\n192.0.2.1 b\n", "lookup column=1", absent + " 192.0.2.1", "1 IPv6 item"},
		{"::1\nx\n192.0.2.1\n", "skip", "192.0.2.1", "1 IPv6 item as invalid"},
		{"2001:db8::/32 ; why\n192.0.2.1\n192.0.2.2\n", "skip-ipv6", "192.0.2.1 192.0.2.2", "1 IPv6"},
		{"192.0.2.1, ::1, 192.0.2.2\n", "skip-ipv6", "192.0.2.1 192.0.2.2", "1 IPv6"},
		{"v6,v4\n::1,192.0.2.1\n::2,\n", "skip-ipv6", "192.0.2.1", "--column v4"},
		{"n|2001:db8::|32\nn|192.0.2.0|4\n", "skip-ipv6 column=2 size=3", "192.0.2.0-192.0.2.3", "1 IPv6"},
		{`{"p":[{"v6":"::1"},{"v4":"192.0.2.1"},{"v6":"::2"}]}`, "skip-ipv6", "192.0.2.1", "2 IPv6"},
		{`{"v6":"::1"}` + "\n" + `{"v4":"192.0.2.1"}`, "skip-ipv6 column=v4", "192.0.2.1", "1 IPv6"},
		{`{"v6":["::1"]}`, "skip-ipv6", "", "1 IPv6"},
		{"::1\n::2\n", "skip-ipv6", "", "2 IPv6"},
		{"deny 2001:db8::/32; [::1]:80 src:fe80::1%eth0 1:2:3:4:5:6:7:8. 64:ff9b::192.0.2.2 ::/0\n", "anywhere", "", "6 IPv6"},
		{"12:00:01 std::map a::b 00:11:22:33:44:55:66:77:88:99 :: ::ffff:192.0.2.1\n", "anywhere", "192.0.2.1", ""},
		{strings.Repeat("10:00:00 up\n", 500) + "::1\n" + strings.Repeat("a:b\n", 500) + "::2", "anywhere", "", `2 IPv6 addresses, such as "::1" (in, line 501)`},
	})
	for _, flags := range []string{"column=1", "column=all", "anywhere"} {
		if got := read(t, "::1,::2\n192.0.2.1,::3\n", "ipv4 lookup skip-ipv6 "+flags); got.text != "192.0.2.1,::3\n" {
			t.Errorf("%s keeps the lines %q", flags, got.text)
		}
	}
	for _, bad := range []string{"192.0.2.300", "2001:db8::/129", "2001:db8::g", "2001:db8::/32x", "::1 192.0.2.2", "fe80::1%a 192.0.2.2"} {
		if got := read(t, "192.0.2.1\n::1\n::2\n"+bad+"\n", "ipv4 skip-ipv6"); !strings.Contains(got.err, "line 4") {
			t.Errorf("--skip-ipv6 hides %q: %+v", bad, got)
		}
	}
}

func TestHeaderWithAnElementIsNoted(t *testing.T) {
	wantOutcomes(t, []outcome{
		{"mail,10.0.0.1\n192.0.2.1,a\n192.0.2.2,b\n", "", "192.0.2.1 192.0.2.2", `skipped the header "mail,10.0.0.1"`},
		{"deny 10.0.0.1:80,x\n192.0.2.1,a\n192.0.2.2,b\n", "", "192.0.2.1 192.0.2.2", "skipped the header"},
	})
}

func TestCommentsThatMayBeRowsAreCounted(t *testing.T) {
	wantOutcomes(t, []outcome{
		{"#N/A\n192.0.2.1\n#DIV/0!\n", "", "192.0.2.1", "2 comments that look like rows"},
		{"#f00,10.0.0.1\nred,192.0.2.1\n#0f0,10.0.0.2\n", "column=2", "192.0.2.1", `2 comments that look like rows, such as "#f00,10.0.0.1" (in, line 1)`},
		{"# from, 10.0.0.1\nred,192.0.2.1\n#END\n", "column=2", "192.0.2.1", ""},
	})
}

func TestAnywhereTakesNoHalfItem(t *testing.T) {
	const block, one = "192.0.2.0-192.0.2.255", "192.0.2.7"
	cases := []outcome{
		{"inetnum: 192.0.2.0 - 192.0.2.255", "", block, ""},
		{"192.0.2.0\t– 192.0.2.255 x", "", block, ""},
		{"192.0.2.7 - 198.51.100.1 [10/Oct/2025] GET", "", "192.0.2.7 198.51.100.1", ""},
		{"192.0.2.9 - 192.0.2.7", "", "192.0.2.9 192.0.2.7", "reversed range"},
		{"ip route 192.0.2.0 255.255.255.0 10.0.0.1", "", block + " 10.0.0.1", ""},
		{"subnet 192.0.2.0 netmask 255.255.255.0 {", "", block, ""},
		{"deny 192.0.2.0 0.0.0.255", "", block, ""},
		{`"net":"192.0.2.0","Mask":"255.255.255.0"`, "", block, ""},
		{"deny 192.0.2.0 / 24", "", block, ""},
		{"inet 192.0.2.7 netmask 255.255.255.0", "", one, `1 netmask that makes no block, "255.255.255.0"`},
		{"host 192.0.2.7 0.0.0.0\nhost 192.0.2.7 255.255.255.255", "", one + " " + one, "2 netmasks"},
		{"192.0.2.0 255.0.255.0", "", "192.0.2.0", `"255.0.255.0"`},
		{"SRC=192.0.2.7 DST=255.255.255.255 255.1.2.3", "", one + " 255.255.255.255 255.1.2.3", ""},
		{"inet 192.0.2.7/24", "", one, `"192.0.2.7/24"`},
		{"x 192.0.2.10-20 192.0.2.10-3.5", "", "", `2 wildcards or short ranges, such as "192.0.2.10-20"`},
		{"x 192.0.2.10-20", "lookup", "192.0.2.10", ""},
		{"192.0.2.* 10.* 10.0.x.x 192.0.2. 192.0.2.[1-5] 192.0.2/24 192.0.2-9.1", "", "", "7 wildcards"},
		{"ALL: 192.168. 10.1.\nIt took 0.5. Then 12.5 more.", "", "", `2 wildcards or short ranges, such as "192.168."`},
		{"192.0.2.0 to 192.0.2.255", "", "192.0.2.0 192.0.2.255", "--through"},
		{"# 10.0.0.0/8\n ; 10.0.0.1\n// 10.0.0.2\n! ::1\n# none\n192.0.2.7#53", "", one, "3 comment lines"},
		{"# 192.0.2.7", "lookup", one, ""},
		{"Chrome/120.0.0.0 Edg/99.0.0.0 v1.2.3.4 1.2.3.4.5 1.2.3.256 1.2.3", "lookup", "", "5 things that only resemble"},
		{"host/192.0.2.7 net/10.0.0.0/30 h/10.0.0.0:80 http://10.0.0.0", "", one + " 10.0.0.0-10.0.0.3 10.0.0.0 10.0.0.0", ""},
		{"a 010.0.0.1 192.000.002.007", "", one, "1 address with a leading zero"},
		{strings.Repeat("n|asn|64500|1\n", 200) + "n|ipv4|192.0.2.0|256|x", "", "192.0.2.0", `"192.0.2.0|256" (in, line 201); for whole blocks, use --column with --size`},
		{`{"ip":"192.0.2.0","prefix_len":24}`, "", "192.0.2.0", "--prefix"},
		{"192.0.2.0,192.0.2.255,NZ", "", "192.0.2.0 192.0.2.255", "--through"},
		{"from 192.0.2.0 port 256\n192.0.2.16 80\n192.0.2.0:256", "", "192.0.2.0 192.0.2.16 192.0.2.0", ""},
	}
	for at := range cases {
		cases[at].flags += " anywhere"
	}
	wantOutcomes(t, cases)
}

func TestAnywhereCutsNoItemOfALongLine(t *testing.T) {
	const unit = "10.0.0.0 - 10.0.0.9 ::1 "
	options := optionsFor(t, "ipv4 anywhere")
	options.KeepText = false
	for _, padding := range []int{0, 7, 10} {
		got := readAll(t, strings.NewReader(strings.Repeat(" ", padding)+strings.Repeat(unit, 45_000)), options)
		if got.items+" " != strings.Repeat("10.0.0.0-10.0.0.9 ", 45_000) || !strings.Contains(got.notes, "45000 IPv6") {
			t.Errorf("after %d spaces: wrong items, or the notes %q", padding, got.notes)
		}
	}
	if got := readAll(t, strings.NewReader("#"+strings.Repeat(unit, 45_000)+"\n10.0.0.1"), options); got.items != "10.0.0.1" {
		t.Errorf("a long comment gives %.50q", got.items)
	}
}

func TestFailedDownloads(t *testing.T) {
	for _, c := range [][3]string{
		{"<!DOCTYPE html>\n<p>You are 192.0.2.1</p>\n", "ipv4 anywhere", "HTML"},
		{"\n<HTML lang=en>\n192.0.2.1\n", "ipv4 skip", "HTML"},
		{"<?xml version=\"1.0\"?>\n<Error><Ip>192.0.2.1</Ip></Error>", "ipv4 anywhere", "XML"},
		{"HTTP/1.1 403\r\n\r\n<body>192.0.2.1", "ipv4 anywhere", "HTML"},
		{"Slow down, client 192.0.2.1\n", "ipv4", "sentence"},
		{"Zu viele Anfragen von 192.0.2.1.", "ipv4 anywhere", "sentence"},
		{"Rate limit exceeded.\nIP: 192.0.2.1\n", "ipv4 skip", "sentence"},
		{"429 Too Many Requests\n", "column=1", "sentence"},
		{"Error 1015\n", "", "sentence"},
		{`{"error":"slow down","ip":"192.0.2.1"}`, "ipv4", "JSON"},
		{`{"code":429,"message":"Too many requests","ip":"192.0.2.1"}`, "ipv4", "JSON"},
		{`{"message":"API rate limit exceeded for 192.0.2.1."}`, "ipv4 anywhere", "JSON"},
		{`{"errors":[{"detail":"no","status":429}]}`, "", "JSON"},
		{"Too many requests from 192.0.2.1 -- wait\n", "ipv4", "sentence"},
		{"192.0.2.1 has been blocked\n", "ipv4", "sentence"},
		{"your address 192.0.2.1 is blocked\n", "ipv4", "sentence"},
		{"Sorry, 192.0.2.1, you are blocked\n", "ipv4", "sentence"},
		{"504 Gateway Timeout\n", "column=1", "sentence"},
		{"192.0.2.1 blocked: too many requests\n", "ipv4", "sentence"},
		// These are short lists.
		{"192.0.2.1 failed to log in\n", "ipv4", ""},
		{"7 Ada King Lovelace\n", "", ""},
		{"ip, why\n192.0.2.1, failed login\n", "ipv4 column=ip", ""},
		{"22, failed, 192.0.2.1\n", "ipv4", ""},
		{"192.0.2.1 - - [10/Oct/2025:13:55:36 +0000] \"GET /error HTTP/1.1\" 200 5\n", "ipv4 column=1", ""},
		{"Dec  1 10:00:00 h sshd[1]: Failed password for root from 192.0.2.1 port 22\n", "ipv4 anywhere", ""},
		{"2025-12-01T10:00:00Z access denied for 192.0.2.1\n", "ipv4 anywhere", ""},
		{"create bad hash:ip timeout 300\nadd bad 192.0.2.1 timeout 300\n", "ipv4 anywhere", ""},
		{"block in quick from 192.0.2.1 to any\n", "ipv4", ""},
		{`{"results":[{"ip":"192.0.2.1","ok":false},{"ip":"192.0.2.2","ok":true}]}`, "ipv4", ""},
		{"<rss><channel><title>Bad hosts</title>\n<item><title>192.0.2.1</title></item>", "ipv4 anywhere", ""},
		{"192.0.2.1\n", "ipv4", ""},
		{"# blocked after too many requests\n192.0.2.1 # a very bad host\n", "ipv4", ""},
		{"192.0.2.0/24 ; listed for sending spam\n", "ipv4", ""},
		{"ip,why\n192.0.2.1,too many requests\n", "ipv4", ""},
		{"deny from 192.0.2.1;\n", "ipv4 anywhere", ""},
		{"# blocked hosts\ndeny 192.0.2.1;\n", "ipv4 anywhere", ""},
		{"iptables -A INPUT -s 192.0.2.1 -j DROP\n", "ipv4 anywhere", ""},
		{"192.0.2.1 a very bad host\n", "ipv4 column=1", ""},
		{`{"error":null,"ips":["192.0.2.1"]}`, "ipv4", ""},
	} {
		got := read(t, c[0], c[1]+" replace")
		if refused := strings.Contains(got.err, "failed download"); refused != (c[2] != "") || !strings.Contains(got.err, c[2]) || !refused && got.items == "" {
			t.Errorf("%q %s: got %+v, want %q", c[0], c[1], got, c[2])
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	for _, c := range [][3]string{
		{"192.0.2.10-20\n", "ipv4", "as 192.0.2.10-192.0.2.20"},
		{"192.0.2.1\n192.0.2.250-3.4\n", "ipv4", "as 192.0.2.250-192.0.3.4"},
		{"10.*.*.*\n192.0.2.1\n", "ipv4", "wildcard"},
		{"10.0.0.0/255.0.255.0\n", "ipv4", "netmask with a gap"},
		{"10.0.0.0 255.0.255.0\n", "ipv4", "netmask with a gap"},
		{"net,mask\n10.0.0.0,255.0.0.0\n11.0.0.0,255.255.0.255\n", "ipv4", "netmask with a gap"},
		{"deny 10.0.0.0 0.255.0.255\n", "ipv4", "netmask with a gap"},
		{"10.0.0.0,255.0.255.0\n", "ipv4 column=1 size=2", "netmask with a gap"},
		{"c0ffee00c0ffee00\nfacade00facade00\n", "", "write 0x"},
		{"key,who\n00000000-aaaa-4bbb-8ccc-000000000001,a\n", "", "--create text"},
		{`{"id":"00000000-aaaa-4bbb-8ccc-000000000001"}`, "", "--create text"},
		{`{"set":[{"range":["192.0.2.5","192.0.2.9"]}]}`, "ipv4", "ends of ranges"},
		{"{\n \"ips\": [\n  \"192.0.2.1\",\n ]\n}\n", "ipv4", "not valid JSON"},
		{`{"ids":[5,7,]}`, "", "not valid JSON"},
		{"PAR1\x15\x04\x15\x00", "", "Parquet"},
		{"\x00\x00\x00\x00\x01\x00\x00\x00\x02:0\x00\x00\x01\x00\x00\x00", "", "serializePortable"},
	} {
		if got := read(t, c[0], c[1]); !strings.Contains(got.err, c[2]) {
			t.Errorf("%q %s: got %+v, want %q", c[0], c[1], got, c[2])
		}
	}
	wantItems(t, "192.0.2.0-192.0.2.255 10.8.0.9", [][2]string{{"192.000.002.000 - 192.000.002.255 , 000 , a\n010.008.000.009 , 000 , b\n", "ipv4 column=1"}})
}

func TestNaNInADocument(t *testing.T) {
	const first, second = `{"id":1,"x":NaN,"s":"a NaN \" NaN"}`, `{"id":5,"x":[-Infinity,Infinity]}`
	if got := read(t, "["+first+","+second+"]", "column=id"); got.items != "1 5" || got.text != first+"\n"+second+"\n" {
		t.Errorf("got %+v", got)
	}
}

func TestHintsAreTried(t *testing.T) {
	for _, c := range []struct{ input, flags, given, withheld string }{
		{"x 192.0.2.1:80\ny 192.0.2.2:80\n", "ipv4", "--anywhere", "--skip-invalid"},
		{"x=192.0.2.1\ny=192.0.2.*\n", "ipv4", "", "--anywhere"},
		{"x=192.0.2.0|256\n", "ipv4", "", "--anywhere"},
		{"peer,server\n192.0.2.1:80,10.0.0.1\n", "ipv4 column=peer", "", "--anywhere"},
		{"route 192.0.2.0 255.255.255.0\nip route 10.0.0.0 255.0.0.0 10.0.0.1\n", "ipv4", "--anywhere", "--prefix"},
		{"1,2\n3,4\n", "", "--column all", "NAME"},
		{"a,b,c\n1,2,x\n3,4,y\n", "", "--column NUMBER or --column NAME", "--column all"},
		{"first,last\n1,5\n7,9\n", "", "--through 2", "--column all"},
		{`{"a":1,"b":2,"c":"x"}`, "", "--column PATH", "--column all"},
		{"192.0.2.1\n::1\n", "ipv4", "--skip-ipv6", "--skip-invalid"},
		{"192.0.2.1\n::1\nx\n", "ipv4", "nothing else (with --skip-invalid)", "skips such"},
		{`{"v4":["192.0.2.1"],"v6":["::1"]}`, "ipv4", "--skip-ipv6 drops", "--anywhere"},
		{"192.0.2.0,256\n198.51.100.0,256\n2001:db8::,32\n", "ipv4", "--column 1 --size 2 (with --skip-ipv6)", "--prefix"},
		{strings.Repeat("a b\n", 200), "", "", "--skip-invalid"},
		{strings.Repeat("a b\n", 200) + "7\n", "", "--skip-invalid", "--column"},
		{strings.Repeat("5\n", 200_000) + "6,x\n", "", "--column 1", "--column all"},
		{"1,234.50\n", "", "", "--"},
	} {
		got := readAll(t, strings.NewReader(c.input), optionsFor(t, c.flags))
		if got.err == "" || !strings.Contains(got.err, c.given) || strings.Contains(got.err, c.withheld) {
			t.Errorf("%.60q %s: got the error %q, want %q and not %q", c.input, c.flags, got.err, c.given, c.withheld)
		}
	}
}
