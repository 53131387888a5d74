package osfile

import (
	"os"

	"golang.org/x/sys/unix"
)

// next returns the first offset from off on that is in data, or if data is false, in a hole.
// The error is ENXIO if there is no more data.
func (f *File) next(off int64, data bool) (int64, error) {
	if f.LivesInCache() {
		return f.searchCache(off, data)
	}
	return f.seek(off, data)
}

// searchCache finds the holes of ramfs, which reports none and fills any that is
// read. It needs Linux 6.5, and on newer kernels the right to write to the file.
// Its steps double and halve, so a long hole is cheap.
func (f *File) searchCache(off int64, data bool) (int64, error) {
	length, err := f.Length()
	if err != nil {
		return 0, err
	}
	page := int64(os.Getpagesize())
	for start, step := off&^(page-1), page; start < length; {
		var stat unix.Cachestat_t
		if err := unix.Cachestat(uint(f.fd), &unix.CachestatRange{Off: uint64(start), Len: uint64(step)}, &stat, 0); err != nil {
			return 0, err
		}
		switch found := data && stat.Cache > 0 || !data && int64(stat.Cache) < step/page; {
		case !found:
			start, step = start+step, 2*step
		case step > page:
			step /= 2
		default:
			return max(start, off), nil
		}
	}
	return 0, unix.ENXIO
}
