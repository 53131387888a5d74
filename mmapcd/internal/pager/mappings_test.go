package pager

import (
	"testing"

	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
)

func TestGrowingFileIsSeldomMappedAgain(t *testing.T) {
	if !osfile.CanMapPastEnd {
		t.Skip("a mapping cannot be longer than its file")
	}
	p := open(t, newDisk(t, 1), Options{MemoryLimit: 1 << 20})
	for pages := range 64 {
		must(t, update(p, func(w *Writer) error { return stamp(w, same(1, 1+pages)...) }))
	}
	if n := len(p.mappings.all); n > 7 {
		t.Errorf("growing to 64 pages has taken %d mappings", n)
	}
}
