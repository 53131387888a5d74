// Package patches indexes the records of a journal by page, in bounded memory,
// for readers that may not write the old bytes back.
//
// Records may come in any order and may overlap. For each byte of the file only
// the oldest record counts, because that has the byte of the last commit.
//
// The index is a log-structured merge tree. New records collect in a batch in
// memory. A full batch is written out as a run, which is sorted by page, and when
// a level has many runs they are merged into one run of the next level. Each of
// these steps drops the bytes that an older record covers. Runs stay in memory
// while the limit allows, and otherwise go to temporary files.
package patches

import (
	"errors"
	"iter"
	"maps"
	"math"
	"slices"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

const (
	// MinMemory is the least that an index may use, whatever its limit. It holds
	// the index of any sealed commit, so those never need a temporary file.
	MinMemory = 1 << 20
	// batchShare is the part of the limit that the batch gets: one in so many
	// bytes. Runs get the rest, since they store a patch in about half the space.
	batchShare = 4
	// maxBatch bounds the bytes of a batch under a generous limit. A batch keeps
	// every record, so a larger one would slow the lookups of a page that has
	// changed many times, and would fall out of the processor's cache.
	maxBatch = 4 << 20
	// fanIn is how many runs are merged at once. A merge keeps a block of each in
	// memory, and a lookup searches up to this many runs on each level.
	fanIn = 16
	// blockSize is the unit in which runs are written and searched. It is larger
	// than the patches of a page whose cells have all changed, so a lookup seldom
	// reads more than two blocks of a run.
	blockSize = 8 << 10
	// maxCopied is the length up to which the index keeps a copy of the old bytes.
	// Otherwise a page would cost a read of the journal for each of its 128 cells.
	// For a longer range the index keeps only the position in the journal, so that
	// a journal of whole pages has a small index.
	maxCopied = 128
)

// ErrTemporaryFile is wrapped by every failure of an index's temporary files.
var ErrTemporaryFile = errors.New("indexing the journal in a temporary file (TMPDIR says where)")

// An Index finds the patches of a page. Page and MayHave can run concurrently with
// each other, but not with the other methods. After an error from Add or Finish,
// only Close may be called.
type Index struct {
	batch      batch
	batchLimit int      // in bytes
	levels     []*level // each has older records than the one before it
	spareRAM   int64    // how many more bytes of blocks may stay in memory
}

// New returns an empty index that stays near a limit in bytes. Close must follow.
func New(memoryLimit int64) *Index {
	memoryLimit = max(memoryLimit, MinMemory)
	batchLimit := min(memoryLimit/batchShare, maxBatch)
	return &Index{batchLimit: int(batchLimit), spareRAM: memoryLimit - batchLimit}
}

// Add adds a record that is newer than all before it. source is the position of
// r.Old in the journal's file.
func (x *Index) Add(r format.Record, source int64) error {
	whole := Patch{Span: memory.Span{Start: r.Offset, End: r.End()}}
	if len(r.Old) > maxCopied {
		whole.Source = source
	} else {
		whole.Old = r.Old
	}
	for start := whole.Start; start < whole.End; {
		end := start + min(whole.End-start, format.PageSize-start%format.PageSize)
		x.batch.add(whole.slice(start, end))
		start = end
	}
	if x.batch.size() < x.batchLimit {
		return nil
	}
	return x.writeBatch()
}

// Finish merges all runs into one, so that a lookup makes a single search. It is
// for an index that will get no more records.
func (x *Index) Finish() error {
	if len(x.levels) == 0 {
		return nil
	}
	if err := x.writeBatch(); err != nil {
		return err
	}
	x.batch = batch{}
	for n := 0; n < len(x.levels)-1 || len(x.levels[n].runs) > 1; n++ {
		if err := x.mergeLevel(n); err != nil {
			return err
		}
	}
	return nil
}

// MayHave reports false only for a page that has no patches. It reads no file.
func (x *Index) MayHave(page int64) bool {
	_, inBatch := x.batch.pages[page]
	return inBatch || len(x.levels) > 0
}

// Page visits the patches that turn a page into that of the last commit. They do
// not overlap. The Old of a patch is valid only during its visit.
func (x *Index) Page(page int64, visit func(Patch)) error {
	var covered coverage
	for _, l := range slices.Backward(x.levels) {
		for _, r := range l.runs {
			if err := l.visitPage(r, page, func(p Patch) { covered.claim(p, visit) }); err != nil {
				return err
			}
		}
	}
	for p := range x.batch.patches(page) {
		covered.claim(p, visit)
	}
	return nil
}

// Close removes the temporary files. It does not change what MayHave reports, and
// may run concurrently with that.
func (x *Index) Close() {
	for _, l := range x.levels {
		l.clear()
	}
}

func (x *Index) level(n int) *level {
	if n == len(x.levels) {
		x.levels = append(x.levels, &level{spareRAM: &x.spareRAM})
	}
	return x.levels[n]
}

// writeBatch turns the batch into the newest run, and merges the levels that
// become full.
func (x *Index) writeBatch() error {
	w := x.level(0).newRun()
	add := w.add
	for _, page := range slices.Sorted(maps.Keys(x.batch.pages)) {
		var covered coverage
		for p := range x.batch.patches(page) {
			covered.claim(p, add)
		}
	}
	x.batch.clear()
	err := w.end()
	for n := 0; err == nil && len(x.levels[n].runs) >= fanIn; n++ {
		err = x.mergeLevel(n)
	}
	return err
}

// mergeLevel replaces the runs of level n with one run, the newest of the next level.
func (x *Index) mergeLevel(n int) error {
	from, w := x.levels[n], x.level(n+1).newRun()
	add := w.add
	cursors := make([]cursor, len(from.runs))
	for i, r := range from.runs {
		cursors[i].start(from, r)
	}
	for w.err == nil {
		page := int64(noPage)
		for i := range cursors {
			page = min(page, cursors[i].page)
		}
		if page == noPage {
			break
		}
		var covered coverage
		for i := range cursors {
			for c := &cursors[i]; c.page == page; c.advance() {
				covered.claim(c.patch, add)
			}
		}
	}
	err := w.end()
	for i := range cursors {
		err = errors.Join(err, cursors[i].err)
	}
	from.clear()
	return err
}

// noPage sorts after every page.
const noPage = math.MaxInt64

// A batch holds the newest patches, in a linked list for each page.
type batch struct {
	pages   map[int64]list
	nodes   []node
	encoded []byte // the patches, in the order of nodes
}

// A list has the indexes in batch.nodes of a page's oldest and newest patch.
type list struct{ first, last int32 }

type node struct {
	at   int32 // where the patch starts in batch.encoded
	next int32 // the page's next patch in batch.nodes, unless this is its last
}

// size estimates the bytes of memory that the batch uses.
func (b *batch) size() int {
	const nodeSize, mapEntrySize = 8, 40 // a map is partly empty, and its keys are copied for sorting
	return len(b.encoded) + nodeSize*len(b.nodes) + mapEntrySize*len(b.pages)
}

func (b *batch) add(p Patch) {
	if b.pages == nil {
		b.pages = map[int64]list{}
	}
	n := int32(len(b.nodes))
	l, known := b.pages[p.page()]
	if known {
		b.nodes[l.last].next = n
	} else {
		l.first = n
	}
	b.pages[p.page()] = list{l.first, n}
	b.nodes = append(b.nodes, node{at: int32(len(b.encoded))})
	b.encoded = p.appendTo(b.encoded)
}

// patches yields the patches of a page, oldest first.
func (b *batch) patches(page int64) iter.Seq[Patch] {
	return func(yield func(Patch) bool) {
		l, more := b.pages[page]
		for n := l.first; more; n = b.nodes[n].next {
			p, _ := decodePatch(b.encoded[b.nodes[n].at:])
			more = yield(p) && n != l.last
		}
	}
}

func (b *batch) clear() {
	clear(b.pages)
	b.nodes, b.encoded = b.nodes[:0], b.encoded[:0]
}
