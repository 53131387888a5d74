package mmapcd

import (
	"errors"
	"maps"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"testing"
	"unsafe"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
)

// A model is the plain set that tests compare against.
type model map[uint64]bool

func (m model) sorted() []uint64 { return slices.Sorted(maps.Keys(m)) }

func (m model) set(x uint64, member bool) {
	m[x] = true
	if !member {
		delete(m, x)
	}
}

// A fataler is a *testing.T or a *rapid.T.
type fataler interface {
	Helper()
	Fatalf(format string, args ...any)
}

func must(t fataler, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

func wantError(t fataler, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

func equal[T comparable](t fataler, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

func equalLists[T comparable](t fataler, what string, got, want []T) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Fatalf("%s: got %d: %v, want %d: %v", what, len(got), got[:min(len(got), 50)], len(want), want[:min(len(want), 50)])
	}
}

// errorOf drops the first of two results.
func errorOf[T any](_ T, err error) error { return err }

// spillAlways is a memory limit below the least that users can ask for.
func spillAlways(c *config) { c.MemoryLimit = 0 }

var errAbort = errors.New("the caller's own error")

// onEveryLayout runs a test with the option for each way to store a set.
func onEveryLayout(t *testing.T, test func(t *testing.T, in Option)) {
	t.Run("direct", func(t *testing.T) { test(t, Direct()) })
	t.Run("tree", func(t *testing.T) { test(t, Packed()) })
	t.Run("hashed", func(t *testing.T) { test(t, asHashTable) })
}

// onCurrentLayouts leaves out the hash table, for a slow test of code that the packed layouts share.
func onCurrentLayouts(t *testing.T, test func(t *testing.T, in Option)) {
	t.Run("direct", func(t *testing.T) { test(t, Direct()) })
	t.Run("tree", func(t *testing.T) { test(t, Packed()) })
}

// asHashTable makes a packed set of format version 2 or 3, as earlier releases did.
func asHashTable(c *config) { c.layout, c.hashed = PackedLayout, true }

func isHashed(in Option) bool { return newConfig([]Option{in}).hashed }

func isTree(in Option) bool { return isPacked(in) && !isHashed(in) }

func identityOf(in Option, n uint64) format.Identity {
	return format.Identity{Description: format.Description{Header: format.Header{N: n, First: 1}, Packed: isPacked(in)}, Tree: isTree(in)}
}

func isPacked(in Option) bool { return newConfig([]Option{in}).layout == PackedLayout }

func tempPath(t testing.TB) string { return filepath.Join(t.TempDir(), "set.cd") }

func createSet(t testing.TB, n uint64, opts ...Option) *Set {
	t.Helper()
	s, err := Create(tempPath(t), n, opts...)
	if errors.Is(err, ErrTooLarge) {
		t.Skip(err)
	}
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return s
}

func openSet(t testing.TB, path string, opts ...Option) *Set {
	t.Helper()
	s, err := Open(path, opts...)
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return s
}

const onWindows = runtime.GOOS == "windows"

// needUnprotectedFiles skips the rest of a test that cuts, renames or replaces
// a file while it is open.
func needUnprotectedFiles(t *testing.T) {
	if onWindows {
		t.Skip("Windows protects a file that is open")
	}
}

// shortened returns a handle to the file of s, cut to the length that s would
// have it. Windows allows the cut only once s is closed.
func shortened(t *testing.T, s *Set) *Set {
	if !onWindows {
		return s
	}
	must(t, s.Close())
	return openSet(t, s.path)
}

// needFaultAddresses skips a test where a bus error does not say what was being
// read. Without that it looks like the caller's own panic. qemu-user gives no
// address, or that of an earlier fault.
func needFaultAddresses(t *testing.T) {
	needUnprotectedFiles(t)
	const offset = 1237 // odd, so that no earlier fault was there
	path := writeTemp(t, make([]byte, offset+1))
	file, err := osfile.Open(path, true)
	must(t, err)
	defer file.Close()
	mapping, err := file.Map(offset+1, false)
	must(t, errors.Join(err, os.Truncate(path, 0)))
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if fault, ok := recover().(interface{ Addr() uintptr }); !ok || fault.Addr() != uintptr(unsafe.Pointer(&mapping[offset])) {
			t.Skip("faults do not give their address here")
		}
	}()
	t.Error("read past the end of a file:", mapping[offset])
}

// fewerIfShort picks a number of rounds. An emulator takes long over each commit.
func fewerIfShort(usual, short int) int {
	if testing.Short() {
		return short
	}
	return usual
}

// hugeUniverse is 2^46, unless the address space is small or emulated.
func hugeUniverse() uint64 {
	if math.MaxInt == math.MaxInt32 || testing.Short() {
		return 1 << 31
	}
	return 1 << 46
}

func insert(t fataler, s *Set, xs ...uint64) {
	t.Helper()
	must(t, errorOf(s.Insert(xs...)))
}

func membersOf(s *Set) (members []uint64, err error) {
	err = s.View(func(r *ReadTx) error { members = slices.Sorted(r.All()); return nil })
	return members, errors.Join(err, s.Check())
}

func wantMembers(t fataler, s *Set, want ...uint64) {
	t.Helper()
	got, err := membersOf(s)
	must(t, err)
	equalLists(t, "members", got, want)
}

// strided returns count elements, step apart.
func strided(first, step uint64, count int) []uint64 {
	xs := make([]uint64, count)
	for i := range xs {
		xs[i] = first + uint64(i)*step
	}
	return xs
}

func readFile(t fataler, path string) []byte {
	t.Helper()
	contents, err := os.ReadFile(path)
	must(t, err)
	return contents
}

func writeTemp(t testing.TB, contents []byte) string {
	path := tempPath(t)
	must(t, os.WriteFile(path, contents, 0o666))
	return path
}

func patchFile(t fataler, path string, off int64, b []byte) {
	t.Helper()
	f, err := os.OpenFile(path, os.O_RDWR, 0)
	must(t, err)
	must(t, errors.Join(errorOf(f.WriteAt(b, off)), f.Close()))
}

func statsOf(t fataler, s *Set) Stats {
	t.Helper()
	stats, err := s.Stats()
	must(t, err)
	return stats
}
