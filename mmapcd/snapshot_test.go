package mmapcd

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cdfile/cdfile/format"
)

func snapshotOf(t *testing.T, s *Set) *Set {
	t.Helper()
	snapshot, err := s.Snapshot()
	must(t, err)
	t.Cleanup(func() { must(t, snapshot.Close()) })
	return snapshot
}

func TestSnapshot(t *testing.T) { onEveryLayout(t, testSnapshot) }

func testSnapshot(t *testing.T, in Option) {
	for name, c := range map[string]struct {
		n                uint64
		cleared, members []uint64
	}{
		"empty":     {1000, nil, nil},
		"dense":     {1 << 24, nil, strided(1, 100, 20_000)},
		"scattered": {hugeUniverse(), nil, strided(5, hugeUniverse()/600, 600)},
		"cleared":   {1 << 25, strided(1, 256, 100_000), []uint64{7, 1 << 25}},
	} {
		t.Run(name, func(t *testing.T) {
			s := createSet(t, c.n, in, NoSync(), LockTimeout(0))
			insert(t, s, c.cleared...)
			must(t, s.Clear())
			insert(t, s, c.members...)
			snapshot := snapshotOf(t, s)
			must(t, snapshot.View(func(*ReadTx) error { return errors.Join(s.Clear(), errorOf(s.Insert(2)), s.Compact(), s.Close()) }))
			must(t, os.Remove(s.path))
			if !onWindows { // where the file has a name until it ends
				left, err := os.ReadDir(filepath.Dir(s.path))
				must(t, err)
				equal(t, "files beside the set", len(left), 0)
				equal(t, "a journal", snapshot.HasJournal(), false)
				atMost(t, "disk", uint64(statsOf(t, snapshot).DiskUsed), 1<<20+64*uint64(len(c.members)))
			}

			wantMembers(t, snapshot, c.members...)
			wantLookups(t, snapshot, c.members, 2)
			wantError(t, errorOf(snapshot.Insert(2)), ErrReadOnly)
			wantMembers(t, snapshotOf(t, snapshot), c.members...)
			must(t, snapshot.Copy(s.path))
			for _, other := range []*Set{snapshot, openSet(t, s.path)} {
				equal(t, "layout", other.Layout(), s.Layout())
				equal(t, "universe", other.Universe(), s.Universe())
				wantMembers(t, other, c.members...)
			}
			wantError(t, errorOf(s.Snapshot()), ErrClosed)
		})
	}
}

func TestSnapshotAfterADeadWriter(t *testing.T) { onEveryLayout(t, testSnapshotAfterADeadWriter) }

func testSnapshotAfterADeadWriter(t *testing.T, in Option) {
	old, added := strided(1, 40_000, 20), strided(2, 40_000, 20)
	for _, c := range []struct {
		option Option
		want   []uint64
	}{{spillAlways, old}, {nil, merged(old, added)}} {
		dying, file := openWatched(t, closedSetIn(t, in, 1<<22, old...), c.option)
		file.before = dyingAt(2, func() {})
		wantError(t, dying.Update(func(tx *Tx) error {
			return errors.Join(errorOf(tx.InsertMany(added[:10])), errorOf(tx.InsertMany(added[10:])))
		}), errInjected)
		snapshot := snapshotOf(t, openSet(t, dying.path, ReadOnly()))
		wantMembers(t, snapshot, c.want...)
		equal(t, "a journal", snapshot.HasJournal() && !onWindows, false)
	}
}

func TestSnapshotDoesNotTrustDoubtfulHoles(t *testing.T) {
	disk, err := newSimulated(Direct(), nil)
	must(t, err)
	disk.AllHoles = true
	s, err := openSimulated(disk, pages(99))
	must(t, err)
	members := strided(1, 10_000, 16)
	insert(t, s, members...)
	wantMembers(t, snapshotOf(t, s), members...)
}

func TestSnapshotHidesNoDamage(t *testing.T) {
	for _, step := range []uint64{256, 1 << 16} { // copied as bytes, and as words
		path := closedSet(t, 1<<26, strided(1, step, 600)...)
		patchFile(t, path, format.HeaderSize+int64(step/256)*format.CellSize, []byte{0xf0})
		snapshot, err := openSet(t, path).Snapshot()
		if err == nil {
			err = errors.Join(snapshot.Check(), snapshot.Close())
		}
		wantError(t, err, ErrCorrupt)
	}
}

func TestSnapshotInsideATransaction(t *testing.T) {
	s := openSet(t, closedSet(t, 1000, 7))
	must(t, s.View(func(*ReadTx) error {
		wantMembers(t, snapshotOf(t, s), 7)
		return nil
	}))
	wantError(t, s.Update(func(*Tx) error { return errorOf(s.Snapshot()) }), ErrNested)
}

func TestCopyLocksOnlyToCopyBytes(t *testing.T) { onEveryLayout(t, testCopyLocksOnlyToCopyBytes) }

func testCopyLocksOnlyToCopyBytes(t *testing.T, in Option) {
	members := strided(1, 100, 4000)
	s, file := openWatched(t, closedSetIn(t, in, 1<<22, members...))
	var steps []string
	file.before = func(step string) error {
		steps = append(steps, step)
		return nil
	}
	path := tempPath(t)
	must(t, s.Copy(path))
	equalLists(t, "steps", slices.Compact(steps), []string{"lock", "copy", "unlock"})
	wantMembers(t, openSet(t, path), members...)
}

func TestTimeoutBehindAReaderPointsToSnapshot(t *testing.T) {
	onFakeClock(t, func(t *testing.T, in Option) {
		s := createSet(t, 1000, in, LockTimeout(time.Second))
		other, patient := openSet(t, s.path), openSet(t, s.path)
		wantHint := func(err error, want bool) {
			t.Helper()
			wantError(t, err, ErrLockTimeout)
			equal(t, err.Error(), strings.HasSuffix(err.Error(), "Snapshot"), want)
		}
		for _, holder := range []*Set{s, other} {
			held := holdView(holder, 10*time.Second)
			wantHint(errorOf(s.Insert(1)), true)
			if holder == s {
				wantHint(s.Close(), true)
			}
			ahead := startInsert(patient, 2)
			wantHint(errorOf(s.Insert(1)), true)
			must(t, errors.Join(<-held, <-ahead))

			held = holdUpdate(holder, 10*time.Second)
			wantHint(errorOf(s.Insert(1)), false)
			must(t, <-held)
		}
	})
}
