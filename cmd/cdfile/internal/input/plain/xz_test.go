package plain

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/ulikunitz/xz"
)

// This is "7\n" as liblzma compresses it with a delta filter before LZMA2.
const filteredXZ = "\xfd\x37\x7a\x58\x5a\x00\x00\x04\xe6\xd6\xb4\x46\x02\x01\x03\x01\x00\x21\x01\x16\x79\x20\xc4\xee" +
	"\x01\x00\x01\x37\xd3\x00\x00\x00\x4e\x77\x55\x4e\x79\xb3\xbf\x1d\x00\x01\x1a\x02\xdc\x2e\xa5\x7e" +
	"\x1f\xb6\xf3\x7d\x01\x00\x00\x00\x00\x04\x59\x5a"

func TestXZWithAFilter(t *testing.T) {
	contents, err := unpack(bytes.NewReader([]byte(filteredXZ)))
	if err != nil {
		t.Fatal(err)
	}
	if got, err := io.ReadAll(contents); string(got) != "7\n" || err != nil {
		t.Errorf("got %q and the error %v", got, err)
	}
}

// xzOfNumbers returns one stream with so many lines, and the 8 MiB dictionary that
// the xz tool declares by default.
func xzOfNumbers(b *testing.B, lines int, number func(line int) uint32) []byte {
	var text, stream bytes.Buffer
	for line := range lines {
		fmt.Fprintln(&text, number(line))
	}
	w, err := xz.WriterConfig{DictCap: 8 << 20}.NewWriter(&stream)
	if err != nil {
		b.Fatal(err)
	}
	if _, err := text.WriteTo(w); err != nil || w.Close() != nil {
		b.Fatal("the text cannot be compressed")
	}
	return stream.Bytes()
}

// BenchmarkXZ compares the library in use with the alternative; see newXZReader.
func BenchmarkXZ(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 2))
	random := func(int) uint32 { return rng.Uint32() }
	for _, input := range []struct {
		name   string
		stream []byte
	}{
		{"random numbers", xzOfNumbers(b, 200_000, random)},
		{"ascending numbers", xzOfNumbers(b, 500_000, func(line int) uint32 { return uint32(line) })},
		{"small streams", bytes.Repeat(xzOfNumbers(b, 10, random), 5000)},
	} {
		run := func(library string, open func(io.Reader) (io.Reader, error)) {
			b.Run(input.name+"/"+library, func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					contents, err := open(bytes.NewReader(input.stream))
					if err != nil {
						b.Fatal(err)
					}
					n, err := io.Copy(io.Discard, contents)
					if err != nil {
						b.Fatal(err)
					}
					b.SetBytes(n)
				}
			})
		}
		run("in use", newXZReader)
		run("ulikunitz", func(source io.Reader) (io.Reader, error) { return xz.NewReader(bufio.NewReader(source)) })
	}
}
