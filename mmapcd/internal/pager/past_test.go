package pager

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
	"github.com/cdfile/cdfile/mmapcd/internal/pager/lock"
)

// These tests write a journal by hand, into a real file of the direct layout.

const smallLimit = 1 << 20

// An interrupted file has a transaction that has not committed.
type interrupted struct {
	path string
	want []byte // the header and the body as of the last commit, apart from the state
}

// interrupt makes a file of so many pages, and a journal of so many frames. change
// is called for each frame, and alters cells through its argument.
func interrupt(t *testing.T, pages, frames int, change func(frame int, alter func(off int64))) interrupted {
	const nonce = 77
	n := uint64(pages*pageSize-format.HeaderSize)*8 - 1
	header, err := format.Description{Header: format.Header{N: n}}.Encode()
	must(t, err)
	file := make([]byte, format.JournalOffset(n))
	random := rand.NewChaCha8([32]byte{})
	_, _ = random.Read(file[:min(len(file), 4<<20)]) // the rest has records of zeros
	copy(file, header[:])
	want := bytes.Clone(file)
	marks := format.State{Generation: 3, Journal: nonce}.Encode()
	copy(file[format.StateOffset:], marks[:])
	var journal []byte
	for n := range frames {
		frame := format.Frame{Nonce: nonce}
		change(n, func(off int64) {
			r := format.Record{Offset: off, Length: format.CellSize}
			if off == format.CountOffset {
				r.Length = 8
			}
			if now := file[r.Offset:r.End()]; !isZero(now) {
				r.Old = bytes.Clone(now)
			}
			frame.Records = append(frame.Records, r)
			_, _ = random.Read(file[r.Offset:r.End()])
		})
		journal = frame.Append(journal)
	}
	path := filepath.Join(t.TempDir(), "set.cd")
	must(t, os.WriteFile(path, append(file, journal...), 0o600))
	return interrupted{path, want}
}

// scattered returns a file whose journal has its records in no order, as no writer
// with the commit lock would leave them. Their index is several times smallLimit.
func scattered(t *testing.T) interrupted {
	const pages = 1024
	rng := rand.New(rand.NewPCG(1, 2))
	return interrupt(t, pages, 2*maxListed, func(frame int, alter func(int64)) {
		alter(format.CountOffset)
		records := 300
		if frame%100 == 7 {
			records = 2 * liveBufferSize / format.CellSize
		}
		for range records {
			alter(format.HeaderSize + format.CellSize*rng.Int64N((pages*pageSize-format.HeaderSize)/format.CellSize))
		}
	})
}

// A countingFile counts reads, and calls a function before each write.
type countingFile struct {
	*osfile.File
	reads       atomic.Int64
	beforeWrite func()
}

func (f *countingFile) ReadAt(b []byte, off int64) (int, error) {
	f.reads.Add(1)
	return f.File.ReadAt(b, off)
}

func (f *countingFile) WriteAt(b []byte, off int64) (int, error) {
	if f.beforeWrite != nil {
		f.beforeWrite()
	}
	return f.File.WriteAt(b, off)
}

func (f *countingFile) Sync() error { return nil }

func (i interrupted) open(t *testing.T, options Options) (*Pager, *countingFile) {
	file, err := osfile.Open(i.path, options.ReadOnly)
	must(t, err)
	counting := &countingFile{File: file}
	p := open(t, counting, options)
	t.Cleanup(func() { must(t, p.Close()) })
	return p, counting
}

// pretendAlive takes the commit lock, as the journal's writer would hold it.
func (i interrupted) pretendAlive(t *testing.T) {
	file, err := osfile.Open(i.path, false)
	must(t, err)
	t.Cleanup(func() { must(t, file.Close()) })
	lock.New(file, 0, nil).AnnounceCommit()
}

func (i interrupted) checkPage(t *testing.T, r *Reader, number int) {
	t.Helper()
	got, want := *r.Memory().ReadPage(uint64(number)), i.want[number*pageSize:][:pageSize]
	if number == 0 {
		copy(got[format.StateOffset:format.HeaderSize], want[format.StateOffset:])
	}
	if !bytes.Equal(got[:], want) {
		t.Fatalf("page %d is not that of the last commit", number)
	}
}

func (i interrupted) check(t *testing.T, r *Reader) {
	t.Helper()
	for _, number := range rand.Perm(len(i.want) / pageSize) {
		i.checkPage(t, r, number)
	}
}

func (i interrupted) checkView(t *testing.T, p *Pager, then func()) {
	t.Helper()
	must(t, p.View(new(Wait), func(r *Reader) error {
		i.check(t, r)
		then()
		return nil
	}))
}

func (i interrupted) checkPeek(t *testing.T, p *Pager) {
	t.Helper()
	peek := p.Peek()
	i.check(t, &peek.Reader)
	if !peek.Holds() {
		t.Error("the peek does not hold")
	}
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// heapAtMost returns a function that checks how far the heap has grown since.
func heapAtMost(t *testing.T, most int64) func() {
	before := liveHeap()
	return func() {
		t.Helper()
		if grown := liveHeap() - before; grown > most {
			t.Errorf("the heap has grown by %d bytes, which is over %d", grown, most)
		}
	}
}

func withoutTemporaryFiles(t *testing.T) {
	missing := filepath.Join(t.TempDir(), "missing")
	t.Setenv("TMPDIR", missing)
	t.Setenv("TMP", missing) // for Windows
}

func TestLongJournalInBoundedMemory(t *testing.T) {
	file := scattered(t)
	pages := int64(len(file.want) / pageSize)
	small := Options{ReadOnly: true, MemoryLimit: smallLimit}
	t.Run("after a dead writer", func(t *testing.T) {
		p, counted := file.open(t, small)
		checkHeap := heapAtMost(t, 2*smallLimit)
		file.checkView(t, p, checkHeap)
		counted.reads.Store(0)
		file.checkView(t, p, checkHeap)
		file.checkPeek(t, p)
		checkHeap()
		if reads := counted.reads.Load(); reads > 2*(pages+1) {
			t.Errorf("reading %d pages twice has taken %d reads of the file", pages, reads)
		}
	})
	t.Run("beside a live writer", func(t *testing.T) {
		file.pretendAlive(t)
		p, _ := file.open(t, small)
		checkHeap := heapAtMost(t, 2*smallLimit)
		file.checkPeek(t, p)
		checkHeap()
	})
	t.Run("a View does without temporary files", func(t *testing.T) {
		withoutTemporaryFiles(t)
		p, _ := file.open(t, small)
		file.checkView(t, p, func() {})
	})
	t.Run("a peek gives up without them", func(t *testing.T) {
		withoutTemporaryFiles(t)
		file.pretendAlive(t)
		p, _ := file.open(t, small)
		for range 2 {
			if peek := p.Peek(); peek.Holds() || !peek.GaveUp() {
				t.Error("a peek goes on with an index that lacks records")
			}
		}
	})
	t.Run("Views share one index", func(t *testing.T) {
		p, counted := file.open(t, small)
		var views sync.WaitGroup
		for range 4 {
			views.Go(func() {
				if err := p.View(new(Wait), func(*Reader) error { return nil }); err != nil {
					t.Error(err)
				}
			})
		}
		views.Wait()
		if reads, onePass := counted.reads.Load(), int64(2*2*maxListed); reads > onePass*3/2 {
			t.Errorf("they have made %d reads, where one pass takes %d", reads, onePass)
		}
	})
	t.Run("the index closes after its last View", func(t *testing.T) {
		p, _ := file.open(t, small)
		var past *pastCommit
		must(t, p.View(new(Wait), func(r *Reader) error {
			past = p.past.Load()
			p.forgetPast() // as a peek does that saw an idle file, and was then delayed
			file.check(t, r)
			return nil
		}))
		if _, err := past.page(1); err == nil {
			t.Error("the index is still open")
		}
	})
}

func TestRecoveryInBoundedMemory(t *testing.T) {
	const pages, frames = 64, 8*maxFrameMarks + 5 // so that the last stretch is short
	rng := rand.New(rand.NewPCG(1, 2))
	file := interrupt(t, pages, frames, func(frame int, alter func(int64)) {
		// Neighbouring frames change the same cell, so their order matters everywhere.
		alter(pageSize + format.CellSize*int64(frame/10+rng.IntN(2)))
	})
	p, counted := file.open(t, Options{MemoryLimit: smallLimit})
	checkHeap, writes := heapAtMost(t, frames*8/2), 0
	counted.beforeWrite = func() {
		if writes++; writes == 10 {
			checkHeap()
		}
	}
	must(t, update(p, func(*Writer) error { return nil }))
	file.checkView(t, p, func() {})
}

func TestRecoveryDropsTheIndex(t *testing.T) {
	file := interrupt(t, 2, 1, func(_ int, alter func(int64)) { alter(pageSize) })
	p, _ := file.open(t, Options{})
	file.checkView(t, p, func() {})
	if p.past.Load() != nil {
		t.Error("a handle keeps the index of a journal that it has undone")
	}
}

func TestCacheOfPatchedPages(t *testing.T) {
	file := interrupt(t, 1100, 1, func(_ int, alter func(int64)) { alter(pageSize) })
	for limit, want := range map[int64]int{smallLimit: 128, 1 << 30: 1024} {
		p, counted := file.open(t, Options{ReadOnly: true, MemoryLimit: limit})
		must(t, p.View(new(Wait), func(r *Reader) error {
			readsFor := func(pages int) int64 {
				before := counted.reads.Load()
				for number := range pages {
					file.checkPage(t, r, number)
				}
				return counted.reads.Load() - before
			}
			readsFor(want)
			if reads := readsFor(want); reads != 0 {
				t.Errorf("under a limit of %d, %d pages do not stay cached", limit, want)
			}
			readsFor(want + 1)
			if reads := readsFor(want + 1); reads == 0 {
				t.Errorf("under a limit of %d, over %d pages stay cached", limit, want)
			}
			return nil
		}))
	}
}

// A lookup beside a live writer reads a frame of each flush while those are few,
// and only its own page once they are many.
func TestReadsOfALookupBesideAWriter(t *testing.T) {
	for flushes, want := range map[int]int64{200: 200, 300: 0} {
		file := interrupt(t, 3, flushes, func(_ int, alter func(int64)) {
			alter(format.CountOffset)
			alter(pageSize)
		})
		file.pretendAlive(t)
		p, counted := file.open(t, Options{ReadOnly: true, MemoryLimit: smallLimit})
		peek := p.Peek()
		counted.reads.Store(0)
		file.checkPage(t, &peek.Reader, 1)
		if frames := counted.reads.Load() / 2; frames < want || frames > want+2 { // a frame takes two reads
			t.Errorf("after %d flushes a lookup reads about %d frames, want %d", flushes, frames, want)
		}
	}
}

func TestListOfFramesStaysWithinTheLimit(t *testing.T) {
	const frames = 80_000 // whose list would be over 1 MiB
	file := interrupt(t, 700, frames, func(frame int, alter func(int64)) { alter(pageSize + int64(frame)*format.CellSize) })
	file.pretendAlive(t)
	p, _ := file.open(t, Options{ReadOnly: true, MemoryLimit: smallLimit})
	file.checkPeek(t, p)
	if p.past.Load().index.listed != nil {
		t.Error("the frames of one long flush are all listed")
	}
}

func TestPeekCopiesPagesOnlyOfAVastFile(t *testing.T) {
	for size, wantReads := range map[uint64]int64{4 << 30: 0, 16 << 30: 1} {
		if size > uint64(^uint(0)>>1) {
			t.Skip("the file cannot be mapped")
		}
		// A temporary file is sparse on every system.
		file, err := osfile.NewTemporary(t.TempDir())
		must(t, err)
		must(t, Initialize(file, format.Identity{Description: format.Description{Header: format.Header{N: 8 * size}}}, nil, format.FileSize(8*size)))
		counted := &countingFile{File: file}
		p := open(t, counted, Options{ReadOnly: true})
		must(t, p.setState(idle(3))) // odd, as a writer that has died leaves it
		must(t, p.View(new(Wait), func(*Reader) error { return nil }))
		peek := p.Peek()
		counted.reads.Store(0)
		peek.Memory().ReadPage(1000)
		if reads := counted.reads.Load(); reads != wantReads {
			t.Errorf("a page of a file of %d GiB has taken %d reads, want %d", size>>30, reads, wantReads)
		}
		must(t, p.Close())
	}
}
