package input

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/cdfile/cdfile/mmapcd"
)

// These are items as the tests print them: each is its first and its last network.
const (
	network = "2001:db8::/64"
	block   = network + "-2001:db8:ffff:ffff::/64"
	lastOf  = "2001:db8:ffff:ffff:ffff:ffff:ffff:ffff"
)

func wantIPOutcomes(t *testing.T, flags string, cases []outcome) {
	t.Helper()
	for at := range cases {
		cases[at].flags = "ip " + flags + " " + cases[at].flags
	}
	wantOutcomes(t, cases)
}

func TestIPv6Items(t *testing.T) {
	wantIPOutcomes(t, "", []outcome{
		{"2001:db8::/32\n192.0.2.1\n2001:db8::/64 ; why\n", "", block + " 192.0.2.1 " + network, ""},
		{"2001:0DB8:0000:0:0:0:0:0/32\n[2001:db8::]/32\n2001:db8:: / 32\n2001:db8::/ffff:ffff::\n", "", strings.Repeat(block+" ", 3) + block, ""},
		{"2001:db8::-" + lastOf + "\n2001:db8:: – " + lastOf + "\n", "", block + " " + block, ""},
		{"::/0\n", "", "::/64-ffff:fffe::/31", ""},
		{"::ffff:192.0.2.1\n::ffff:c000:202\n::ffff:192.0.2.0/126\n", "", "192.0.2.1 192.0.2.2 192.0.2.0-192.0.2.3", ""},
		{"2001:db8::1\nfe80::1%br-lan\n::ffff:0:0/96\n64:ff9b::192.0.2.1\n", "lookup", network + " fe80::/64 ::/64 64:ff9b::/64", ""},
		{"2001:db8::1\n192.0.2.1\n2001:db8::/64\n2001:db8::2\n::ffff:c000:202\n2001:db8::/65\n", "widen",
			network + " 192.0.2.1 " + network + " " + network + " 192.0.2.2 " + network, `widened 3 IPv6 items to whole networks, such as "2001:db8::1" (in, line 1)`},
		{strings.Repeat("2001:db8::1 - - x\n192.0.2.1 - - x\n", 2), "widen column=1", network + " 192.0.2.1 " + network + " 192.0.2.1", "widened 2 IPv6"},
		{"2001:db8::1\n192.0.2.1\n2001:db8::2\n", "skip", "192.0.2.1", "2 IPv6 items narrower than /64 as invalid"},
		{"2001:db8::/32\n192.0.2.1\n2001:db8::1\n", "skip-ipv6", "192.0.2.1", "skipped 2 IPv6"},
		{"a,net\nx,fe80::/64\ny,192.0.2.1\n", "", "fe80::/64 192.0.2.1", "--column net"},
		{"192.0.2.1:x:1\n192.0.2.2::1\n", "lookup separator=: column=1", "192.0.2.1 192.0.2.2", ""},
		{`{"v6":["2001:db8::\/32"]}`, "", block, "--column v6"},
		{"2001:db8::," + lastOf + "\n192.0.2.0,192.0.2.9\n", "column=1 through=2", block + " 192.0.2.0-192.0.2.9", ""},
		{"n|192.0.2.0|4\nn|2001:db8::|32\n", "column=2 size=3", "192.0.2.0-192.0.2.3 " + block, ""},
		{"192.0.2.0,30\n2001:db8::,32\n", "column=1 prefix=2", "192.0.2.0-192.0.2.3 " + block, ""},
	})
}

func TestIPv6Refusals(t *testing.T) {
	for _, c := range [][3]string{
		{"192.0.2.1\n2001:db8::1\n", "ip", "--widen takes all of 2001:db8::/64"},
		{"2001:db8::/65\n", "ip", "--widen"},
		{"2001:db8::-2001:db9::\n", "ip", "--widen takes every network"},
		{"2001:db8::1 – " + lastOf + "\n", "ip", "--widen takes every network"},
		{"ffff:ffff::/32\n", "ip", "ffff:fffe::/31"},
		{"from 2001:db8::1 port 22\n", "ip anywhere", "--widen"},
		{"2001:db8::1/64\n", "ip widen", "start of its block"},
		{"2001:db8::/ffff:0:ffff::\n", "ip widen", "netmask with a gap"},
		{"2001:db9::-2001:db8::\n", "ip widen", "reversed"},
		{"192.0.2.1-2001:db8::\n", "ip widen", "one end in IPv4"},
		{"::ffff:192.0.2.1-2001:db8::\n", "ip lookup", "one end in IPv4"},
		{"fe80::g\n192.0.2.1\n", "ip widen", "not an IP address"},
		{"2001:db8::/129\n", "ip widen", "not an IP address"},
		{"192.0.2.1:a:b:c\n2001:db8::1\n", "ip lookup separator=: column=1", `"2001" is a number`},
		{"192.0.2.1,32\n2001:db8::,32\n", "ip widen", "--prefix 2"},
		{"n|2001:db8::|32\n", "ip anywhere", "no prefix length"},
		{"2001:db8::,32\n2a00:10::,29\n", "ip widen", "--prefix 2"},
		{"a,192.0.2.1,2001:db8::/48\nb,192.0.2.2,2001:db9::/48\n", "ip", "--anywhere"},
		{`{"v4":["192.0.2.1"],"v6":["2001:db8::1"]}`, "ip", "--anywhere takes every address, wherever it stands in a line (with --widen)"},
		{"Slow down, client 2001:db8::1\n", "ip anywhere widen replace", "failed download"},
		{"2001:db8::1\n", "ipv4", "--create ip"},
		{`{"v4":["192.0.2.1"],"v6":["::1"]}`, "ipv4", "--create ip"},
		{"2001:db8::1\n", "", "cdfile create FILE ip'"},
	} {
		if got := read(t, c[0], c[1]); !strings.Contains(got.err, c[2]) {
			t.Errorf("%q %s: got %+v, want %q", c[0], c[1], got, c[2])
		}
	}
}

// Cloud providers list one family after the other, so the second may come after the sample.
func TestALateFamilyIsNotDropped(t *testing.T) {
	for _, pattern := range []string{
		`{"p":[«{"ip":"192.0.2.1"},` + long + `»{"ip":"192.0.2.2"}],"p6":[{"ip6":"2001:db8::/64"}]}`,
		`{"p":[«{"ip":"192.0.2.1"},` + long + `»{"ip":"192.0.2.2"},{"ip6":"2001:db8::/64"}]}`,
	} {
		wantAnswer(t, pattern, "ip", 150, refused)
		wantAnswer(t, pattern, "ip anywhere", 150, "192.0.2.1 192.0.2.2 "+network)
	}
	if notes := wantAnswer(t, "«192.0.2.1,a\n»«192.0.2.1,fe80::1\n»«192.0.2.1,fe80::1\n»", "ip", 1500, "192.0.2.1"); !strings.Contains(notes, "beyond the first rows") {
		t.Errorf("got the notes %q", notes)
	}
}

func TestIPv6AnywhereInALine(t *testing.T) {
	var cases []outcome
	for _, line := range []string{
		"Failed password from 2001:db8::1 port 22", "dial tcp [2001:db8::1]:443: refused", "unknown[2001:db8::1]", "[IPv6:2001:db8::1]",
		"src:2001:db8::1", "added:2001:db8::1", "interface:2001:db8::1", `"ip":2001:db8::1`, "SRC=2001:0db8:0000:0000:0000:0000:0000:0001",
		"2001:db8::1%eth0", "[2001:db8::1%25eth0]:80", "2001:db8::1#53", "at 2001:db8::1.", "2001:db8::1: refused", "2001:db8::1.443: Flags",
		"2001:db8::1.domain", "2001:db8::1:54321", "2001:db8::1:54321: closed", "2001:db8::1:domain", "/2001:db8:0:0:0:0:0:1:443",
		"http://[2001:db8::1]/index.html", "http://[2001:db8::1]/12/a", "\x1b[31m2001:db8::1\x1b[0m", "2001:db8::192.0.2.1", "2001:db8::1 - - [10/Oct/2025:13:55:36 +0000]",
		"12:2001:db8::1", "access.log:1234:2001:db8::1", "7:2001:db8:0:0:1:2:3:4", "2025-10-10T13:55:36:2001:db8::1", "AAAA:2001:db8::1",
		"12:00:01 2001:db8::1 00:11:22:33:44:55", "来自2001:db8::1的",
	} {
		cases = append(cases, outcome{line, "", network, ""})
	}
	for _, line := range []string{
		"12:00:01 10/Oct/2025:13:55:36 10:15:30:: up", "00:11:22:33:44:55 aa:bb:cc:dd:ee:ff 00:11:22:33:44:55:66:77 20:00:00:25:b5:00:00:0f",
		"MAC=00:11:22:33:44:55:66:77:88:99:aa:bb:08:00", "MD5:1f:2e:3d:4c:5b:6a:79:88:97:a6:b5:c4:d3:e2:f1:00",
		"std::string std::vector<int>::at a::b core::f64::E Foo::Bar1 ::new 5::date", "listening on :: and :::80", "a :: b",
	} {
		cases = append(cases, outcome{line, "", "", ""})
	}
	wantIPOutcomes(t, "anywhere lookup", append(cases, []outcome{
		{"192.0.2.1 ::1 192.0.2.2 [fe80::1] ::ffff:192.0.2.3 ::ffff:c000:204", "", "192.0.2.1 ::/64 192.0.2.2 fe80::/64 192.0.2.3 192.0.2.4", ""},
		{"2001:db8::1 - fe80::1 [10/Oct/2025] GET", "", network + " fe80::/64", ""},
		{"100::1 dead:beef:: fdab::abcd 1:2001:3:4:5:6:7:8 ff02:2001::1", "", "100::/64 dead:beef::/64 fdab::/64 1:2001:3:4::/64 ff02:2001::/64", ""},
		{"[2001:db8::1]-[fe80::1]:80", "", network + " fe80::/64", ""},
		{"2001:db8::* ::ffff:64:ff9b::", "", "", "1 wildcard"},
		{"user:1000::192.0.2.1 10:00:01::192.0.2.2", "", "192.0.2.1 192.0.2.2", ""},
		{"Face::add f64::E n2001:db8::1 2001:db8::g 2001:db8::1::2 2001:db8::12345", "", "", "6 things that only resemble"},
	}...))
}

func TestIPv6AnywhereInAChange(t *testing.T) {
	wantIPOutcomes(t, "anywhere", []outcome{
		{`deny 2001:db8::/32; "2001:db8::\/32" [2001:db8::]/32 2001:db8:: / 32 2001:db8::/ffff:ffff::`, "", strings.Repeat(block+" ", 4) + block, ""},
		{"inet6num: 2001:db8:: - " + lastOf, "", block, ""},
		{"[2001:db8::]-[" + lastOf + "]\n7:2001:db8::/32\nnet 2001:db8:: ffff:ffff::", "", block + " " + block + " " + block, ""},
		{"route ::/0 100::/64 face::/64 fe80::%eth0/64", "", "::/64-ffff:fffe::/31 100::/64 face::/64 fe80::/64", ""},
		{"allow ::ffff:192.0.2.0/126", "", "192.0.2.0-192.0.2.3", ""},
		{"# 2001:db8::/32\nx 2001:db8::/64", "", network, "1 comment line"},
		{"inet6 2001:db8::5/48", "widen", network, "unaligned block"},
		{"x 2001:db9::1 - 2001:db8::1", "widen", "2001:db9::/64 " + network, "reversed range"},
		{"n|ipv6|2001:db8::|32|x", "widen", network, `"2001:db8::|32" (in, line 1); for whole blocks`},
		{"2001:db8::," + lastOf + ",NZ", "widen", network + " 2001:db8:ffff:ffff::/64", "--through"},
		{"a 2001:db8::1 192.0.2.1", "skip-ipv6", "192.0.2.1", "skipped 1 IPv6"},
	})
}

func TestAnywhereCutsNoIPv6OfALongLine(t *testing.T) {
	const unit, times = "2001:db8:: - " + lastOf + " 192.0.2.1 ", 20_000
	options := optionsFor(t, "ip anywhere")
	options.KeepText = false
	for padding := 0; padding < len(unit); padding += 8 {
		got := readAll(t, strings.NewReader(strings.Repeat(" ", padding)+strings.Repeat(unit, times)), options)
		if got.items+" " != strings.Repeat(block+" 192.0.2.1 ", times) {
			t.Errorf("after %d spaces: wrong items, or the error %q", padding, got.err)
		}
	}
}

// spell writes an address in any of the ways that RFC 4291 allows.
func spell(t *rapid.T, groups []uint16) string {
	var parts []string
	for _, group := range groups {
		parts = append(parts, fmt.Sprintf(rapid.SampledFrom([]string{"%x", "%04x", "%X"}).Draw(t, "format"), group))
	}
	hexGroups := len(groups)
	if rapid.Bool().Draw(t, "dotted") {
		hexGroups -= 2
		parts = append(parts[:hexGroups], fmt.Sprintf("%d.%d.%d.%d", groups[6]>>8, groups[6]&255, groups[7]>>8, groups[7]&255))
	}
	from := rapid.IntRange(0, hexGroups).Draw(t, "start of the gap")
	to := from
	for to < hexGroups && groups[to] == 0 {
		to++
	}
	if from == to {
		return strings.Join(parts, ":")
	}
	return strings.Join(parts[:from], ":") + "::" + strings.Join(parts[to:], ":")
}

func TestEverySpellingAgreesWithNetip(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		groups := rapid.SliceOfN(rapid.OneOf(rapid.Just[uint16](0), rapid.Uint16()), 8, 8).Draw(r, "groups")
		groups[0] = rapid.Uint16Range(0x2000, 0x3fff).Draw(r, "first group")
		text := spell(r, groups)
		address := netip.MustParseAddr(text)
		own, _ := address.Prefix(64)
		for _, c := range [][2]string{
			{"%s\n%[1]s\n", ""}, {"%s - - a\n%[1]s - - b\n", "column=1"}, {"a,%s,b\nc,%[1]s,d\n", ""},
			{`{"ip":"%s"}` + "\n" + `{"ip":"%[1]s"}`, ""}, {"12:00:01 from %s to [%[1]s]:80\n", "anywhere"},
		} {
			for _, use := range []string{"lookup", "widen"} {
				if got := read(t, fmt.Sprintf(c[0], text), "ip "+use+" "+c[1]); got.items != own.String()+" "+own.String() {
					r.Fatalf("%q %s %s: got %+v, want %s twice", c[0], use, c[1], got, own)
				}
			}
		}

		prefix, _ := address.Prefix(rapid.IntRange(0, 128).Draw(r, "bits"))
		for _, flags := range []string{"ip", "ip anywhere"} {
			got := read(t, prefix.String(), flags)
			first, last, _ := strings.Cut(got.items, "-")
			isRight := strings.Contains(got.err, "--widen")
			if prefix.Bits() <= 64 {
				lo, hi, _ := mmapcd.PrefixElements(prefix)
				isRight = first == mmapcd.ElementPrefix(lo).String() && (lo == hi && last == "" || last == mmapcd.ElementPrefix(hi).String())
			}
			if !isRight {
				r.Fatalf("%s with %s: got %+v", prefix, flags, got)
			}
		}
	})
}
