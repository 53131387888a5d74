// Package simdisk is a file on a simulated disk, for tests. The disk keeps only
// the promises that the pager may rely on: a sync makes earlier writes durable,
// each sector written since holds any of its versions, and the file has any
// length that it had since.
package simdisk

import (
	"bytes"
	"io"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"sync"

	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
)

const (
	sectorSize = 512
	pageSize   = 4096
)

var zeros [pageSize]byte

// A Disk holds one file for one process. It is not safe for concurrent use.
type Disk struct {
	// Before, if set, is called before each I/O step. An error fails the step: a
	// failed write is half done, and a failed sync forgets that sectors were
	// dirty, as Linux does.
	Before func(step string) error
	// SkipSync, if set, says whether a sync should lie.
	SkipSync func() bool
	// AllHoles makes the disk report data as holes, as some file systems have.
	AllHoles bool

	cache    []byte               // what the process sees; zero beyond its length
	mapped   []byte               // the cache as of the last step, if the mapping is writable
	durable  []*sector            // nil, or missing at the end, for zeros
	versions map[int][]*sector    // of each sector, since it was last durable
	dirty    map[int]bool         // the sectors that the next sync will write
	lengths  []int                // since the last sync
	locks    map[osfile.Lock]bool // those that are held, and whether exclusively
}

// A sector never changes, so disks share them.
type sector [sectorSize]byte

// spareCaches holds the caches of released disks, all zero.
var spareCaches sync.Pool

func blank(length, capacity int) *Disk {
	d := &Disk{versions: map[int][]*sector{}, dirty: map[int]bool{}, lengths: []int{length}, locks: map[osfile.Lock]bool{}}
	if spare, ok := spareCaches.Get().(*[]byte); ok && cap(*spare) >= capacity {
		d.cache = (*spare)[:length:capacity]
	} else {
		d.cache = make([]byte, length, capacity)
	}
	return d
}

// New returns a disk whose file durably holds contents. The file may grow to
// capacity bytes, a multiple of 4096.
func New(contents []byte, capacity int) *Disk {
	d := blank(len(contents), capacity)
	d.wrote(0, copy(d.cache, contents))
	_ = d.Sync() // nothing makes it fail yet
	return d
}

// Release lets another disk have the memory of this one, which nothing may use again.
func (d *Disk) Release() {
	spare := d.cache
	clear(spare)
	d.cache = nil
	spareCaches.Put(&spare)
}

// Bytes returns the file as the process sees it.
func (d *Disk) Bytes() []byte { return d.cache }

// Kill returns the disk as another process would find it if this one died now.
func (d *Disk) Kill() *Disk {
	d.noticeStores()
	clone := blank(len(d.cache), cap(d.cache))
	copy(clone.cache, d.cache)
	for n, versions := range d.versions {
		clone.versions[n] = slices.Clip(versions)
	}
	clone.durable, clone.dirty, clone.lengths = slices.Clone(d.durable), maps.Clone(d.dirty), slices.Clone(d.lengths)
	clone.AllHoles = d.AllHoles
	return clone
}

// PowerCut returns one of the disks that might be found if the power failed now.
func (d *Disk) PowerCut(rng *rand.Rand) *Disk {
	d.noticeStores()
	cut := blank(d.lengths[rng.IntN(len(d.lengths))], cap(d.cache))
	cut.durable, cut.AllHoles = make([]*sector, (len(cut.cache)+sectorSize-1)/sectorSize), d.AllHoles
	copy(cut.durable, d.durable)
	kept := []float64{0.1, 0.5, 0.5, 0.9}[rng.IntN(4)]
	for n := range cut.durable {
		if versions := d.versions[n]; len(versions) > 0 && rng.Float64() < kept {
			cut.durable[n] = versions[rng.IntN(len(versions))]
		}
		if contents := cut.durable[n]; contents != nil && copy(cut.cache[n*sectorSize:], contents[:]) < sectorSize {
			cut.durable[n] = cut.cached(n) // the file ends within it
		}
	}
	return cut
}

func (d *Disk) step(name string) error {
	d.noticeStores()
	if d.Before == nil {
		return nil
	}
	return d.Before(name)
}

// cached returns a copy of a sector of the cache, or nil for zeros.
func (d *Disk) cached(n int) *sector {
	contents := d.cache[n*sectorSize : (n+1)*sectorSize]
	if bytes.Equal(contents, zeros[:sectorSize]) {
		return nil
	}
	return (*sector)(bytes.Clone(contents))
}

func (d *Disk) wrote(off, end int) {
	for n := off / sectorSize; n*sectorSize < end; n++ {
		d.versions[n], d.dirty[n] = append(d.versions[n], d.cached(n)), true
	}
}

func (d *Disk) noticeStores() {
	for off := 0; off < len(d.mapped); off += sectorSize {
		if end := min(off+sectorSize, len(d.mapped)); !bytes.Equal(d.mapped[off:end], d.cache[off:end]) {
			copy(d.mapped[off:end], d.cache[off:end])
			d.wrote(off, end)
		}
	}
}

func (d *Disk) resize(length int) {
	if old := len(d.cache); length < old {
		clear(d.cache[length:])
		d.wrote(length, old)
	}
	d.cache, d.lengths = d.cache[:length], append(d.lengths, length)
}

// The other methods are those of [osfile.File].

func (d *Disk) ReadAt(b []byte, off int64) (int, error) {
	if err := d.step("read"); err != nil {
		return 0, err
	}
	return bytes.NewReader(d.cache).ReadAt(b, off)
}

func (d *Disk) WriteAt(b []byte, off int64) (int, error) {
	err := d.step("write")
	if err != nil {
		b = b[:len(b)/2&^(sectorSize-1)]
	}
	end := int(off) + len(b)
	if end > cap(d.cache) {
		return 0, io.ErrShortWrite
	}
	if len(b) > 0 {
		if end > len(d.cache) {
			d.resize(end)
		}
		copy(d.cache[off:], b)
		d.wrote(int(off), end)
	}
	return len(b), err
}

func (d *Disk) Sync() error {
	if err := d.step("sync"); err != nil {
		clear(d.dirty)
		return err
	}
	if d.SkipSync != nil && d.SkipSync() {
		return nil
	}
	for n := range d.dirty {
		if missing := n + 1 - len(d.durable); missing > 0 {
			d.durable = append(d.durable, make([]*sector, missing)...)
		}
		d.durable[n] = d.versions[n][len(d.versions[n])-1]
		delete(d.versions, n)
	}
	clear(d.dirty)
	d.lengths = []int{len(d.cache)}
	return nil
}

func (d *Disk) Truncate(size int64) error {
	err := d.step("truncate")
	if err == nil {
		d.resize(int(size))
	}
	return err
}

func (d *Disk) Punch(off, length int64) error {
	err := d.step("punch")
	end := min(int(off+length), len(d.cache))
	if err == nil {
		clear(d.cache[off:end])
		d.wrote(int(off), end)
	}
	return err
}

func (d *Disk) Map(size int64, writable bool) ([]byte, error) {
	if size > int64(cap(d.cache)) {
		return nil, osfile.ErrTooLarge
	}
	d.noticeStores()
	if writable {
		d.mapped = slices.Clone(d.cache[:size])
	}
	return d.cache[:size:size], d.step("map")
}

func (d *Disk) VerifiedLength() (int64, error) { return int64(len(d.cache)), d.step("size") }
func (d *Disk) Length() (int64, error)         { return d.VerifiedLength() }
func (d *Disk) SyncName() error                { return d.step("sync name") }

func (d *Disk) CopyTo(to *osfile.File, off, length int64) error {
	if err := d.step("read"); err != nil {
		return err
	}
	_, err := to.WriteAt(d.cache[off:off+length], off)
	return err
}

// NextData takes every page of zeros for a hole.
func (d *Disk) NextData(off int64) int64 { return d.nextPage(off, false) }
func (d *Disk) NextHole(off int64) int64 { return d.nextPage(off, true) }

func (d *Disk) nextPage(off int64, hole bool) int64 {
	for start := off &^ (pageSize - 1); start < int64(len(d.cache)); start += pageSize {
		if (bytes.Equal(d.cache[start:start+pageSize], zeros[:]) || d.AllHoles) == hole {
			return max(start, off)
		}
	}
	return math.MaxInt64
}

func (d *Disk) TryLock(l osfile.Lock, exclusive bool) (bool, error) {
	d.locks[l] = exclusive
	return true, nil
}

func (d *Disk) Unlock(l osfile.Lock) error {
	delete(d.locks, l)
	return nil
}

func (d *Disk) Extend(size int64) error                   { return d.Truncate(size) }
func (d *Disk) Permissions() (os.FileMode, error)         { return 0o600, nil }
func (d *Disk) CloneTo(*osfile.File) bool                 { return false }
func (d *Disk) Dir() string                               { return os.TempDir() }
func (d *Disk) AwaitWriteback(_, _ int64) error           { return nil }
func (d *Disk) Unmap() error                              { return nil }
func (d *Disk) Close() error                              { return nil }
func (d *Disk) Taken(osfile.Lock) (bool, error)           { return false, nil }
func (d *Disk) ID() osfile.ID                             { return osfile.ID{} }
func (d *Disk) Allocated() (int64, error)                 { return int64(len(d.cache)), nil }
func (d *Disk) Free() int64                               { return math.MaxInt64 }
func (d *Disk) HeldExclusively(osfile.Lock) (bool, error) { return false, nil }
func (d *Disk) ReportsHolesExactly() bool                 { return !d.AllHoles }
func (d *Disk) MappingMayGoStale() bool                   { return false }
func (d *Disk) HolesTakeDisk() bool                       { return false }
func (d *Disk) WouldWait(off int64) bool                  { return false }
func (d *Disk) IsCached(off, length int64) bool           { return false }
func (d *Disk) ReadAhead(off, length int64)               {}
func (d *Disk) CacheHuge(off, length int64)               {}
func (d *Disk) StartWriteback(off, length int64)          {}

// An Onlooker is a second handle on a disk's file, for reading between two steps
// of the first. It takes no steps itself, and the first one's locks keep it out.
type Onlooker struct{ *Disk }

func (o Onlooker) ReadAt(b []byte, off int64) (int, error) {
	return bytes.NewReader(o.cache).ReadAt(b, off)
}
func (o Onlooker) VerifiedLength() (int64, error) { return int64(len(o.cache)), nil }
func (o Onlooker) Length() (int64, error)         { return o.VerifiedLength() }
func (o Onlooker) TryLock(l osfile.Lock, _ bool) (bool, error) {
	return !o.locks[l%osfile.WithTwin], nil
}
func (o Onlooker) Unlock(osfile.Lock) error                    { return nil }
func (o Onlooker) HeldExclusively(l osfile.Lock) (bool, error) { return o.locks[l], nil }

func (o Onlooker) Map(size int64, _ bool) ([]byte, error) {
	if size > int64(cap(o.cache)) {
		return nil, osfile.ErrTooLarge
	}
	return o.cache[:size:size], nil
}
