package mmapcd

import (
	"errors"
	"fmt"
	"sort"
	"strings"
	"testing"

	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
	"github.com/cdfile/cdfile/mmapcd/internal/pager"
	"github.com/cdfile/cdfile/mmapcd/internal/store"
	"golang.org/x/sys/unix"
)

// A displacedFile claims to lie in another directory, so its snapshots go there.
type displacedFile struct {
	*watchedFile
	dir string
}

func (f displacedFile) Dir() string { return f.dir }

func openDisplaced(t *testing.T, path, dir string, opts ...Option) (*Set, *watchedFile) {
	file, err := osfile.Open(path, true)
	must(t, err)
	watched := &watchedFile{File: file}
	p, err := pager.Open(displacedFile{watched, dir}, newConfig(append(opts, ReadOnly())).Options)
	must(t, err)
	t.Cleanup(func() { must(t, p.Close()) })
	return newSet(path, store.New(path, p)), watched
}

// resizeTmpfs fails if the files there take more than size bytes already.
func resizeTmpfs(dir string, size int) error {
	return unix.Mount("", dir, "", unix.MS_REMOUNT, fmt.Sprint("size=", size))
}

// sparseCells returns a direct set that is copied as words, since it has a KiB of
// file for each occupied cell. Each of those has two members in all four words.
func sparseCells(t *testing.T, cells int) (path string) {
	const step = 8 << 10
	s := createSet(t, uint64(cells)*step, NoSync())
	var members []uint64
	for _, first := range strided(1, 32, 8) {
		members = append(members, strided(first, step, cells)...)
	}
	insert(t, s, members...)
	must(t, s.Close())
	return s.path
}

func trySnapshot(s *Set) error {
	snapshot, err := s.Snapshot()
	if err != nil {
		return err
	}
	return snapshot.Close()
}

func isOverBudget(err error) bool {
	return errors.Is(err, ErrNoRoom) && strings.Contains(err.Error(), "over half")
}

// A snapshot checks the free disk inside its View. Shrinking the tmpfs as the View ends
// shows how much it really needs: the peak is the least size with which it succeeds.
func TestSnapshotPeaksAtHalfOfTheFreeDisk(t *testing.T) {
	const step, steps = 64 << 10, 256
	full := sparseCells(t, 10_000)
	for name, c := range map[string]struct {
		path   string
		memory int64
	}{
		"bytes":                       {closedSet(t, 1<<24, strided(1, 256, 1<<16)...), littleMemory},
		"words, sorted in memory":     {full, 1 << 30},
		"words, sorted through files": {full, littleMemory},
		"few words, with spills":      {sparseCells(t, 3000), littleMemory},
	} {
		t.Run(name, func(t *testing.T) {
			dir := mount(t, "tmpfs", "")
			useTempDir(t, dir)
			s, file := openDisplaced(t, c.path, dir, MemoryLimit(c.memory))
			try := func(atFirst, afterView int) error {
				must(t, resizeTmpfs(dir, atFirst))
				var shrinkErr error
				file.before = func(step string) error {
					if step == "unlock" {
						shrinkErr = resizeTmpfs(dir, afterView)
					}
					return nil
				}
				err := trySnapshot(s)
				return errors.Join(err, shrinkErr)
			}
			least := func(enough func(size int) bool) int {
				return step * (1 + sort.Search(steps, func(n int) bool { return enough(step * (1 + n)) }))
			}
			peak := least(func(size int) bool { return try(steps*step, size) == nil })
			demanded := least(func(size int) bool { return !isOverBudget(try(size, size)) })
			t.Logf("the peak is %d bytes, and the snapshot demands %d free", peak, demanded)
			atMost(t, "the peak", uint64(peak), uint64(demanded/2))
			atMost(t, "half of the free disk that is demanded", uint64(demanded/2), uint64(3*peak))
		})
	}
}

func TestSnapshotSparesASmallTempDir(t *testing.T) {
	const words = 40_000
	path, dir := sparseCells(t, words/4), t.TempDir()
	small := mount(t, "tmpfs", "size=1m") // the sorter's file would fill 60% of it
	useTempDir(t, small)
	s, _ := openDisplaced(t, path, dir, MemoryLimit(littleMemory))
	wantError(t, trySnapshot(s), ErrNoRoom)

	// With the least memory for which no file is budgeted, the sorter must need none.
	must(t, resizeTmpfs(small, 4096))
	s, _ = openDisplaced(t, path, dir, MemoryLimit(64*16*(words+4)))
	must(t, trySnapshot(s))
}
