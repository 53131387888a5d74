package osfile

import (
	"os"

	"github.com/edsrzf/mmap-go"
)

// Scratch is zeroed memory outside the Go heap: the collector neither counts
// it nor delays its return to the system.
type Scratch mmap.MMap

// NewScratch allocates size bytes, in huge pages where the system has them.
func NewScratch(size int) (Scratch, error) {
	m, err := mmap.MapRegion(nil, size, scratchProtection, mmap.ANON, 0)
	if err != nil {
		return nil, os.NewSyscallError("mmap", err)
	}
	adviseHuge(m)
	return Scratch(m), nil
}

// Free returns the memory to the system.
func (s Scratch) Free() error { return (*mmap.MMap)(&s).Unmap() }
