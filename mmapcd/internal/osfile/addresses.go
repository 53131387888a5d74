package osfile

import (
	"fmt"
	"maps"
	"math"
	"runtime"
	"sync"
	"weak"
)

// unclosed lists the mappings of every File that is still open, so that those
// of a dropped File can be released at once when addresses run out.
var unclosed = struct {
	sync.Mutex
	owners map[*mappings]weak.Pointer[File]
}{owners: map[*mappings]weak.Pointer[File]{}}

// track has the mappings of f released if f is dropped without Close. Package os
// does the same for the descriptor.
func (f *File) track() {
	unclosed.Lock()
	defer unclosed.Unlock()
	unclosed.owners[f.mappings] = weak.Make(f)
	runtime.AddCleanup(f, func(v *mappings) { _ = v.retire() }, f.mappings)
}

// retire releases the mappings of a File that is closed or dropped.
func (v *mappings) retire() error {
	err := v.release()
	unclosed.Lock()
	defer unclosed.Unlock()
	delete(unclosed.owners, v)
	return err
}

// reclaimAddresses releases the mappings of dropped Files, and returns how many
// bytes the Files other than f still map. It runs the garbage collector, which
// does not count mappings and so may not have run for long. A collection does not wait
// for cleanups, so the mappings are released here.
func (f *File) reclaimAddresses() (others uint64) {
	runtime.GC()
	unclosed.Lock()
	owners := maps.Clone(unclosed.owners)
	unclosed.Unlock()
	for v, owner := range owners {
		if owner.Value() == nil {
			_ = v.retire()
		} else if v != f.mappings {
			others += v.size()
		}
	}
	return others
}

// addressSpace is what a program gets on x86-64, or can map at once with 32 bits.
const addressSpace = min(1<<47, math.MaxInt)

// blameDivisor says when other open sets are named as the reason that a mapping
// failed: if they map over a 16th of its size. Less is unlikely to be in the way.
const blameDivisor = 16

// A crowdedError is an [ErrTooLarge] for a mapping that could fit the address
// space if less else were in it.
type crowdedError struct {
	size, others uint64
	cause        error
}

func (e *crowdedError) Error() string {
	reason := "it may be limited, as by ulimit -v"
	switch {
	case e.others > e.size/blameDivisor:
		reason = fmt.Sprintf("other open sets take %d bytes of it", e.others)
	case e.size >= addressSpace/2: // one other mapping in the middle is enough to prevent it
		reason = "Go places its heap at random, so another try in a new process may succeed"
	}
	return fmt.Sprintf("the address space has no room for %d bytes (%v); %s", e.size, e.cause, reason)
}

func (e *crowdedError) Unwrap() []error { return []error{ErrTooLarge, e.cause} }
