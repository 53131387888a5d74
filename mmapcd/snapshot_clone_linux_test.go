package mmapcd

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"
)

// mountImage returns a directory with a new file system of a kind that needs a device.
func mountImage(t *testing.T, kind string) string {
	image, dir := writeTemp(t, nil), t.TempDir()
	must(t, os.Truncate(image, 320<<20)) // mkfs.xfs refuses less than 300 MiB
	for _, words := range [][]string{{"mkfs." + kind, "-q", image}, {"mount", "-t", kind, "-o", "loop", image, dir}} {
		if err := exec.Command(words[0], words[1:]...).Run(); err != nil {
			t.Skipf("cannot run %s: %v", words[0], err)
		}
	}
	t.Cleanup(func() { must(t, unix.Unmount(dir, unix.MNT_DETACH)) })
	return dir
}

func syncedFreeBytes(t *testing.T, dir string) uint64 {
	file, err := os.Open(dir)
	must(t, err)
	var stat unix.Statfs_t
	must(t, errors.Join(unix.Syncfs(int(file.Fd())), unix.Statfs(dir, &stat), file.Close()))
	return stat.Bavail * uint64(stat.Frsize)
}

func TestSnapshotOfASparseFileSharesItsBlocks(t *testing.T) {
	for _, kind := range []string{"btrfs", "xfs"} {
		t.Run(kind, func(t *testing.T) {
			dir := mountImage(t, kind)
			s, err := Create(filepath.Join(dir, "set.cd"), 1<<31, NoSync())
			must(t, err)
			defer s.Close()
			members := strided(1<<29, 256, 100_000) // 3 MiB of cells, in a file of 256 MiB
			insert(t, s, members...)
			// The members are only in the cache, and a small change leaves its journal behind.
			members = append(members, 1<<30)
			insert(t, s, 1<<30)
			snapshot := snapshotOf(t, s)

			before := syncedFreeBytes(t, dir)
			snapshotOf(t, s)
			atMost(t, "disk taken", before-min(before, syncedFreeBytes(t, dir)), 512<<10)
			equal(t, "a journal", snapshot.HasJournal(), false)
			must(t, errorOf(s.Delete(members[:1000]...)))
			wantMembers(t, snapshot, members...)
		})
	}
}

func TestSnapshotOnBtrfsHasNothingOfADeadWriter(t *testing.T) {
	old, added := strided(1, 40_000, 20), strided(2, 40_000, 20)
	s, err := Create(filepath.Join(mountImage(t, "btrfs"), "set.cd"), 1<<31, NoSync())
	must(t, err)
	insert(t, s, old...)
	must(t, s.Close())
	dying, file := openWatched(t, s.path, spillAlways)
	file.before = dyingAt(2, func() {})
	wantError(t, dying.Update(func(tx *Tx) error {
		return errors.Join(errorOf(tx.InsertMany(added[:10])), errorOf(tx.InsertMany(added[10:])))
	}), errInjected)
	wantMembers(t, snapshotOf(t, openSet(t, s.path, ReadOnly())), old...)
}
