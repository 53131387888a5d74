package interchange

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"math"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/cdfile/cdfile/mmapcd"
)

// Export writes the last commit of s as a bitmap. It writes nothing, and fails with
// [mmapcd.ErrOutOfRange], if a member is too large for the format, or if the set has
// runs so long that the bitmap would be larger than both 1 GiB and the set's file.
//
// If the set turns out to be damaged, it fails with [mmapcd.ErrCorrupt]. What out has
// received by then is never a valid bitmap: it is nothing, or a [Roaring64] bitmap
// that is cut short.
//
// Export costs O(members), plus the size of the bitmap. It holds one bucket in memory
// at a time, which is the members in a block of 2^32 elements. Writers of s cannot
// commit until out has taken all buckets but the last, so if out may be slow, export a
// [mmapcd.Set.Snapshot].
func Export(s *mmapcd.Set, out io.Writer, f Format) error {
	c, err := f.codec()
	if err != nil {
		return err
	}
	buffered := bufio.NewWriterSize(out, bufferSize)
	var last bucket
	err = s.View(func(r *mmapcd.ReadTx) (err error) {
		if f == Roaring64 {
			last, err = startRoaring64(buffered, r)
		} else {
			last, err = onlyBucket(r, s.Universe(), f)
		}
		return err
	})
	if err != nil {
		return err
	}
	// Only now is the walk known to be right, so only now may the output be whole.
	if err := c.write(buffered, last); err != nil {
		return err
	}
	return buffered.Flush()
}

// A bucket holds the members whose upper 32 bits are key.
type bucket struct {
	key    uint32
	lowers *roaring.Bitmap
}

var errWalk = fmt.Errorf("%w: reading all of it gives other members than it should have", mmapcd.ErrCorrupt)

// onlyBucket returns the set for a format that ends at 2^32-1.
func onlyBucket(r *mmapcd.ReadTx, u mmapcd.Universe, f Format) (bucket, error) {
	if x, ok := r.Max(); ok && x > math.MaxUint32 {
		return bucket{}, fmt.Errorf("%w: the %s format ends at %s and cannot hold %s, but %s can",
			mmapcd.ErrOutOfRange, f, u.Append(nil, math.MaxUint32), u.Append(nil, x), Roaring64)
	}
	only, err := walk(r, func(bucket) error { return errWalk })
	if err == nil && only.key != 0 {
		err = errWalk
	}
	return only, err
}

// startRoaring64 writes all but the last bucket, which it returns. The format
// starts with the number of buckets, so it is invalid until that one follows.
func startRoaring64(out *bufio.Writer, r *mmapcd.ReadTx) (last bucket, err error) {
	if err := checkSize(r); err != nil {
		return bucket{}, err
	}
	owed := countBuckets(r)
	if err := r.Err(); err != nil {
		return bucket{}, err
	}
	if _, err := out.Write(le.AppendUint64(nil, owed)); err != nil {
		return bucket{}, err
	}
	last, err = walk(r, func(b bucket) error {
		if owed <= 1 {
			return errWalk
		}
		owed--
		return writeRoaring64(out, b)
	})
	if err == nil && owed != min(r.Len(), 1) {
		err = errWalk
	}
	return last, err
}

const (
	// A Roaring bitmap has a container for each 65,536 elements that have a member. Even one
	// that is a single run takes 14 bytes, with its entries in the bitmap's header.
	containerElements, leastContainerSize = 1 << 16, 14
	// maxExpansion bounds the bitmap that a few long runs may turn into. Whoever reads a bitmap
	// must hold it in memory, where each container takes several times as much again.
	maxExpansion = 1 << 30
)

// checkSize refuses a set whose runs are too long for a bitmap of any sensible size.
func checkSize(r *mmapcd.ReadTx) error {
	least := r.Len() / containerElements * leastContainerSize
	if least <= maxExpansion {
		return nil
	}
	stats, err := r.Stats()
	if err != nil || least <= uint64(stats.FileSize) {
		return err
	}
	return fmt.Errorf("%w: a %s bitmap of %d members would take at least %d GiB; a list of the set's ranges is far shorter",
		mmapcd.ErrOutOfRange, Roaring64, r.Len(), least>>30)
}

// countBuckets seeks the first few, which spares a dense set a second walk.
func countBuckets(r *mmapcd.ReadTx) (n uint64) {
	const few, end = 4, 1 << 32
	var key uint64 // the lowest that has not been counted
	for ; n < few && key < end; n++ {
		x, ok := r.Next(key << 32)
		if !ok {
			return n
		}
		key = x>>32 + 1
	}
	if key == end {
		return n
	}
	for first, last := range r.Runs(key<<32, math.MaxUint64) {
		n += last>>32 + 1 - max(first>>32, key)
		key = last>>32 + 1
	}
	return n
}

// walk reads the whole set in order. It passes each bucket but the last to
// full, and returns the last, which is empty only if the set is.
func walk(r *mmapcd.ReadTx, full func(bucket) error) (bucket, error) {
	current := bucket{lowers: roaring.New()}
	var found uint64
	for first, last := range r.Runs(0, math.MaxUint64) {
		for key := first >> 32; key <= last>>32; key++ {
			if uint32(key) != current.key && !current.lowers.IsEmpty() {
				found += current.lowers.GetCardinality()
				if err := full(current); err != nil {
					return bucket{}, err
				}
				current.lowers.Clear()
			}
			current.key = uint32(key)
			current.add(uint32(max(first, key<<32)), uint32(min(last, key<<32|math.MaxUint32)))
		}
	}
	if found+current.lowers.GetCardinality() != r.Len() {
		return bucket{}, cmp.Or(r.Err(), errWalk)
	}
	return current, r.Err()
}

func (b bucket) add(first, last uint32) {
	const shortRun = 32 // a shorter run is cheaper to add member by member
	if last-first >= shortRun {
		b.lowers.AddRange(uint64(first), uint64(last)+1)
		return
	}
	for i := range last - first + 1 {
		b.lowers.Add(first + i)
	}
}

func writeRoaring(out *bufio.Writer, b bucket) error {
	b.lowers.RunOptimize()
	_, err := b.lowers.WriteTo(out)
	return err
}

func writeRoaring64(out *bufio.Writer, b bucket) error {
	if b.lowers.IsEmpty() {
		return nil
	}
	if _, err := out.Write(le.AppendUint32(out.AvailableBuffer(), b.key)); err != nil {
		return err
	}
	return writeRoaring(out, b)
}
