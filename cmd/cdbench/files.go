//go:build linux

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
)

// scratch returns a path of this process, with no file at it.
func scratch(name string) string {
	path := filepath.Join(*dir, fmt.Sprintf("scratch-%d-%s", os.Getpid(), name))
	check(os.RemoveAll(path))
	return path
}

func removeScratch() {
	for _, path := range must(filepath.Glob(filepath.Join(*dir, "scratch-*"))) {
		check(os.Remove(path))
	}
}

// prepared returns a file that lasts for the whole run, and that no row may
// change. The first to ask builds it; contenders never run at the same time.
func prepared(name string, build func(path string)) string {
	path := filepath.Join(*dir, "prepared-"+name)
	if _, err := os.Stat(path); err != nil {
		build(path)
	}
	return path
}

func diskUsed(path string) int64 { return must(os.Stat(path)).Sys().(*syscall.Stat_t).Blocks * 512 }

// timedFile times work that makes a new file, and notes the disk that it takes.
func timedFile(path string, work func(path string) (answer uint64)) round {
	r := timed(1, func() uint64 { return work(path) })
	r.Disk = diskUsed(path)
	return r
}

// timedWrites times work, and notes how many bytes the disks took meanwhile. A process's own count
// would include a whole huge page for each store to one.
func timedWrites(work func()) round {
	before := bytesWritten()
	r := timed(1, func() uint64 {
		work()
		return 0
	})
	r.Written = float64(bytesWritten() - before)
	return r
}

// bytesWritten syncs, and returns the total that the machine's disks have taken.
func bytesWritten() (total int64) {
	const sectorsWritten, sectorSize = 6, 512 // the field of a disk's statistics, and its unit
	syscall.Sync()
	for _, device := range must(filepath.Glob("/sys/block/*/device")) {
		fields := strings.Fields(string(must(os.ReadFile(filepath.Join(filepath.Dir(device), "stat")))))
		total += sectorSize * must(strconv.ParseInt(fields[sectorsWritten], 10, 64))
	}
	return total
}
