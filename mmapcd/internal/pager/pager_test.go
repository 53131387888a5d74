package pager

import (
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
	"github.com/cdfile/cdfile/mmapcd/internal/pager/simdisk"
)

// These tests give the body no meaning. They stamp pages of a file that can grow.

var errAbort = errors.New("the caller's own error")

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

func open(t *testing.T, file File, options Options) *Pager {
	t.Helper()
	p, err := Open(file, options)
	must(t, err)
	return p
}

// newDisk returns a file whose pages after the first have these stamps.
func newDisk(t *testing.T, stamps ...uint64) *simdisk.Disk {
	disk := simdisk.New(nil, 1024*pageSize)
	start := binary.LittleEndian.AppendUint64(make([]byte, format.PackedLengthOffset-format.HeaderSize), format.EncodeLength(pageSize))
	must(t, Initialize(disk, format.Identity{Description: format.Description{Header: format.Header{N: 1}, Packed: true}}, start, pageSize))
	must(t, update(open(t, disk, Options{}), func(w *Writer) error { return stamp(w, stamps...) }))
	return disk
}

func update(p *Pager, fn func(*Writer) error) error {
	_, err := p.Update(new(Wait), 0, fn)
	return err
}

// stamp gives the file one page for each stamp, and fills it with that.
func stamp(w *Writer, stamps ...uint64) error {
	prepare := func() {
		if w.NeedsPrepare {
			_ = w.Prepare() // Err has it
		}
	}
	prepare()
	if err := w.Resize(int64(1+len(stamps)) * pageSize); err != nil {
		return err
	}
	for n, x := range stamps {
		prepare()
		page := w.Memory().WritePage(uint64(1 + n))
		for word := range uint64(pageSize / 8) {
			page.SetWord(word, x)
		}
	}
	return w.Err()
}

// stampsIn gives an impossible stamp for a page that is torn.
func stampsIn(r *Reader) (stamps []uint64) {
	for n := range uint64(r.Size()/pageSize - 1) {
		page := r.Memory().ReadPage(1 + n)
		stamps = append(stamps, page.Word(0))
		if !slices.Equal(page[8:], page[:pageSize-8]) {
			stamps[n] = 1 << 63
		}
	}
	return stamps
}

func wantStamps(t *testing.T, p *Pager, allowed ...[]uint64) {
	t.Helper()
	var got []uint64
	must(t, p.View(new(Wait), func(r *Reader) error {
		got = stampsIn(r)
		return nil
	}))
	if !slices.ContainsFunc(allowed, func(want []uint64) bool { return slices.Equal(got, want) }) {
		t.Fatalf("got stamps %v, want one of %v", got, allowed)
	}
}

func same(x uint64, n int) []uint64 { return slices.Repeat([]uint64{x}, n) }

// stampInTurn changes the same pages again and again.
func stampInTurn(w *Writer, rounds ...[]uint64) (err error) {
	for _, stamps := range rounds {
		err = errors.Join(err, stamp(w, stamps...))
	}
	return err
}

func TestOldestBytesWin(t *testing.T) {
	old := []uint64{1, 0, 1}
	disk := newDisk(t, old...)
	p := open(t, disk, Options{MemoryLimit: 2 * pageSize})
	live := open(t, simdisk.Onlooker{Disk: disk}, Options{ReadOnly: true})
	var killed *simdisk.Disk
	wantError(t, update(p, func(w *Writer) error {
		must(t, stampInTurn(w, same(2, 3), same(0, 3), same(3, 3), same(4, 3)))
		peek := live.Peek()
		got := stampsIn(&peek.Reader)
		if !peek.Holds() || !slices.Equal(got, old) {
			t.Errorf("a peek has found %v, and holds: %v", got, peek.Holds())
		}
		killed = disk.Kill()
		return errAbort
	}), errAbort)
	wantStamps(t, p, old)
	wantStamps(t, open(t, killed, Options{ReadOnly: true}), old)
	recovering := open(t, killed, Options{})
	must(t, update(recovering, func(*Writer) error { return nil }))
	wantStamps(t, recovering, old)
}

func TestLongJournalMovesWhole(t *testing.T) {
	old := same(1, 3*runPages/2)
	p := open(t, newDisk(t, old...), Options{MemoryLimit: runPages / 2 * pageSize})
	wantError(t, update(p, func(w *Writer) error {
		must(t, stamp(w, same(2, len(old))...))
		at := w.journal.at
		must(t, stamp(w, same(3, 3*len(old))...))
		if w.journal.at == at {
			t.Error("the journal has not moved")
		}
		return errAbort
	}), errAbort)
	wantStamps(t, p, old)
}

func TestResizingSurvivesPowerCuts(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for name, rounds := range map[string][][]uint64{
		"grow":                     {same(2, 5), same(3, 11), same(4, 25)},
		"grow into a long journal": append(slices.Repeat([][]uint64{{2, 1, 1}, {3, 1, 1}}, 6), same(4, 3), same(4, 3), same(4, 8)),
		"shrink":                   {same(2, 1)},
		"grow and shrink":          {same(2, 6), same(3, 2)},
		"shrink and grow":          {same(2, 1), same(3, 5)},
		"grow and go back":         {same(2, 6), same(3, 3)},
	} {
		t.Run(name, func(t *testing.T) {
			for _, limit := range []int64{3, 99} {
				old, last := same(1, 3), rounds[len(rounds)-1]
				disk := newDisk(t, old...)
				allowed := [][]uint64{last, old}
				disk.Before = func(step string) error {
					for n := 0; n < 4 && step != "read" && step != "size"; n++ {
						cut := disk.PowerCut(rng)
						wantStamps(t, open(t, cut, Options{ReadOnly: true}), allowed...)
						cut.Release()
					}
					return nil
				}
				p := open(t, disk, Options{MemoryLimit: limit * pageSize})
				must(t, update(p, func(w *Writer) error { return stampInTurn(w, rounds...) }))
				allowed = allowed[:1]
				must(t, disk.Before("end"))
				must(t, p.Close())
				if len(disk.Bytes()) != (1+len(last))*pageSize {
					t.Errorf("the file has %d bytes", len(disk.Bytes()))
				}
			}
		})
	}
}

func TestPeeksAreOutdatedByAWriter(t *testing.T) {
	for _, outcome := range []error{nil, errAbort} {
		disk := newDisk(t, 1, 1, 1)
		reader := open(t, simdisk.Onlooker{Disk: disk}, Options{ReadOnly: true})
		idle := reader.PeekIdle()
		if idle == nil || !idle.Holds() {
			t.Fatal("an idle file cannot be read")
		}
		writer := open(t, disk, Options{})
		spilled, proceed, ended := make(chan error), make(chan bool), make(chan error)
		spill := func(outcome error) {
			go func() {
				ended <- update(writer, func(w *Writer) error {
					spilled <- stamp(w, 2, 3, 4)
					<-proceed
					return outcome
				})
			}()
			must(t, <-spilled)
		}
		spill(outcome)
		if reader.PeekIdle() != nil || idle.Holds() {
			t.Error("a file passes for idle during a change")
		}
		// The lock that shows a writer at work is held again, but by the next one.
		past := reader.Peek()
		proceed <- true
		wantError(t, <-ended, outcome)
		spill(errAbort)
		held := past.Holds()
		proceed <- true
		wantError(t, <-ended, errAbort)
		if held || idle.Holds() {
			t.Error("a peek that a writer has overtaken holds")
		}
	}
}

// A layered file maps a copy of itself that stays as it was, as overlayfs does.
type layered struct {
	simdisk.Onlooker
	lower     *simdisk.Disk
	staleMaps int // how many mappings will show the copy
	maps      int
}

func (l *layered) MappingMayGoStale() bool { return true }

func (l *layered) Map(size int64, writable bool) ([]byte, error) {
	l.maps++
	if l.maps <= l.staleMaps {
		return l.lower.Map(size, writable)
	}
	return l.Onlooker.Map(size, writable)
}

func TestMappingThatGoesStale(t *testing.T) {
	for _, staleMaps := range []int{1, 99} {
		disk := newDisk(t, 1)
		file := &layered{Onlooker: simdisk.Onlooker{Disk: disk}, lower: disk.Kill(), staleMaps: staleMaps}
		reader, writer := open(t, file, Options{ReadOnly: true}), open(t, disk, Options{})
		wantStamps(t, reader, same(1, 1))
		old := reader.PeekIdle()
		for x := range uint64(3) {
			must(t, update(writer, func(w *Writer) error { return stamp(w, 2+x) }))
			if staleMaps == 1 {
				wantStamps(t, reader, same(2+x, 1))
			} else {
				wantError(t, reader.View(new(Wait), func(*Reader) error { return nil }), osfile.ErrReplaced)
			}
		}
		trusted := reader.PeekIdle() != nil
		if trusted != (staleMaps == 1) || old.Holds() || file.maps != 2 {
			t.Errorf("with %d stale mappings of %d, peeks are allowed: %v, or an old one holds", staleMaps, file.maps, trusted)
		}
	}
}
