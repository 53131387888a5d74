package mmapcd

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/engine"
)

const barrierOffset = format.HeaderSize + 24

func word(x uint64) []byte { return binary.LittleEndian.AppendUint64(nil, x) }

// closedSet returns the path of a closed set with these members.
func closedSet(t testing.TB, n uint64, members ...uint64) string {
	return closedSetIn(t, Direct(), n, members...)
}

func closedSetIn(t testing.TB, in Option, n uint64, members ...uint64) string {
	s := createSet(t, n, in)
	insert(t, s, members...)
	must(t, s.Close())
	return s.path
}

func TestOpenRefusesBadFilesUntouched(t *testing.T) {
	good := readFile(t, closedSet(t, 5000, 1, 600))
	with := func(off int, b ...byte) []byte { changed := slices.Clone(good); copy(changed[off:], b); return changed }
	for name, c := range map[string]struct {
		contents []byte
		want     error
	}{
		"empty":         {nil, ErrNotSet},
		"text":          {[]byte("1\n2\n3\n"), ErrNotSet},
		"half a header": {good[:30], ErrTruncated},
		"a byte short":  {good[:len(good)-1], ErrTruncated},
		"bad checksum":  {with(25, 1), ErrHeader},
		"newer":         {with(6, format.TreeVersion+1), ErrVersion},
		"barrier high":  {append(with(barrierOffset, 20), "a stale journal"...), ErrCorrupt},
		"barrier zero":  {with(barrierOffset, 0), ErrCorrupt},
		"count":         {with(format.CountOffset, 1), ErrCorrupt},
	} {
		t.Run(name, func(t *testing.T) {
			path := writeTemp(t, c.contents)
			wantError(t, errorOf(Open(path)), c.want)
			equalLists(t, "contents", readFile(t, path), c.contents)
		})
	}
	wantError(t, errorOf(Open(t.TempDir())), ErrNotSet)
	wantError(t, errorOf(Create(t.TempDir(), 5, Replace())), ErrNotSet)
	wantError(t, errorOf(Open(tempPath(t))), fs.ErrNotExist)
}

func TestCreateFailsCleanly(t *testing.T) {
	path := tempPath(t)
	wantError(t, errorOf(Create(path, 0)), ErrOutOfRange)
	wantError(t, errorOf(Create(path, 2, First(math.MaxUint64))), ErrOutOfRange)
	wantError(t, errorOf(Create(path, math.MaxUint64)), ErrTooLarge)
	if math.MaxInt == math.MaxInt32 {
		wantError(t, errorOf(Create(path, 1<<40)), ErrTooLarge)
	}
	left, err := os.ReadDir(filepath.Dir(path))
	must(t, err)
	equal(t, "files left", len(left), 0)

	taken := writeTemp(t, []byte("precious"))
	wantError(t, errorOf(Create(taken, 10)), fs.ErrExist)
	wantError(t, errorOf(Create(taken, math.MaxUint64, Replace())), ErrTooLarge)
	equal(t, "contents", string(readFile(t, taken)), "precious")
}

func TestRepair(t *testing.T) {
	n := hugeUniverse()
	members := []uint64{1, 2, 200, 600, n / 2, n - 255, n}
	for name, c := range map[string]struct {
		off  int64
		b    []byte
		want []uint64
	}{
		"count too high":       {format.CountOffset, word(9), members},
		"count impossible":     {format.CountOffset, word(0), members},
		"barrier out of range": {barrierOffset, word(math.MaxUint64), members},
		"barrier far too low":  {barrierOffset, word(5), members},
		"barrier a bit low":    {barrierOffset, word(n/256 - 9), members},
		"barrier a bit high":   {barrierOffset, word(n/256 - 1), members},
		"flag":                 {format.FileSize(n) - 1, []byte{1}, members},
		"a cell wiped":         {format.HeaderSize + 2*format.CellSize, make([]byte, 16), slices.Delete(slices.Clone(members), 3, 4)},
	} {
		t.Run(name, func(t *testing.T) {
			path := closedSet(t, n, members...)
			patchFile(t, path, c.off, c.b)
			s, err := Open(path)
			if err == nil {
				err = errors.Join(s.Check(), s.Close())
			}
			wantError(t, err, ErrCorrupt)
			done, err := Repair(path)
			must(t, err)
			equal(t, "something reported", len(done) > 0, true)
			wantMembers(t, openSet(t, path), c.want...)
			done, err = Repair(path)
			must(t, err)
			equalLists(t, "a second repair", done, nil)
		})
	}
}

func TestSampleDoesNotTrustTheCount(t *testing.T) {
	n := hugeUniverse()
	path := closedSet(t, n)
	patchFile(t, path, barrierOffset, word(1))
	patchFile(t, path, format.CountOffset, word(n/2))
	wantError(t, openSet(t, path).View(func(r *ReadTx) error { r.Sample(n, nil); return nil }), ErrCorrupt)
}

func TestInterruptedInPlace(t *testing.T) { onEveryLayout(t, testInterruptedInPlace) }

func testInterruptedInPlace(t *testing.T, in Option) {
	s := createSet(t, 1<<20, in, InPlace())
	insert(t, s, 1, 500)
	wantError(t, errorOf(s.Insert(2, 0)), ErrOutOfRange) // before any store, so no harm
	wantMembers(t, s, 1, 500)
	interrupt := func() {
		wantError(t, s.Update(func(tx *Tx) error { return errors.Join(errorOf(tx.Insert(9000)), errAbort) }), errAbort)
		for _, handle := range []*Set{s, openSet(t, s.path), openSet(t, s.path, ReadOnly())} {
			wantError(t, errorOf(handle.Contains(1)), ErrInterrupted)
			wantError(t, handle.Check(), ErrInterrupted)
		}
		wantError(t, errorOf(s.Insert(3)), ErrInterrupted)
	}
	interrupt()
	must(t, errorOf(Repair(s.path)))
	wantMembers(t, s, 1, 500, 9000)
	interrupt()
	must(t, openSet(t, s.path).Clear())
	wantMembers(t, s)
}

func TestFileCutShortUnderAHandle(t *testing.T) {
	needFaultAddresses(t)
	for _, opts := range [][]Option{nil, {InPlace()}} {
		s := createSet(t, 1<<24, opts...)
		insert(t, s, 1, 1<<23)
		wantError(t, s.Update(func(tx *Tx) error {
			must(t, errorOf(tx.Insert(2)))
			must(t, os.Truncate(s.path, 4096))
			tx.Contains(1 << 22)
			return nil
		}), ErrTruncated)
		equal(t, "length", len(readFile(t, s.path)), 4096)
		wantError(t, errorOf(s.Contains(1<<23)), ErrTruncated)
		wantError(t, errorOf(s.Insert(5)), ErrTruncated)
	}
	s, other := createSet(t, 1<<24), createSet(t, 1<<24)
	insert(t, other, 7)
	wantError(t, s.View(func(r *ReadTx) error {
		must(t, os.Truncate(s.path, 0))
		// The fault passes through the transaction on the other set.
		return other.Update(func(tx *Tx) error { tx.Clear(); r.Contains(1 << 22); return nil })
	}), ErrTruncated)
	wantMembers(t, other, 7)
	wantError(t, errorOf(s.Len()), ErrTruncated)
}

// The rest of a page that is cut reads as zeros, and raises no fault.
func TestFileCutWithinAPage(t *testing.T) {
	needUnprotectedFiles(t)
	const member = 19_000
	cut := func(s *Set) { must(t, os.Truncate(s.path, 200)) }
	target := createSet(t, member)
	insert(t, target, member)
	for name, transaction := range map[string]func(s *Set) error{
		"view": func(s *Set) error {
			return s.View(func(r *ReadTx) error { cut(s); r.Contains(member); return nil })
		},
		"update without a change": func(s *Set) error {
			return s.Update(func(tx *Tx) error { cut(s); tx.Contains(member); return nil })
		},
		"source of a combination": func(s *Set) error {
			return target.combine([]*Set{s}, func(tx *engine.Tx, _ []*engine.Tx, _ int) error { cut(s); tx.Clear(); return nil })
		},
	} {
		t.Run(name, func(t *testing.T) {
			wantError(t, transaction(openSet(t, closedSet(t, 20_000, member))), ErrTruncated)
			wantMembers(t, target, member)
		})
	}
}
