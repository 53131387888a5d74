package osfile

import (
	"errors"
	"fmt"
	"math"
	"sync"
)

// HugePage is the size and the alignment of what [File.CacheHuge] reads.
const HugePage = 2 << 20

// A view is one mapping of the start of a file.
type view struct {
	bytes    []byte
	writable bool
}

// views holds every view of one File.
type views struct {
	mu   sync.RWMutex // guards list, and keeps a view mapped while a method uses it
	list []view
}

// Map returns a view of the first size bytes, shared with every other process.
// A file that grows may be mapped again: each view stays valid until Unmap or
// Close. Only if [CanMapPastEnd] may size exceed the length of the file.
//
// A view does not keep f from being collected, so f must stay reachable until
// the last access to it; see [runtime.KeepAlive].
func (f *File) Map(size int64, writable bool) ([]byte, error) {
	if size > math.MaxInt {
		return nil, fmt.Errorf("%w: %d bytes do not fit the address space of a 32-bit program", ErrTooLarge, size)
	}
	bytes, err := f.mapView(int(size), writable)
	if isOutOfAddresses(err) {
		if size >= addressSpace {
			return nil, fmt.Errorf("%w: the address space has no room for %d bytes: %w", ErrTooLarge, size, err)
		}
		others := f.reclaimAddresses()
		if bytes, err = f.mapView(int(size), writable); isOutOfAddresses(err) {
			return nil, &crowdedError{uint64(size), others, err}
		}
	}
	if err != nil {
		return nil, err
	}
	f.views.mu.Lock()
	defer f.views.mu.Unlock()
	f.views.list = append(f.views.list, view{bytes, writable})
	return bytes, nil
}

// Unmap releases every view.
func (f *File) Unmap() error { return f.views.release() }

func (v *views) release() (err error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	for _, each := range v.list {
		err = errors.Join(err, unmapView(each.bytes))
	}
	v.list = nil
	return err
}

func (v *views) size() (total uint64) {
	v.mu.RLock()
	defer v.mu.RUnlock()
	for _, each := range v.list {
		total += uint64(len(each.bytes))
	}
	return total
}

// flush hands what was stored through the writable views to the file.
func (v *views) flush() error {
	v.mu.RLock()
	defer v.mu.RUnlock()
	for _, each := range v.list {
		if each.writable {
			if err := flushView(each.bytes); err != nil {
				return err
			}
		}
	}
	return nil
}
