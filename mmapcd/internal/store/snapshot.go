package store

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"github.com/cdfile/cdfile/mmapcd/internal/engine"
	"github.com/cdfile/cdfile/mmapcd/internal/engine/policy"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
)

// A snapshot is a read-only set in a temporary file. Writers wait for it only during
// one View, which copies the last commit in one of two ways:
//
//   - As bytes. The copy is a set at once, but it costs by the data in the file,
//     which is a page for each member of a scattered direct set.
//   - As a list of the nonzero words, which costs O(members). A packed set is built
//     from the list after the View has ended.
//
// budget.go decides whether a directory has enough free disk for either.

// ErrNoRoom means that no directory could take a snapshot.
var ErrNoRoom = errors.New("there is no room for a snapshot")

const (
	// bytesPerPlace is how many bytes can be copied in the time that it takes to pack
	// the words of one occupied cell. A set with more data than that is copied as words.
	bytesPerPlace = 512
	// smallFile is the data that is copied as bytes however few members there are.
	// So little holds writers up only briefly, and copying it spares building a second set.
	smallFile = 1 << 20
	// wordSize is the length of a word in the list: its At and its Bits.
	wordSize = 16
	// listBufferSize makes the cost of each system call on the list small beside that
	// of its bytes.
	listBufferSize = 256 << 10
)

// Snapshot returns a read-only set with the last commit. It tries the set's own
// directory first, where the two may share their blocks.
func (s *Set) Snapshot() (*Set, error) {
	leave, err := s.pager.Admit()
	if err != nil {
		return nil, WithPath(s.path, err)
	}
	defer leave()
	wait := new(pager.Wait)
	var refusals []error
	for _, dir := range slices.Compact([]string{s.pager.Dir(), os.TempDir()}) {
		c := copier{set: s, wait: wait, dir: dir}
		p, err := c.run()
		if errors.Is(err, osfile.ErrTooLarge) {
			c = copier{set: s, wait: wait, dir: dir, onlyWords: true}
			p, err = c.run()
		}
		if c.viewErr != nil {
			return nil, c.viewErr
		}
		if err == nil {
			return New(s.path, p), nil
		}
		refusals = append(refusals, fmt.Errorf("in %s: %w", dir, err))
	}
	return nil, fmt.Errorf("%s: %w beside it or in TMPDIR: %w", s.path, ErrNoRoom, errors.Join(refusals...))
}

// A copier is one attempt to make a snapshot in one directory.
type copier struct {
	set       *Set
	wait      *pager.Wait
	dir       string
	onlyWords bool // a copy as bytes was too long for the file system or the address space

	hasWords bool   // the View wrote a list of words, which has yet to be packed
	words    uint64 // the length of that list
	viewErr  error  // the set could not be read, so no other directory would help
}

// run returns a read-only pager on the finished snapshot.
func (c *copier) run() (*pager.Pager, error) {
	file, err := osfile.NewTemporary(c.dir)
	if err != nil {
		return nil, err
	}
	var t engine.Tx
	c.viewErr = c.set.View(c.wait, &t, func() error {
		err = c.copyCommit(&t, file)
		return nil
	})
	if err != nil || c.viewErr != nil {
		return nil, errors.Join(c.viewErr, err, file.Close())
	}
	if c.hasWords {
		defer file.Close() // the list is scratch, so an error here loses nothing
		return c.pack(file)
	}
	options := c.set.pager.Options()
	options.ReadOnly = true
	p, err := pager.Open(file, options)
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return p, nil
}

// copyCommit fills an empty file with the bytes of the set, or else with its words.
func (c *copier) copyCommit(t *engine.Tx, to *osfile.File) error {
	hasHoles, err := to.SupportsHoles()
	if err != nil {
		return err
	}
	if !c.onlyWords {
		if copied, err := copyBytes(t, to, hasHoles); copied || err != nil {
			return err
		}
	}
	if err := c.checkDiskForWords(to, t.Shape(), hasHoles); err != nil {
		return err
	}
	c.hasWords = true
	return c.writeWords(t, to)
}

// copyBytes copies the file as it is, unless copying its words would be quicker.
func copyBytes(t *engine.Tx, to *osfile.File, hasHoles bool) (copied bool, err error) {
	const maxPlaces = (math.MaxInt64 - smallFile) / bytesPerPlace // so that the limit cannot overflow
	from, limit := t.File(), smallFile+int64(min(t.Layout().Places(), maxPlaces))*bytesPerPlace
	extents, total, ok := from.Extents(limit)
	if !hasHoles {
		total = from.Size()
	}
	if ok && total <= limit {
		if err := checkFreeDisk(to, total); err != nil {
			return false, err
		}
		return true, from.CopyTo(to, extents)
	}
	// Where holes are not trusted, as on Btrfs, the extents of a sparse file seem too
	// long. A clone costs by the disk space that the file really takes. It is budgeted
	// in full, since each block that a writer changes stops being shared.
	_, allocated, err := from.Usage()
	if err != nil || allocated > limit || checkFreeDisk(to, allocated) != nil {
		return false, nil // the words may still fit, and the View reports a lost file
	}
	return from.CloneTo(to)
}

// checkDiskForWords always counts the sorter's file against the snapshot's directory,
// since TMPDIR may draw on the same free disk. It may also be a smaller file system,
// so it is checked as well.
func (c *copier) checkDiskForWords(to *osfile.File, set policy.Shape, hasHoles bool) error {
	sorting := diskForSorting(set)
	if err := checkFreeDisk(to, diskForPacking(set, hasHoles)+sorting); err != nil || sorting == 0 {
		return err
	}
	probe, err := osfile.NewTemporary(os.TempDir())
	if err != nil {
		return nil // the sorter will report this, if it really needs a file
	}
	defer probe.Close()
	if err := checkFreeDisk(probe, sorting); err != nil {
		return fmt.Errorf("to sort in TMPDIR %w", err)
	}
	return nil
}

// writeWords lists the nonzero words and fills. If the set is damaged, the scan fails the View.
func (c *copier) writeWords(t *engine.Tx, to *osfile.File) error {
	out := bufio.NewWriterSize(io.NewOffsetWriter(to, 0), listBufferSize)
	var encoded []byte
	next, end := t.Scan()
	defer end()
	for words := next(); words != nil; words = next() {
		encoded = encoded[:0]
		for _, word := range words {
			encoded = binary.LittleEndian.AppendUint64(encoded, word.At)
			encoded = binary.LittleEndian.AppendUint64(encoded, word.Bits)
		}
		if _, err := out.Write(encoded); err != nil {
			return err
		}
		c.words += uint64(len(words))
	}
	return out.Flush()
}

// pack builds a packed set from the list of words, in a second temporary file.
func (c *copier) pack(words *osfile.File) (*pager.Pager, error) {
	file, err := osfile.NewTemporary(c.dir)
	if err != nil {
		return nil, err
	}
	options := c.set.pager.Options()
	options.ReadOnly, options.InPlace, options.NoSync = false, false, true
	id := c.set.Identity()
	id.Packed, id.Tree = true, true
	p, err := Initialize(file, id, options)
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	var t engine.Tx
	err = New(file.Name(), p).Update(c.wait, 0, &t, func() error {
		return t.InsertWords(c.words, c.set.Identity().Tree, c.readWords(words, t.Fail))
	})
	if err != nil {
		return nil, errors.Join(err, p.Abandon())
	}
	p.Freeze()
	return p, nil
}

// readWords gives the list in batches. After an error it calls fail, and ends.
func (c *copier) readWords(from *osfile.File, fail func(error)) layout.Source {
	in := bufio.NewReaderSize(io.NewSectionReader(from, 0, int64(c.words*wordSize)), listBufferSize)
	encoded, scratch := make([]byte, layout.BatchSize*wordSize), make([]layout.Word, layout.BatchSize)
	left := c.words
	return func() []layout.Word {
		if left == 0 {
			return nil
		}
		words := scratch[:min(left, layout.BatchSize)]
		if _, err := io.ReadFull(in, encoded[:len(words)*wordSize]); err != nil {
			fail(err)
			return nil
		}
		for n := range words {
			words[n].At = binary.LittleEndian.Uint64(encoded[n*wordSize:])
			words[n].Bits = binary.LittleEndian.Uint64(encoded[n*wordSize+8:])
		}
		left -= uint64(len(words))
		return words
	}
}
