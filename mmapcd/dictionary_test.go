package mmapcd

import (
	"encoding/binary"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestDictionaryOverGarbage(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.SampledFrom([]uint64{1, 7, 8, 255, 256, 257, 511, 512, 513, 1300}).Draw(t, "n")
		// One byte in, so that the memory is not aligned.
		memory := rapid.SliceOfN(rapid.Byte(), int(n/8+2), int(n/8+2)).Draw(t, "garbage")[1:]
		for off := 16; off+8 <= len(memory); off += 32 {
			binary.LittleEndian.PutUint64(memory[off:], rapid.Uint64Range(0, n/256).Draw(t, "pointer"))
		}
		d, err := NewDictionary(memory, n)
		must(t, err)
		members, element := model{}, elementNear(d.universe())
		for range 60 {
			x, adding := element.Draw(t, "x"), rapid.Bool().Draw(t, "adding")
			window := rapid.OneOf(rapid.Just[uint64](1), rapid.Uint64(), rapid.Just(d.Window(x))).Draw(t, "window")
			change := d.DeleteWindow
			if adding {
				change = d.InsertWindow
			}
			changed, err := change(x, window)
			xs, overflows := windowElements(x, window)
			if overflows || slices.ContainsFunc(xs, func(x uint64) bool { return x < 1 || x > n }) {
				wantError(t, err, ErrOutOfRange)
				xs = nil
			} else {
				must(t, err)
			}
			for _, x := range xs {
				if members[x] != adding {
					changed--
				}
				members.set(x, adding)
			}
			equal(t, "miscounted changes", changed, 0)
			if rapid.IntRange(0, 30).Draw(t, "clear") == 0 {
				d.Clear()
				clear(members)
			}
			d, err = AttachDictionary(memory, n)
			must(t, err)
			equalLists(t, "All", slices.Sorted(d.All()), members.sorted())
			equal(t, "Contains", d.Contains(x), members[x])
			y, ok := d.Choice()
			equal(t, "Choice", ok && members[y], len(members) > 0)
		}
	})
}

func TestDictionaryAllocatesNothing(t *testing.T) {
	memory := make([]byte, DictionarySize(1000))
	equal(t, "bytes", len(memory), 126)
	sum := uint64(0)
	equal(t, "allocations", testing.AllocsPerRun(9, func() {
		d, _ := NewDictionary(memory, 1000)
		_, _ = d.Insert(5)
		_, _ = d.InsertWindow(250, 1<<10)
		_, _ = d.Delete(5)
		x, _ := d.Choice()
		for y := range d.All() {
			sum += x + y + d.Window(y)
		}
	}), 0)
	equal(t, "sum over the runs", sum, 10*(260+260+1))
}

func TestDictionaryRefusesBadMemory(t *testing.T) {
	wantError(t, errorOf(NewDictionary(make([]byte, 125), 1000)), ErrOutOfRange)
	wantError(t, errorOf(NewDictionary(make([]byte, 127), 1000)), ErrOutOfRange)
	d, err := AttachDictionary(make([]byte, 126), 1000)
	wantError(t, err, ErrCorrupt)
	wantError(t, errorOf(d.Insert(1)), ErrCorrupt)
	for _, d := range []Dictionary{d, {}} {
		equal(t, "members", len(slices.Collect(d.All())), 0)
		equal(t, "Choice", answerOf(d.Choice()), answer{})
	}
}
