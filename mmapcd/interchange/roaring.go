package interchange

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/cdfile/cdfile/mmapcd"
)

// The 64-bit format is a count of buckets, then for each in ascending order the
// upper half of its members and a 32-bit bitmap of their lower halves. The
// library's own 64-bit type would hold all buckets in memory at once.

// A watchedReader remembers an I/O error, which the Roaring library would
// report only as text.
type watchedReader struct {
	io.Reader
	err   error
	ended bool
}

func (w *watchedReader) Read(b []byte) (int, error) {
	n, err := w.Reader.Read(b)
	if w.ended = err == io.EOF; err != nil && !w.ended {
		w.err = err
	}
	return n, err
}

// explain blames the input for err, unless reading it has failed.
func (w *watchedReader) explain(f Format, err error) error {
	if w.err != nil || err == nil {
		return w.err
	}
	if w.ended {
		err = errors.New("it is empty or cut short")
	}
	other := map[Format]Format{Roaring: Roaring64, Roaring64: Roaring}[f]
	return fmt.Errorf("%w: not a %s bitmap (is it %s?): %v", ErrFormat, f, other, err)
}

func (w *watchedReader) wantEnd(f Format) error {
	if n, _ := io.CopyN(io.Discard, w, 1); n > 0 {
		return w.explain(f, errors.New("more bytes follow its end"))
	}
	return w.err
}

func readRoaring(buffered *bufio.Reader, u mmapcd.Universe, tx *mmapcd.Tx) error {
	in := &watchedReader{Reader: buffered}
	if err := readBucket(in, Roaring, 0, u, tx); err != nil {
		return err
	}
	return in.wantEnd(Roaring)
}

func readRoaring64(buffered *bufio.Reader, u mmapcd.Universe, tx *mmapcd.Tx) error {
	in := &watchedReader{Reader: buffered}
	var buckets uint64
	if err := binary.Read(in, binary.LittleEndian, &buckets); err != nil {
		return in.explain(Roaring64, err)
	}
	for lowestKey := uint64(0); buckets > 0; buckets-- {
		var key uint32
		if err := binary.Read(in, binary.LittleEndian, &key); err != nil {
			return in.explain(Roaring64, err)
		}
		if uint64(key) < lowestKey {
			return in.explain(Roaring64, fmt.Errorf("bucket %d is out of order", key))
		}
		lowestKey = uint64(key) + 1
		if err := readBucket(in, Roaring64, uint64(key)<<32, u, tx); err != nil {
			return err
		}
	}
	return in.wantEnd(Roaring64)
}

func readBucket(in *watchedReader, f Format, base uint64, u mmapcd.Universe, tx *mmapcd.Tx) error {
	bucket := roaring.New()
	_, err := bucket.ReadFrom(in)
	if err == nil {
		err = bucket.Validate()
	}
	if err != nil || bucket.IsEmpty() {
		return in.explain(f, err)
	}
	if err := checkFits(u, base+uint64(bucket.Minimum()), base+uint64(bucket.Maximum())); err != nil || tx == nil {
		return err
	}
	return insertBucket(tx, base, bucket)
}

func insertBucket(tx *mmapcd.Tx, base uint64, bucket *roaring.Bitmap) (err error) {
	buffer := make([]uint64, min(bucket.GetCardinality(), 4096))
	for members := bucket.ManyIterator(); err == nil; {
		xs := buffer[:members.NextMany64(base, buffer)]
		if len(xs) == 0 {
			break
		}
		if first, last := xs[0], xs[len(xs)-1]; last-first == uint64(len(xs)-1) {
			_, err = tx.InsertRange(first, last)
		} else {
			_, err = tx.InsertMany(xs)
		}
	}
	return err
}

func writeRoaring(out *bufio.Writer, r *mmapcd.ReadTx) error { return writeBucket(out, r, 0) }

func writeRoaring64(out *bufio.Writer, r *mmapcd.ReadTx) error {
	var keys []uint32
	for x, ok := r.Min(); ok; x, ok = r.Next((x | math.MaxUint32) + 1) {
		if keys = append(keys, uint32(x>>32)); x>>32 == math.MaxUint32 {
			break
		}
	}
	if err := binary.Write(out, binary.LittleEndian, uint64(len(keys))); err != nil {
		return err
	}
	for _, key := range keys {
		if err := binary.Write(out, binary.LittleEndian, key); err != nil {
			return err
		}
		if err := writeBucket(out, r, uint64(key)<<32); err != nil {
			return err
		}
	}
	return nil
}

func writeBucket(out io.Writer, r *mmapcd.ReadTx, base uint64) error {
	const shortRun = 32 // cheaper to add member by member
	bucket := roaring.New()
	for first, last := range r.Runs(base, base|math.MaxUint32) {
		first, last = first-base, last-base
		if last-first >= shortRun {
			bucket.AddRange(first, last+1)
			continue
		}
		for x := first; x <= last; x++ {
			bucket.Add(uint32(x))
		}
	}
	bucket.RunOptimize()
	_, err := bucket.WriteTo(out)
	return err
}
