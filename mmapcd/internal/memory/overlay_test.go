package memory

import (
	"testing"

	"github.com/cdfile/cdfile/format"
)

func TestThePlainTableComesEarlyAndStaysSmallBesideTheBuffers(t *testing.T) {
	const pages, pointerSize = 1 << 17, 8
	o := CopyOnWrite(nil, func(uint64) *Page { return new(Page) })
	o.SetFile(nil, pages*format.PageSize)
	m := o.Memory()
	for buffers := 1; buffers <= pages/32; buffers++ {
		m.WritePage(uint64(buffers))
		if 4*pointerSize*len(o.plain) > buffers*format.PageSize {
			t.Fatalf("%d buffers have a plain table of %d pages", buffers, len(o.plain))
		}
	}
	if len(o.plain) == 0 {
		t.Error("there is still no plain table")
	}
}

func TestASingleChangeDoesNotRehash(t *testing.T) {
	o := CopyOnWrite(nil, func(uint64) *Page { return new(Page) })
	o.SetFile(nil, 1<<40)
	m, first := o.Memory(), &o.slots[0]
	for number := range uint64(6) { // the header, the barrier and four cells
		m.WritePage(number)
	}
	if first != &o.slots[0] || len(o.slots) > 32 {
		t.Errorf("the table has been replaced, or is large: %d slots", len(o.slots))
	}
}
