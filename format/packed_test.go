package format

import (
	"encoding/hex"
	"errors"
	"math"
	"testing"
)

func TestPackedHeader(t *testing.T) {
	all := Description{Packed: true}
	b, err := all.Encode()
	if want := "434446494c45020000000000000000008000000000000000"; err != nil || hex.EncodeToString(b[:firstOffset]) != want {
		t.Fatalf("got %x, %v, want %s", b, err, want)
	}
	if d, err := Describe(b[:]); d != all || err != nil || d.Last() != math.MaxUint64 {
		t.Errorf("got %+v, %v", d, err)
	}
	if _, err := DecodeHeader(b[:]); !errors.Is(err, ErrVersion) {
		t.Errorf("a reader of direct files got %v", err)
	}
	for bit := range 8 * CountOffset {
		flipped := b
		flipped[bit/8] ^= 1 << (bit % 8)
		if _, err := Describe(flipped[:]); err == nil {
			t.Errorf("bit %d may flip", bit)
		}
	}
	for _, h := range []Header{{First: 1}, {Notation: IPv4}, {N: math.MaxUint64, First: 2}} {
		if _, err := (Description{h, true}).Encode(); err == nil {
			t.Errorf("%+v is accepted", h)
		}
	}
}

// These are the first outputs of SplitMix64 from the seed 0.
func TestMix(t *testing.T) {
	for n, want := range []uint64{0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F} {
		if got := Mix(uint64(n) * 0x9E3779B97F4A7C15); got != want {
			t.Errorf("output %d is %x, want %x", n, got, want)
		}
	}
}

func TestLengthWord(t *testing.T) {
	word := EncodeLength(8 * PageSize)
	if length, ok := DecodeLength(word); word != 0xFFFFFFF7_00000008 || length != 8*PageSize || !ok {
		t.Errorf("%x decodes to %d, %v", word, length, ok)
	}
	for bit := range 64 {
		if _, ok := DecodeLength(word ^ 1<<bit); ok {
			t.Errorf("bit %d may flip", bit)
		}
	}
	if _, ok := DecodeLength(EncodeLength(0)); ok {
		t.Error("a length of 0 is accepted")
	}
}

// Each segment is its index pages and then its entries, with no gaps.
func TestSegmentsTileTheFile(t *testing.T) {
	page, segments := uint64(1), uint64(0)
	for group := uint64(0); group*GroupEntries < MaxEntries; segments++ {
		first, end := Segment(group)
		if lastFirst, lastEnd := Segment(end - 1); first != group || lastFirst != first || lastEnd != end || end-first != 1<<(max(segments/32, 1)-1) {
			t.Fatalf("segment %d has the groups from %d to before %d", segments, first, end)
		}
		entries := page + (end-first)*GroupIndexPages
		if IndexPageNumber(first*GroupIndexPages) != page || IndexPageNumber(end*GroupIndexPages-1) != entries-1 ||
			EntryOffset(first*GroupEntries) != entries*PageSize || int64(EntryOffset(end*GroupEntries-1)) != PackedSize(end)-EntrySize {
			t.Fatalf("segment %d does not start at page %d, or has gaps", segments, page)
		}
		group, page = end, uint64(PackedSize(end)/PageSize)
	}
}

func TestPackedFramesStayInTheBody(t *testing.T) {
	journal := PackedSize(1)
	for off, want := range map[int64]bool{
		CountOffset: true, StateOffset: false, PackedJournalOffset: false, PackedLengthOffset - 1: false,
		PackedLengthOffset: true, journal - 8: true, journal - 7: false,
	} {
		encoded := Frame{Nonce: 7, Records: []Record{{Offset: off, Length: 8}}}.Append(nil)
		if _, ok := DecodePackedFrame(encoded, 7, journal); ok != want {
			t.Errorf("a record at %d: got %v", off, ok)
		}
	}
}

func TestTextHeader(t *testing.T) {
	text := Description{Header{Notation: Text}, true}
	b, err := text.Encode()
	if want := "434446494c45030000000000000000008000000000000000" + "0000000000000000" + "02000000"; err != nil || hex.EncodeToString(b[:checksumOffset]) != want {
		t.Fatalf("got %x, %v, want %s", b, err, want)
	}
	if d, err := Describe(b[:]); d != text || err != nil {
		t.Errorf("got %+v, %v", d, err)
	}
	if _, err := identify(b[:], PackedVersion); !errors.Is(err, ErrVersion) {
		t.Errorf("a reader of version 2 got %v", err)
	}
	for _, change := range []struct{ offset, value byte }{{versionOffset, Version}, {versionOffset, PackedVersion}, {notationOffset, 0}, {notationOffset, byte(FoldedText)}} {
		changed := b
		changed[change.offset] = change.value
		le.PutUint32(changed[checksumOffset:], headerChecksum(changed[:checksumOffset]))
		if _, err := Describe(changed[:]); !errors.Is(err, ErrHeader) {
			t.Errorf("with %+v: got %v", change, err)
		}
	}
	for _, d := range []Description{{Header{Notation: Text}, false}, {Header{N: 9, Notation: Text}, true}, {Header{N: math.MaxUint64, First: 1, Notation: Text}, true}} {
		if _, err := d.Encode(); err == nil {
			t.Errorf("%+v is accepted", d)
		}
	}
}

func TestTreeHeader(t *testing.T) {
	for _, notation := range []Notation{Decimal, Text, FoldedText} {
		want := Identity{Description{Header{Notation: notation}, true}, true}
		b, err := want.Encode()
		if got, _ := Identify(b[:]); got != want || err != nil || b[versionOffset] != 4 {
			t.Errorf("got %+v, %v from %x", got, err, b)
		}
		if _, err := identify(b[:], TextVersion); !errors.Is(err, ErrVersion) {
			t.Errorf("a reader of version 3 got %v", err)
		}
	}
	if _, err := (Identity{Description{Header{N: 9}, false}, true}).Encode(); err == nil {
		t.Error("a direct tree is accepted")
	}
}

func TestIPHeader(t *testing.T) {
	all := Header{N: LastIP + 1, Notation: IP}
	want := Identity{Description{all, true}, true}
	b, err := want.Encode()
	if got, _ := Identify(b[:]); got != want || err != nil || b[notationOffset] != 4 {
		t.Errorf("got %+v, %v from %x", got, err, b)
	}
	for _, id := range []Identity{
		{Description{all, true}, false}, {Description{all, false}, false},
		{Description{Header{Notation: IP}, true}, true}, {Description{Header{N: LastIP, First: 1, Notation: IP}, true}, true},
	} {
		if _, err := id.Encode(); err == nil {
			t.Errorf("%+v is accepted", id)
		}
	}
}

func TestTreeHeadNoticesEveryFlip(t *testing.T) {
	want := TreeHead{Members: 9, Root: 3, Height: 2, Pages: 7, FreeList: 4, FreePages: 2}
	good := want.Encode()
	if got, ok := DecodeTreeHead(good); got != want || !ok {
		t.Fatalf("got %+v, %v", got, ok)
	}
	for bit := range 8 * TreeHeadSize {
		flipped := good
		flipped[bit/8] ^= 1 << (bit % 8)
		if _, ok := DecodeTreeHead(flipped); ok {
			t.Errorf("bit %d goes unnoticed", bit)
		}
	}
}
