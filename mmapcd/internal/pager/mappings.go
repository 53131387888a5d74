package pager

import (
	"errors"
	"fmt"
	"math"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
)

// maxSizeForHeadroom is the size below which a mapping is made longer than the file.
// From there on, the longer mapping would take half of what an int can address.
// That only happens on a 32-bit system, which has no address space to spare.
const maxSizeForHeadroom = math.MaxInt / 4

// mappings holds every memory mapping of the file. The file is mapped again when it
// has grown. The old mappings stay until Close, since a peek may still be reading one.
type mappings struct {
	mu        sync.Mutex // guards the fields below; latest may be loaded without it
	all       [][]byte
	refreshed bool                   // a stale mapping has been replaced
	latest    atomic.Pointer[[]byte] // the longest
}

func (v *mappings) newest() []byte { return *v.latest.Load() }

// mapped returns the first size bytes of the file, which must be that long.
func (p *Pager) mapped(size int64) ([]byte, error) {
	v := &p.mappings
	if mapping := v.latest.Load(); mapping != nil && int64(len(*mapping)) >= size {
		return (*mapping)[:size], nil
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	if mapping := v.latest.Load(); mapping == nil || int64(len(*mapping)) < size {
		if err := p.mapAgain(size); err != nil {
			return nil, err
		}
	}
	return v.newest()[:size], nil
}

// mapAgain adds a mapping of at least size bytes. Where the system allows, it maps
// past the end of a file that can grow, so that growth seldom needs a new mapping.
func (p *Pager) mapAgain(size int64) error {
	headroom := p.geometry.Headroom(size)
	if osfile.CanMapPastEnd && headroom > 0 && size < maxSizeForHeadroom {
		if err := p.addMapping(size + headroom); err == nil {
			return nil
		}
	}
	return p.addMapping(size)
}

func (p *Pager) addMapping(size int64) error {
	mapping, err := p.file.Map(size, p.options.InPlace)
	if err == nil {
		p.mappings.all = append(p.mappings.all, mapping)
		p.mappings.latest.Store(&mapping)
	}
	return err
}

// refreshMapping maps the file again if the mapping no longer shows it, as after
// overlayfs has copied it to another layer. The caller must hold a file lock. The
// mapping is replaced only once; if it is stale after that, the error is ErrReplaced.
func (p *Pager) refreshMapping() error {
	if !p.options.ReadOnly || !p.file.MappingMayGoStale() {
		return nil
	}
	v := &p.mappings
	v.mu.Lock()
	defer v.mu.Unlock()
	stale, err := p.mappingIsStale()
	if !stale {
		return err
	}
	if !v.refreshed {
		err = p.addMapping(int64(len(v.newest())))
		if err == nil {
			v.refreshed = true
			stale, err = p.mappingIsStale()
		}
	}
	p.distrust()
	if stale && err == nil {
		return fmt.Errorf("%w: it was copied to another layer, which cannot be mapped from here", osfile.ErrReplaced)
	}
	return err
}

// mappingIsStale compares the header in the mapping with the file's. [Pager.Replace]
// can change the header even while readers hold their lock. So the mapping is read
// before and after the file, and is stale only if both differ from the file.
func (p *Pager) mappingIsStale() (bool, error) {
	var header [format.HeaderSize]byte
	before := [format.HeaderSize]byte(p.mappings.newest())
	err := p.readAt(header[:], 0)
	return err == nil && header != before && header != [format.HeaderSize]byte(p.mappings.newest()), err
}

// contain reports whether an address lies in any of the mappings.
func (v *mappings) contain(address uintptr) bool {
	v.mu.Lock()
	defer v.mu.Unlock()
	return slices.ContainsFunc(v.all, func(mapping []byte) bool {
		return address-uintptr(unsafe.Pointer(unsafe.SliceData(mapping))) < uintptr(len(mapping))
	})
}

// guard runs fn, and turns a memory fault in one of this pager's mappings into an
// error. Any other panic propagates. That includes a fault in another file's
// mapping, which is left to the guard of the enclosing transaction on that file.
func (p *Pager) guard(r *Reader, fn func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		value := recover()
		if value == nil {
			return
		}
		if fault, ok := value.(interface{ Addr() uintptr }); !ok || !p.mappings.contain(fault.Addr()) {
			panic(value)
		}
		err = p.explainFault(r)
	}()
	return fn()
}

// explainFault returns ErrFault, with the likely cause if there is one: a file that
// was cut short, or a full disk.
func (p *Pager) explainFault(r *Reader) error {
	if err := p.confirmLength(max(r.stored, p.geometry.MinSize())); errors.Is(err, format.ErrTruncated) {
		return fmt.Errorf("%w: %w", ErrFault, err)
	}
	if p.file.Free() < minFreeDisk {
		return fmt.Errorf("%w: %w", ErrFault, osfile.ErrNoSpace)
	}
	return ErrFault
}
