package osfile

import (
	"errors"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

func TestCloseReleasesEveryMapping(t *testing.T) {
	path := newPath(t)
	mapped := func() int {
		maps, err := os.ReadFile("/proc/self/maps")
		must(t, err)
		return strings.Count(string(maps), path)
	}
	f := openForTest(t, path)
	for _, release := range []func() error{f.Unmap, f.Close} {
		mapForTest(t, f, block, false)
		mapForTest(t, f, block, true)
		before := mapped()
		must(t, release())
		if before != 2 || mapped() != 0 {
			t.Errorf("%d mappings before and %d after", before, mapped())
		}
	}
}

func TestAddressSpaceRunsOut(t *testing.T) {
	if runtime.GOARCH != "amd64" {
		t.Skip("the sizes are those of x86-64, and an emulator pays for each page that is mapped")
	}
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	const size = addressSpace / 16
	path := newPath(t)
	for range 40 {
		dropped, err := Open(path, true)
		must(t, err)
		mapForTest(t, dropped, size, false)
	}

	wantBlame := func(err error, blame string) {
		t.Helper()
		if !errors.Is(err, ErrTooLarge) || !strings.Contains(err.Error(), blame) || strings.Contains(err.Error(), "universe") != (blame == "universe") {
			t.Errorf("got %v, want ErrTooLarge with %q", err, blame)
		}
	}
	f := openForTest(t, path)
	_, err := f.Map(addressSpace-block, false)
	wantBlame(err, "another try")
	_, err = f.Map(addressSpace, false)
	wantBlame(err, "universe")
	for err = nil; err == nil; {
		_, err = openForTest(t, path).Map(size, false)
	}
	wantBlame(err, "other open sets")
}

// Each answer is compared with what the file system is seen to do.
func TestTraits(t *testing.T) {
	for _, kind := range []string{"tmpfs", "ramfs", "overlay"} {
		t.Run(kind, func(t *testing.T) {
			dir, options := t.TempDir(), ""
			if kind == "overlay" {
				options = "lowerdir=" + strings.TrimSuffix(newPath(t), "/file") + ",upperdir=" + t.TempDir() + ",workdir=" + t.TempDir()
			}
			if err := unix.Mount(kind, dir, kind, 0, options); err != nil {
				t.Skip("cannot mount: ", err)
			}
			t.Cleanup(func() { must(t, unix.Unmount(dir, unix.MNT_DETACH)) })
			if kind != "overlay" {
				must(t, errors.Join(os.WriteFile(dir+"/file", nil, 0o666), os.Truncate(dir+"/file", block)))
			}
			f, err := Open(dir+"/file", true)
			must(t, err)
			defer f.Close()

			findsHoles := f.NextData(0) != 0
			before, _ := f.Allocated()
			mapping := mapForTest(t, f, block, false)
			first := mapping[0]
			after, _ := f.Allocated()
			write(t, openForTest(t, dir+"/file"), "x", 0)
			stale := mapping[0] == first

			// Before Linux 6.5, ramfs is exact only in that it never reports a hole.
			if (findsHoles || kind != "ramfs") && f.ReportsHolesExactly() != findsHoles || f.MappingMayGoStale() != stale {
				t.Errorf("got %+v; holes are found: %v; the mapping went stale: %v", f.fileSystem(), findsHoles, stale)
			}
			// Ramfs keeps no count of blocks.
			if want := after > before || kind == "ramfs"; f.HolesTakeDisk() != want {
				t.Errorf("HolesTakeDisk is not %v", want)
			}
		})
	}
}

func TestHolesAreNotTrustedByDefault(t *testing.T) {
	const zfs = 0x2fc12fc1
	for _, magic := range []uint32{zfs, unix.BTRFS_SUPER_MAGIC, unix.NFS_SUPER_MAGIC, unix.FUSE_SUPER_MAGIC} {
		if traitsOf(magic).exactHoles {
			t.Errorf("holes are trusted on file system %#x", magic)
		}
	}
}

func TestHolesOfRamfs(t *testing.T) {
	dir := t.TempDir()
	if err := unix.Mount("ramfs", dir, "ramfs", 0, ""); err != nil {
		t.Skip("cannot mount: ", err)
	}
	t.Cleanup(func() { must(t, unix.Unmount(dir, unix.MNT_DETACH)) })
	must(t, os.WriteFile(dir+"/file", nil, 0o666))
	f, page := openForTest(t, dir+"/file"), int64(os.Getpagesize())
	must(t, f.Extend(100_000*page))
	if err := unix.Cachestat(uint(f.fd), new(unix.CachestatRange), new(unix.Cachestat_t), 0); err != nil {
		t.Skip("cachestat: ", err)
	}
	off := int64(0)
	for _, data := range [][2]int64{{0, 1}, {2, 9}, {10, 11}, {77_777, 77_790}} {
		write(t, f, strings.Repeat("x", int((data[1]-data[0])*page)), data[0]*page)
		start := f.NextData(off)
		off = f.NextHole(start)
		if start != data[0]*page || off != data[1]*page || f.NextData(start+5) != start+5 {
			t.Errorf("the data on pages %v is found from %d to %d", data, start, off)
		}
	}
	if next := f.NextData(off); next != math.MaxInt64 {
		t.Errorf("more data is found at %d", next)
	}
}

func TestCacheHugeReadsJustItsPagesAndTakesNoDisk(t *testing.T) {
	f := openForTest(t, newPath(t))
	if !f.CachesHugePages() || runtime.GOARCH != "amd64" {
		t.Skip("needs ext4 or XFS, and no emulator")
	} else if unix.Madvise(mapForTest(t, f, block, false), unix.MADV_HUGEPAGE) != nil {
		t.Skip("the system has no huge pages")
	}
	const pages = 110 // more than Linux reads ahead for one descriptor
	must(t, f.Extend((pages+3)*HugePage))
	before, err := f.Allocated()
	must(t, err)
	f.CacheHuge(HugePage, pages*HugePage)
	f.CacheHuge(2*pages*HugePage, HugePage) // past the end, where a touch would be fatal
	var stat unix.Cachestat_t
	if err := unix.Cachestat(uint(f.fd), &unix.CachestatRange{Off: HugePage}, &stat, 0); err != nil {
		t.Skip(err)
	}
	if after, err := f.Allocated(); err != nil || after != before || stat.Cache != pages*HugePage/4096 {
		t.Errorf("%d pages are cached, and the file has gone from %d bytes of disk to %d: %v", stat.Cache, before, after, err)
	}
}
