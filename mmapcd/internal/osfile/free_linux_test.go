package osfile

import (
	"math"
	"testing"

	"golang.org/x/sys/unix"
)

func TestFreeBytes(t *testing.T) {
	for name, c := range map[string]struct {
		stat unix.Statfs_t
		want int64
	}{
		"ext4":       {unix.Statfs_t{Bsize: 4096, Frsize: 4096, Blocks: 100, Bfree: 15, Bavail: 10}, 40960},
		"virtiofs":   {unix.Statfs_t{Bsize: 1 << 20, Frsize: 4096, Blocks: 100, Bavail: 10}, 40960},
		"full":       {unix.Statfs_t{Bsize: 4096, Frsize: 4096, Blocks: 100}, 0},
		"no account": {unix.Statfs_t{Bsize: 4096, Frsize: 4096}, math.MaxInt64},
		"no unit":    {unix.Statfs_t{Blocks: 100, Bavail: 10}, math.MaxInt64},
		"vast":       {unix.Statfs_t{Bsize: 4096, Frsize: 4096, Blocks: 1 << 60, Bavail: 1 << 60}, math.MaxInt64 &^ 4095},
	} {
		if got := freeBytes(&c.stat); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}
