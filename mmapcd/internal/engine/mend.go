package engine

import (
	"fmt"

	"github.com/cdfile/cdfile/mmapcd/internal/engine/query"
)

// Check reads the whole set, and fails the transaction if it is damaged.
func (t *Tx) Check() {
	t.recount(true)
	if t.Err() == nil {
		t.Fail(t.layout.Check())
	}
}

// Repair mends the set, and returns a sentence for each thing that it did.
func (t *Tx) Repair() (done []string) {
	*t.seeks = seekState{}
	stored := t.count
	if t.writer.Torn() {
		done = append(done, "removed the mark of an interrupted in-place transaction")
	}
	t.edit(func() { done = append(done, t.layout.Repair(stored, t.writer.Torn())...) })
	found := t.recount(false)
	t.count = found
	if found != stored && t.begin() {
		done = append(done, fmt.Sprintf("corrected the count from %d to %d", stored, found))
		_ = t.end()
	}
	return done
}

// Shrink shortens the file to what the members need. It refuses a damaged set, since
// the part to be cut off may hold members that a repair could bring back.
func (t *Tx) Shrink() error {
	t.Check()
	if t.sorted != nil && t.Err() == nil {
		// Writing the members afresh fills the pages, and leaves the free ones at the end.
		t.Fail(t.Assign(query.Difference(t)))
	}
	t.edit(t.layout.Shrink)
	return t.Err()
}

// Sweep erases the bytes that the set no longer uses. It must be the only change of its
// transaction, and the set must have been checked at this generation.
func (t *Tx) Sweep() error {
	if t.Err() == nil {
		t.Fail(t.writer.Sweep(t.layout.Unused(), t.layout.Scrub))
	}
	return t.Err()
}
