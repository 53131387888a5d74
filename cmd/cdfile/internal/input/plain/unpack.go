package plain

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/edsrzf/mmap-go"
	"github.com/klauspost/compress/zstd"
	"github.com/mikelolasagasti/xz"
)

// unpack returns the contents of a stream that may be compressed. Each of the
// formats marks its end, so one that is cut short ends in an error.
func unpack(source io.Reader) (io.Reader, error) {
	start, source, err := sniff(source)
	has := func(magic string) bool { return bytes.HasPrefix(start, []byte(magic)) }
	switch {
	case err != nil:
		return nil, err
	case has("\x1f\x8b"):
		return newGzipReader(source)
	case has("\x28\xb5\x2f\xfd") || len(start) >= 4 && start[0]&0xf0 == 0x50 && string(start[1:4]) == "*M\x18": // or a skippable frame, as pzstd writes
		return newZstdReader(source)
	case has("\xfd7zXZ"):
		return newXZReader(source)
	case has("BZh") && len(start) > 4 && (bytes.HasPrefix(start[4:], []byte("1AY")) || bytes.HasPrefix(start[4:], []byte("\x17rE"))):
		// The magic number is plain text, so a block or the stream's end must follow it.
		return bzip2.NewReader(source), nil
	}
	return source, nil
}

// A gzipReader reads one member after another, and allows zeros after the last, as
// gzip does. Tapes and some archivers pad a file so.
type gzipReader struct {
	source *bufio.Reader
	member *gzip.Reader
}

func newGzipReader(source io.Reader) (io.Reader, error) {
	r := &gzipReader{source: bufio.NewReader(source), member: new(gzip.Reader)}
	return r, r.startMember()
}

func (r *gzipReader) startMember() error {
	err := r.member.Reset(r.source)
	r.member.Multistream(false)
	return err
}

func (r *gzipReader) Read(b []byte) (int, error) {
	for {
		n, err := r.member.Read(b)
		if err != io.EOF {
			return n, err
		}
		if n > 0 {
			return n, nil // the member reports its end again
		}
		if err := r.skipZeros(); err != nil {
			return 0, err
		}
		if err := r.startMember(); err != nil {
			return 0, err
		}
	}
}

// skipZeros returns io.EOF if only zeros are left. Data after zeros is an error, since
// those may stand where a member was lost.
func (r *gzipReader) skipZeros() error {
	for zeros := 0; ; zeros++ {
		c, err := r.source.ReadByte()
		switch {
		case err != nil:
			return err
		case c != 0 && zeros > 0:
			return gzip.ErrHeader
		case c != 0:
			return r.source.UnreadByte()
		}
	}
}

func newZstdReader(source io.Reader) (io.Reader, error) {
	window := grantedWindow()
	// With more goroutines it would read ahead, and have to be closed.
	contents, err := zstd.NewReader(source, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(window))
	return rewording{contents, func(err error) error {
		if errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded) {
			return windowError("zstd", window)
		}
		return err
	}}, err
}

// newXZReader uses a Go port of XZ Embedded whose decoder has not changed since 2017.
// The maintained alternative, github.com/ulikunitz/xz, falls short as of v0.5.18:
//
//   - It takes 1.3 to 2 times as long, on one large stream and on many small ones.
//     BenchmarkXZ compares the two.
//   - It reports no error for a stream that is cut short where a block header or
//     the index should be, so a failed download could pass for a whole one.
//   - It refuses streams that have a delta or BCJ filter.
func newXZReader(source io.Reader) (io.Reader, error) {
	window := grantedWindow()
	reword := func(err error) error {
		switch err {
		case xz.ErrMemlimit:
			return windowError("xz", window)
		case xz.ErrBuf:
			return io.ErrUnexpectedEOF
		}
		return err
	}
	// The library stops after the current stream if bytes come together with io.EOF.
	// A buffer that is larger than its own keeps those apart.
	contents, err := xz.NewReader(bufio.NewReaderSize(source, 64<<10), uint32(window))
	return rewording{contents, reword}, reword(err)
}

// rewording replaces the errors of a decompressor with plainer ones.
type rewording struct {
	contents io.Reader
	reword   func(error) error
}

func (r rewording) Read(b []byte) (int, error) {
	n, err := r.contents.Read(b)
	return n, r.reword(err)
}

// sniff returns the first bytes of a stream, and the whole stream. It does not
// wait for more than a line.
func sniff(source io.Reader) ([]byte, io.Reader, error) {
	const enough = 16
	start := make([]byte, 0, 64)
	for len(start) < enough && bytes.IndexByte(start, '\n') < 0 {
		n, err := source.Read(start[len(start):cap(start)])
		start = start[:len(start)+n]
		if err == io.EOF {
			return start, bytes.NewReader(start), nil
		}
		if err != nil {
			return nil, nil, err
		}
	}
	return start, io.MultiReader(bytes.NewReader(start), source), nil
}

// grantedWindow returns how much history a decompressor may keep, up to the 2 GiB of
// zstd --long=31. A stream of a few bytes can ask for all of that at once, and Go
// cannot recover when the system refuses it. So this asks first, touching nothing.
func grantedWindow() uint64 {
	const least, others = 8 << 20, 64 << 20 // others is for the rest of the program
	window := uint64(1 << 31)
	for window > least && !isGranted(window+window/4+others) {
		window /= 2
	}
	return window
}

func isGranted(size uint64) bool {
	if size > math.MaxInt {
		return false
	}
	region, err := mmap.MapRegion(nil, int(size), mmap.COPY, mmap.ANON, 0)
	return err == nil && region.Unmap() == nil
}

func windowError(tool string, granted uint64) error {
	return fmt.Errorf("this %s stream needs a window of more than %d MiB, which is all the memory that it can have here; unpack it with %[1]s, into a pipe", tool, granted>>20)
}
