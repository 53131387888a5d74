package mmapcd

import (
	"errors"
	"math"
	"path/filepath"
	"slices"
	"testing"

	"github.com/cdfile/cdfile/format"
)

// On tmpfs, reading a hole through the mapping allocates the page. So the disk space of a
// set shows whether any operation has touched its holes.
func TestNoOperationTouchesTheHolesOfAVastSet(t *testing.T) {
	if hugeUniverse() < 1<<46 {
		t.Skip("the address space is small or emulated")
	}
	const n = 1<<36 + 1<<20 // just over the size from which holes are avoided
	own := []uint64{1, 2, n}
	elsewhere := sorted(drawn(1, n, 2000), own[:1])
	other := createSet(t, n, Packed(), NoSync())
	insert(t, other, elsewhere...)
	eachElsewhere := func(ask func(r *ReadTx, x uint64)) func(*Set) error {
		return func(s *Set) error {
			return s.View(func(r *ReadTx) error {
				for _, x := range elsewhere[1:] {
					ask(r, x)
				}
				return nil
			})
		}
	}
	dir := mount(t, "tmpfs", "")
	for name, run := range map[string]func(s *Set) error{
		"Difference": func(s *Set) error {
			count, err := Difference(other, s).Len()
			equal(t, "Difference", count, uint64(len(elsewhere)-1))
			return err
		},
		"Contains":   eachElsewhere(func(r *ReadTx, x uint64) { equal(t, "Contains", r.Contains(x), false) }),
		"Window":     eachElsewhere(func(r *ReadTx, x uint64) { equal(t, "Window", r.Window(x), 0) }),
		"NextAbsent": eachElsewhere(func(r *ReadTx, x uint64) { equal(t, "NextAbsent", answerOf(r.NextAbsent(x)), answer{x, true}) }),
		"Next":       eachElsewhere(func(r *ReadTx, x uint64) { equal(t, "Next", answerOf(r.Next(x)), answer{n, true}) }),
		"CountRange": eachElsewhere(func(r *ReadTx, x uint64) { equal(t, "CountRange", r.CountRange(x, x+100), 0) }),
		"Ascend": eachElsewhere(func(r *ReadTx, x uint64) {
			equalLists(t, "Ascend", slices.Collect(r.Ascend(x, math.MaxUint64)), own[2:])
		}),
		"DeleteMany": func(s *Set) error { return s.Update(deleting(elsewhere[1:]...)) },
		"DeleteLoad": func(s *Set) error {
			return s.Update(func(tx *Tx) error { return errorOf(tx.DeleteLoad(loadOf(t, elsewhere[1:]))) })
		},
		"Delete": func(s *Set) error {
			return s.Update(func(tx *Tx) (err error) {
				for _, x := range elsewhere[1:] {
					err = errors.Join(err, errorOf(tx.Delete(x)))
				}
				return err
			})
		},
	} {
		s, err := Create(filepath.Join(dir, name), n)
		must(t, err)
		insert(t, s, own...)
		before := statsOf(t, s).DiskUsed
		must(t, run(s))
		atMost(t, name+": bytes of disk", uint64(statsOf(t, s).DiskUsed), uint64(before)+format.PageSize)
		wantMembers(t, s, own...)
		must(t, s.Close())
	}
}
