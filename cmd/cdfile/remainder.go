package main

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input"
	"github.com/cdfile/cdfile/mmapcd"
)

// The members of the sets of --also are taken out of the items, and the command goes on with
// what remains. A single element remains whole or not at all. A range may remain in pieces.

// lookupsPerView bounds how long the writers of another set are held up: some milliseconds, or
// some seconds if each lookup has to read the disk.
const lookupsPerView = 1 << 14

// A piece is part of an item.
type piece struct {
	input.Item
	owner int32 // the index of that item
}

const pieceSize = 24

// A remainder is what no other set has of some items.
type remainder struct {
	items []input.Item // the pieces, in the order of their owners
	ends  []int32      // for each owner, where its pieces end

	pieces, kept []piece
	sheet        answerSheet
}

// piecesOf returns the indexes of the pieces of one item.
func (r *remainder) piecesOf(owner int) (from, to int32) {
	if owner > 0 {
		from = r.ends[owner-1]
	}
	return from, r.ends[owner]
}

// batchSize is how many bytes of input are looked up together, if they come without a pause. The
// more lookups a set gets at once, the more of them share a page. The gain ends at about 16 MiB.
func (o *otherSets) batchSize() int64 { return min(o.memory/32, 16<<20) }

// subtract leaves in the remainder what no other set has of the items.
func (o *otherSets) subtract(items []input.Item) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.pieces = resized(o.pieces, len(items))
	for at, item := range items {
		o.pieces[at] = piece{item, int32(at)}
	}
	slices.SortFunc(o.pieces, func(a, b piece) int { return cmp.Compare(a.Lo, b.Lo) })
	for _, other := range o.sets {
		if err := o.subtractSet(other, len(items)); err != nil {
			return err
		}
	}
	o.groupByOwner(len(items))
	return nil
}

func (o *otherSets) subtractSet(other *otherSet, owners int) error {
	limit := owners + int(min(o.memory/8/pieceSize, 1<<24))
	o.kept = o.kept[:0]
	for pieces := range slices.Chunk(o.pieces, lookupsPerView) {
		before := len(o.kept)
		err := o.view(other, len(pieces), func(r *mmapcd.ReadTx) error {
			o.kept = o.kept[:before]
			if !o.keepAbsent(r, pieces, limit) {
				return fmt.Errorf("--also: the members of %s cut the ranges of the input into more pieces than --memory holds; 'cdfile subtract' has no such limit", other.path)
			}
			return nil
		})
		if err != nil {
			return err
		}
		if other.set == nil { // it has been deleted
			o.kept = append(o.kept[:before], pieces...)
		}
	}
	o.pieces, o.kept = o.kept, o.pieces
	return nil
}

// keepAbsent adds to kept what a set does not have of the pieces. It reports false if ranges
// would make those more than the limit.
func (r *remainder) keepAbsent(set *mmapcd.ReadTx, pieces []piece, limit int) bool {
	elements, found := resized(r.sheet.elements, len(pieces)), resized(r.sheet.answers, len(pieces))
	r.sheet = answerSheet{elements, found}
	for at, p := range pieces {
		elements[at] = p.Lo
	}
	set.ContainsMany(elements, found)
	for at, p := range pieces {
		if p.Lo != p.Hi {
			if !r.keepGaps(set, p, limit) {
				return false
			}
		} else if !found[at] {
			r.kept = append(r.kept, p)
		}
	}
	return true
}

// keepGaps is keepAbsent for one range.
func (r *remainder) keepGaps(set *mmapcd.ReadTx, p piece, limit int) bool {
	for first, last := range set.Runs(p.Lo, p.Hi) {
		if len(r.kept) > limit {
			return false
		}
		if first > p.Lo {
			r.kept = append(r.kept, piece{input.Item{Lo: p.Lo, Hi: first - 1}, p.owner})
		}
		if last == p.Hi {
			return true
		}
		p.Lo = last + 1
	}
	r.kept = append(r.kept, p)
	return true
}

// groupByOwner turns the pieces into the items and their ends, by a counting sort.
func (r *remainder) groupByOwner(owners int) {
	r.items, r.ends = resized(r.items, len(r.pieces)), resized(r.ends, owners)
	clear(r.ends)
	for _, p := range r.pieces {
		r.ends[p.owner]++
	}
	var start int32
	for owner, count := range r.ends {
		r.ends[owner], start = start, start+count
	}
	for _, p := range r.pieces {
		r.items[r.ends[p.owner]] = p.Item
		r.ends[p.owner]++
	}
}

// dropMembers replaces the items of a batch by their remainder. Its lines stay.
func (o *otherSets) dropMembers(b *input.Batch) error {
	if err := o.subtract(b.Items); err != nil {
		return err
	}
	for at, line := range b.Lines {
		if line.Items > 0 {
			b.Lines[at].Items = o.ends[line.Items-1]
		}
	}
	b.Items, o.items = o.items, b.Items
	return nil
}
