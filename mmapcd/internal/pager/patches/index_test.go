package patches

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/cdfile/cdfile/format"
)

const pageSize = format.PageSize

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func withoutTemporaryFiles(t *testing.T) {
	missing := filepath.Join(t.TempDir(), "missing")
	t.Setenv("TMPDIR", missing)
	t.Setenv("TMP", missing) // for Windows
}

// A model is a file in which the oldest record of each byte has been undone.
type model struct {
	bytes   []byte // 0xff where no record has come
	given   []bool
	journal []byte
}

func newModel(pages int) *model {
	return &model{bytes.Repeat([]byte{0xff}, pages*pageSize), make([]bool, pages*pageSize), []byte{0}}
}

// addRandom gives the model and the index a record of any alignment and kind.
func (m *model) addRandom(rng *rand.Rand, x *Index) error {
	longest := []int{8, 40, 40, 2 * maxCopied}[rng.IntN(4)]
	if rng.IntN(300) == 0 {
		longest = 3 * pageSize
	}
	r := format.Record{Length: 1 + rng.IntN(longest)}
	r.Offset = int64(rng.IntN(len(m.bytes) - r.Length + 1))
	old, source := make([]byte, r.Length), int64(len(m.journal))
	if rng.IntN(4) > 0 {
		for n := range old {
			old[n] = byte(rng.Uint32())
		}
		r.Old, m.journal = old, append(m.journal, old...)
	}
	for n, b := range old {
		if at := int(r.Offset) + n; !m.given[at] {
			m.bytes[at], m.given[at] = b, true
		}
	}
	return x.Add(r, source)
}

func (m *model) check(t *testing.T, x *Index) {
	t.Helper()
	for page := range int64(len(m.bytes) / pageSize) {
		got := bytes.Repeat([]byte{0xff}, pageSize)
		must(t, x.Page(page, func(p Patch) {
			part := got[p.Start-page*pageSize : p.End-page*pageSize]
			clear(part)
			copy(part, p.Old)
			if p.Source != 0 {
				copy(part, m.journal[p.Source:])
			}
			if !x.MayHave(page) {
				t.Fatalf("page %d is said to have no patches", page)
			}
		}))
		if !bytes.Equal(got, m.bytes[page*pageSize:][:pageSize]) {
			t.Fatalf("page %d is wrong", page)
		}
	}
}

func TestOldestRecordWins(t *testing.T) {
	for name, c := range map[string]struct {
		x      *Index
		levels int // the least that it must reach
	}{
		"one batch":        {New(math.MaxInt64), 0},
		"runs in memory":   {&Index{batchLimit: 1000, spareRAM: math.MaxInt64}, 3},
		"runs in files":    {&Index{batchLimit: 1000}, 3},
		"runs in both":     {&Index{batchLimit: 10_000, spareRAM: 5 * blockSize}, 2},
		"a run per record": {&Index{spareRAM: 3 * fanIn * blockSize}, 4},
	} {
		t.Run(name, func(t *testing.T) {
			defer c.x.Close()
			rng, m := rand.New(rand.NewPCG(1, 2)), newModel(60)
			for _, records := range []int{0, 1, 100, 2000, 3000} {
				for range records {
					must(t, m.addRandom(rng, c.x))
				}
				m.check(t, c.x)
			}
			if len(c.x.levels) < c.levels {
				t.Errorf("it has only %d levels", len(c.x.levels))
			}
			must(t, c.x.Finish())
			m.check(t, c.x)
			runs := 0
			for _, l := range c.x.levels {
				runs += len(l.runs)
			}
			if runs > 1 {
				t.Errorf("a finished index has %d runs to search", runs)
			}
		})
	}
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

var cell = bytes.Repeat([]byte{1}, format.CellSize)

func cellAt(off int64) format.Record { return format.Record{Offset: off, Length: len(cell), Old: cell} }

func TestMemoryStaysNearTheLimit(t *testing.T) {
	for _, stride := range []int64{format.CellSize, pageSize} {
		before, x := liveHeap(), New(MinMemory)
		for n := range int64(100_000) {
			must(t, x.Add(cellAt(n*stride), 1))
			if n%19_999 != 0 {
				continue
			}
			if used := liveHeap() - before; used > MinMemory*5/4 {
				t.Fatalf("%d records, %d bytes apart, take %d bytes", n, stride, used)
			}
		}
		x.Close()
	}
}

func TestWhatNeedsATemporaryFile(t *testing.T) {
	withoutTemporaryFiles(t)
	index := func(records int64, record func(off int64) format.Record) error {
		x := New(0)
		defer x.Close()
		for n := range records {
			if err := x.Add(record(n*pageSize), 1); err != nil {
				return err
			}
		}
		return x.Finish()
	}
	const sealedCells = 256 << 10 / format.CellSize
	if err := index(sealedCells, cellAt); err != nil {
		t.Errorf("the largest sealed commit: %v", err)
	}
	page := make([]byte, pageSize)
	if err := index(10_000, func(off int64) format.Record { return format.Record{Offset: off, Length: pageSize, Old: page} }); err != nil {
		t.Errorf("40 MB of whole pages, which need no copies: %v", err)
	}
	if err := index(10*sealedCells, cellAt); !errors.Is(err, ErrTemporaryFile) {
		t.Errorf("more than the limit gives the error %v", err)
	}
}

func TestFailedReadIsReported(t *testing.T) {
	x := &Index{batchLimit: 2000}
	defer x.Close()
	for n := range int64(100) {
		must(t, x.Add(cellAt(n*pageSize), 1))
	}
	must(t, x.levels[0].file.Truncate(0))
	if err := x.Page(0, func(Patch) {}); !errors.Is(err, ErrTemporaryFile) {
		t.Errorf("a lookup gives the error %v", err)
	}
	if err := x.mergeLevel(0); !errors.Is(err, ErrTemporaryFile) {
		t.Errorf("a merge gives the error %v", err)
	}
}

// BenchmarkIndex shows the effect of batchShare, maxBatch, fanIn and blockSize, on
// a million changes to random cells of a file of 64 MiB.
func BenchmarkIndex(b *testing.B) {
	const pages = 1 << 14
	for name, limit := range map[string]int64{"files": MinMemory, "memory": 1 << 29} {
		rng := rand.New(rand.NewPCG(1, 2))
		build := func(b *testing.B) *Index {
			x := New(limit)
			for range 1_000_000 {
				must(b, x.Add(cellAt(rng.Int64N(pages*pageSize)&^(format.CellSize-1)), 1))
			}
			must(b, x.Finish())
			return x
		}
		b.Run(name+"/build", func(b *testing.B) {
			for b.Loop() {
				build(b).Close()
			}
		})
		b.Run(name+"/page", func(b *testing.B) {
			x := build(b)
			defer x.Close()
			for b.Loop() {
				must(b, x.Page(rng.Int64N(pages), func(Patch) {}))
			}
		})
	}
}
