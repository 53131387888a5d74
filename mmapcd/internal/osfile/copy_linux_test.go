package osfile

import (
	"testing"

	"golang.org/x/sys/unix"
)

// posingAs makes f behave as it would on the file system with a magic number.
func posingAs(f *File, magic uint32) *File {
	f.traitsOnce.Do(func() { f.traits = traitsOf(magic) })
	return f
}

func TestKernelCopiesOnlyWhereItIsTrusted(t *testing.T) {
	const zfs, ext4 = 0x2fc12fc1, unix.EXT4_SUPER_MAGIC
	for name, c := range map[string]struct {
		from, to uint32
		want     int64
	}{
		"ext4":      {ext4, ext4, block},
		"Btrfs":     {unix.BTRFS_SUPER_MAGIC, unix.BTRFS_SUPER_MAGIC, block},
		"from ZFS":  {zfs, ext4, 0},
		"to ZFS":    {ext4, zfs, 0},
		"overlayfs": {unix.OVERLAYFS_SUPER_MAGIC, unix.OVERLAYFS_SUPER_MAGIC, 0},
	} {
		from, to := posingAs(openForTest(t, newPath(t)), c.from), posingAs(openForTest(t, newPath(t)), c.to)
		if got := from.copyInKernel(to, 0, block); got != c.want {
			t.Errorf("%s: the kernel copied %d bytes, want %d", name, got, c.want)
		}
		write(t, from, "unsynced", 5)
		must(t, from.CopyTo(to, 0, block))
		if got := string(mapForTest(t, to, block, false)[5:13]); got != "unsynced" {
			t.Errorf("%s: the copy has %q", name, got)
		}
	}
}
