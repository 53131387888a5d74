package mmapcd

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
	"golang.org/x/sys/unix"
)

// mount returns a temporary directory with a new file system on it.
func mount(t *testing.T, kind, options string) string {
	dir := t.TempDir()
	if err := unix.Mount("cdfile-test", dir, kind, 0, options); err != nil {
		t.Skipf("cannot mount a %s: %v", kind, err)
	}
	t.Cleanup(func() { must(t, unix.Unmount(dir, unix.MNT_DETACH)) })
	return dir
}

func TestReadOnlyHandleOnALowerLayer(t *testing.T) {
	onCurrentLayouts(t, testReadOnlyHandleOnALowerLayer)
}

func testReadOnlyHandleOnALowerLayer(t *testing.T, in Option) {
	lower, name := filepath.Split(closedSetIn(t, in, 1<<24, 1))
	path := filepath.Join(mount(t, "overlay", "lowerdir="+lower+",upperdir="+t.TempDir()+",workdir="+t.TempDir()), name)
	reader := openSet(t, path, ReadOnly())
	wantMembers(t, reader, 1)
	writer := openSet(t, path)
	// The last of these makes a packed file outgrow the reader's view.
	for _, count := range []int{2, 3, 4000} {
		members := strided(1, 100, count)
		insert(t, writer, members...)
		wantMembers(t, reader, members...)
		wantLookups(t, reader, members, 2)
	}
}

// Without extents, ext4 reports data as a hole until it has reached the disk.
func TestUnsyncedMembersOnAFileWithoutExtents(t *testing.T) {
	image, dir := writeTemp(t, nil), t.TempDir()
	must(t, os.Truncate(image, 32<<20))
	for _, words := range [][]string{{"mkfs.ext2", "-q", "-b", "4096", image}, {"mount", "-t", "ext4", "-o", "loop", image, dir}} {
		if err := exec.Command(words[0], words[1:]...).Run(); err != nil {
			t.Skipf("cannot run %s: %v", words[0], err)
		}
	}
	t.Cleanup(func() { must(t, unix.Unmount(dir, unix.MNT_DETACH)) })
	s, err := Create(filepath.Join(dir, "set.cd"), 1<<30, NoSync())
	must(t, err)
	defer s.Close()
	old, added := strided(1, 1<<20, 1000), strided(2, 1<<20, 1000)
	insert(t, s, old...)
	insert(t, s, added...)
	wantMembers(t, s, merged(old, added)...)
}

// The directory grows until the work succeeds, so that each of its stages fails in turn.
func TestAFullTempDirChangesNothing(t *testing.T) {
	own, work := needingTempDir(t)
	contents, members := contentsAfter(t, asHashTable, beyondUniverse, inserting(own...)), sorted(own)
	dir := mount(t, "tmpfs", "")
	useTempDir(t, dir)
	for name, c := range work {
		if testing.Short() && name != "DeleteLoad" {
			continue
		}
		s, file := openCounted(t, contents, littleMemory)
		for size := 4096; ; size = 2*size + 64<<10 {
			must(t, unix.Mount("", dir, "", unix.MS_REMOUNT, fmt.Sprint("size=", size)))
			err := c.run(s)
			if err == nil && size > 4096 {
				break
			}
			if !errors.Is(err, unix.ENOSPC) || !strings.Contains(err.Error(), "TMPDIR") {
				t.Fatalf("%s with %d bytes: got %v", name, size, err)
			}
			equal(t, name+": members after a failure", statsOf(t, s).Members, uint64(len(members)))
			must(t, s.Check())
		}
		wantMembers(t, s, c.want...)
		file.Release()
	}
}

func TestCompactOnRamfsTakesNoMemory(t *testing.T) {
	s, err := Create(filepath.Join(mount(t, "ramfs", ""), "set.cd"), 1<<30)
	must(t, err)
	defer s.Close()
	file, err := osfile.Open(s.path, true)
	must(t, err)
	defer file.Close()
	// Ramfs counts no blocks, but a file has there just the pages that are cached.
	pages := func() uint64 {
		var stat unix.Cachestat_t
		if err := unix.Cachestat(uint(file.Fd()), new(unix.CachestatRange), &stat, 0); err != nil {
			t.Skip("cachestat: ", err)
		}
		return stat.Cache
	}
	removed := strided(1<<20, 1<<25, 20)
	insert(t, s, append(removed, 7)...)
	must(t, errorOf(s.Delete(removed...)))
	before := pages()
	must(t, s.Compact())
	atMost(t, "pages", pages(), before)
	wantMembers(t, s, 7)
}

// restricted calls fn while a directory has other permissions, on a thread that
// has no right to ignore them.
func restricted(t *testing.T, dir string, perm os.FileMode, fn func() error) {
	must(t, os.Chmod(dir, perm))
	result := make(chan error)
	go func() {
		runtime.LockOSThread() // so that the thread ends with the goroutine
		var none [2]unix.CapUserData
		err := unix.Capset(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &none[0])
		if err == nil {
			err = fn()
		}
		result <- err
	}()
	must(t, errors.Join(<-result, os.Chmod(dir, 0o700)))
}

func TestRestrictedDirectories(t *testing.T) { onCurrentLayouts(t, testRestrictedDirectories) }

func testRestrictedDirectories(t *testing.T, in Option) {
	use := func(s *Set) error {
		return errors.Join(errorOf(s.Insert(1, 2)), errorOf(s.Delete(1)), s.Check(), s.Compact())
	}
	for name, c := range map[string]struct {
		dir  string
		perm os.FileMode
	}{"write-only": {"inner", 0o300}, "below one that cannot be searched": {".", 0}} {
		t.Run(name, func(t *testing.T) {
			outer := t.TempDir()
			must(t, os.Mkdir(outer+"/inner", 0o700))
			t.Chdir(outer + "/inner")
			restricted(t, filepath.Join(outer, c.dir), c.perm, func() error {
				s, err := Create("set.cd", 1000, in)
				if err != nil {
					return err
				}
				return errors.Join(use(s), s.Copy("copy.cd"), s.Copy("copy.cd", Replace()), s.Close())
			})
			wantMembers(t, openSet(t, "copy.cd"), 2)
		})
	}
	t.Run("after dropping privileges", func(t *testing.T) {
		s := createSet(t, 1000, in)
		restricted(t, filepath.Dir(s.path), 0, func() error { return use(s) })
		wantMembers(t, s, 2)
	})
}

func TestSnapshotFindsAPlace(t *testing.T) { onCurrentLayouts(t, testSnapshotFindsAPlace) }

func testSnapshotFindsAPlace(t *testing.T, in Option) {
	members := strided(1, 100, 4000)
	s := openSet(t, closedSetIn(t, in, 1<<24, members...), ReadOnly())
	dir, copied := filepath.Dir(s.path), tempPath(t)
	var snapshot *Set
	restricted(t, dir, 0o500, func() (err error) {
		snapshot, err = s.Snapshot()
		return err
	})
	wantMembers(t, snapshot, members...)
	must(t, snapshot.Close())

	t.Setenv("TMPDIR", dir)
	restricted(t, dir, 0o500, func() error {
		if _, err := s.Snapshot(); !errors.Is(err, ErrNoRoom) || !errors.Is(err, os.ErrPermission) {
			return fmt.Errorf("got %v with no place for a snapshot", err)
		}
		return s.Copy(copied)
	})
	wantMembers(t, openSet(t, copied), members...)
}

// The snapshot goes to another kind of file system, which the kernel does not copy to.
func TestSnapshotLeavesRoomForWriters(t *testing.T) {
	dir := mount(t, "tmpfs", "size=48m")
	s, err := Create(filepath.Join(dir, "set.cd"), 160<<20) // 20 MiB, when it is full
	must(t, err)
	defer s.Close()
	must(t, s.Update(func(tx *Tx) error { return errorOf(tx.InsertRange(3, 160<<20)) }))
	var before, after unix.Statfs_t
	must(t, unix.Statfs(dir, &before))
	snapshot := snapshotOf(t, s)
	must(t, unix.Statfs(dir, &after))
	equal(t, "free blocks", after.Bavail, before.Bavail)
	same, err := snapshot.Equal(s)
	must(t, err)
	equal(t, "the same members", same, true)
}

func TestSnapshotOfASetThatCannotBeMappedTwice(t *testing.T) {
	if hugeUniverse() < 1<<46 {
		t.Skip("the address space is small or emulated")
	}
	s, err := Create(filepath.Join(mount(t, "tmpfs", ""), "set.cd"), 1<<49)
	if errors.Is(err, ErrTooLarge) {
		t.Skip(err)
	}
	must(t, err)
	defer s.Close()
	insert(t, s, 7, 1<<49)
	wantMembers(t, snapshotOf(t, s), 7, 1<<49)
}

func pageTableBytes(t *testing.T) uint64 {
	kilobytes, err := strconv.ParseUint(string(regexp.MustCompile(`VmPTE:\s*(\d+)`).FindSubmatch(readFile(t, "/proc/self/status"))[1]), 10, 64)
	must(t, err)
	return kilobytes << 10
}

func TestLookupsLeaveNoPageTables(t *testing.T) { onCurrentLayouts(t, testLookupsLeaveNoPageTables) }

func testLookupsLeaveNoPageTables(t *testing.T, in Option) {
	const lookups = 100_000
	n := hugeUniverse()
	if n <= 1<<36 {
		t.Skip("the universe is too small")
	}
	s := createSet(t, n, in)
	before := pageTableBytes(t)
	for at, x := range strided(1, n/lookups, lookups) {
		if found, err := s.Contains(x); found || err != nil {
			t.Fatalf("Contains(%d): got %v, %v", x, found, err)
		}
		if at%1000 == 999 {
			atMost(t, "bytes of page tables", pageTableBytes(t), before+2<<20)
		}
	}
}

func TestDroppedSetIsFreed(t *testing.T) { onCurrentLayouts(t, testDroppedSetIsFreed) }

func testDroppedSetIsFreed(t *testing.T, in Option) {
	path, err := filepath.EvalSymlinks(closedSetIn(t, in, 1<<24))
	must(t, err)
	held := func() (mapped, open bool) {
		descriptors, err := filepath.Glob("/proc/self/fd/*")
		must(t, err)
		return strings.Contains(string(readFile(t, "/proc/self/maps")), path),
			slices.ContainsFunc(descriptors, func(fd string) bool { target, _ := os.Readlink(fd); return target == path })
	}
	s, err := Open(path)
	must(t, err)
	members := strided(1, 100, 4000)
	insert(t, s, members...)
	wantLookups(t, s, members, 2)
	mapped, open := held()
	equal(t, "mapped and open", mapped && open, true)
	runtime.KeepAlive(s)
	for collections := 0; mapped || open; collections++ {
		if collections == 500 {
			t.Fatalf("mapped: %v; open: %v", mapped, open)
		}
		runtime.GC()
		time.Sleep(time.Millisecond) // cleanups run on a goroutine of their own
		mapped, open = held()
	}
}
