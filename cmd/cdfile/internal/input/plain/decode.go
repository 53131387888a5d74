package plain

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/cdfile/cdfile/format"
)

// decode returns the text in a stream, in an encoding that agrees with ASCII.
// Other bytes are left alone, since no element has any.
func decode(source io.Reader) (io.Reader, error) {
	start, source, err := sniff(source)
	if err != nil {
		return nil, err
	}
	if err := refuseKnownFormat(start); err != nil {
		return nil, err
	}
	if wide := wideEncoding(start); wide != nil {
		start, source, err = sniff(wide.NewDecoder().Reader(source))
		if err != nil {
			return nil, err
		}
	}
	if bytes.IndexByte(start, 0) >= 0 {
		return nil, errors.New("this has a zero byte, so it is binary data, not text; 'cdfile import' reads Roaring and Redis bitmaps")
	}
	if mark := []byte("\ufeff"); bytes.HasPrefix(start, mark) {
		_, err = io.CopyN(io.Discard, source, int64(len(mark)))
	}
	return source, err
}

// knownFormats are those that a magic number gives away.
var knownFormats = []struct {
	magics  []string
	message string
}{
	{[]string{format.Magic + "\x01\x00", format.Magic + "\x02\x00", format.Magic + "\x03\x00", format.Magic + "\x04\x00"},
		"this is a set file, not text; 'cdfile union FILE OTHER' adds its members, and 'cdfile list' prints them"},
	{[]string{"PK\x03\x04", "\xd0\xcf\x11\xe0"},
		"this is a binary spreadsheet or a zip archive, not text; save it as CSV, or unpack it"},
	{[]string{"PAR1\x15", "Obj\x01", "ARROW1\x00", "SQLite format 3\x00"},
		"this is a binary table (Parquet, Avro, Arrow or SQLite), not text; export the column as CSV"},
	{[]string{"\x04\x22\x4d\x18", "7z\xbc\xaf", "\x1f\x9d"},
		"this is binary data, compressed other than with gzip, zstd, xz or bzip2; unpack it into a pipe"},
}

func refuseKnownFormat(start []byte) error {
	has := func(magic string) bool { return bytes.HasPrefix(start, []byte(magic)) }
	for _, known := range knownFormats {
		if slices.ContainsFunc(known.magics, has) {
			return errors.New(known.message)
		}
	}
	switch {
	case isRoaring(start):
		return errors.New("this is a Roaring bitmap, not text; 'cdfile import FILE --format roaring' reads it")
	case len(start) > 12 && bytes.Equal(start[4:8], make([]byte, 4)) && isRoaring(start[12:]):
		return errors.New("this is a 64-bit Roaring bitmap, not text; 'cdfile import FILE --format roaring64' reads it")
	case len(start) > 9 && start[0] <= 1 && isRoaring(start[9:]):
		return errors.New("this is the legacy 64-bit Roaring format of Java, not text; write it with serializePortable, for 'cdfile import FILE --format roaring64'")
	}
	return nil
}

// isRoaring looks for either cookie. One of them is the text ";0", so that needs
// a control character after it.
func isRoaring(b []byte) bool {
	return bytes.HasPrefix(b, []byte(":0\x00\x00")) ||
		bytes.HasPrefix(b, []byte(";0")) && bytes.ContainsFunc(b, func(r rune) bool { return r < '\t' })
}

// wideEncoding goes by the byte-order mark, or without one by the zero bytes
// that ASCII has in UTF-16.
func wideEncoding(start []byte) encoding.Encoding {
	var zeros [2]int
	for at, c := range start {
		if c == 0 {
			zeros[at%2]++
		}
	}
	switch has := func(mark string) bool { return bytes.HasPrefix(start, []byte(mark)) }; {
	case has("\xff\xfe\x00\x00") || has("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.ExpectBOM)
	case has("\xff\xfe") || zeros[1] > len(start)/4 && zeros[0] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case has("\xfe\xff") || zeros[0] > len(start)/4 && zeros[1] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}
