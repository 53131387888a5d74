package mmapcd

import (
	"fmt"
	"iter"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/layout"
	"github.com/cdfile/cdfile/mmapcd/internal/layout/dict"
	"github.com/cdfile/cdfile/mmapcd/internal/memory"
)

// A Dictionary is Hagerup's choice dictionary on its own, without a file or
// transactions: a subset of 1 … n, kept in n+1 bits of the caller's memory. Most
// programs want a [Set] instead. Every method takes constant time, and allocates
// nothing unless it fails. There is no Len, since those bits have no room for a count.
//
// All its state is in that memory, so copies of a Dictionary value share one set.
// Concurrent reads are safe, but nothing else may use the memory during a change.
type Dictionary struct {
	memory []byte
	n      uint64
}

// DictionarySize returns the bytes that a [Dictionary] over 1 … n needs:
// n+1 bits, rounded up.
func DictionarySize(n uint64) uint64 { return format.BodySize(n) }

// NewDictionary makes an empty set in memory, which must be exactly [DictionarySize]
// bytes long, and need not be zeroed.
func NewDictionary(memory []byte, n uint64) (Dictionary, error) {
	d, err := sized(memory, n)
	d.Clear()
	return d, err
}

// AttachDictionary returns the set that an earlier [Dictionary] over 1 … n has left in
// memory.
func AttachDictionary(memory []byte, n uint64) (Dictionary, error) {
	d, err := sized(memory, n)
	if err != nil {
		return d, err
	}
	var state dict.Dict
	return d, d.load(&state)
}

func sized(memory []byte, n uint64) (Dictionary, error) {
	if uint64(len(memory)) != DictionarySize(n) {
		return Dictionary{}, fmt.Errorf("%w: %d elements need exactly %d bytes, not %d", ErrOutOfRange, n, DictionarySize(n), len(memory))
	}
	return Dictionary{memory, n}, nil
}

func (d Dictionary) universe() Universe { return Universe{First: 1, Last: d.n} }

// load leaves state over no positions if there is no usable dictionary.
func (d Dictionary) load(state *dict.Dict) error {
	if d.memory == nil {
		return nil
	}
	state.Place(memory.Bare(d.memory), d.n)
	if !state.Load() {
		*state = dict.Dict{}
		return fmt.Errorf("%w: the barrier is out of range", ErrCorrupt)
	}
	return nil
}

// state returns a dictionary for reading, which is empty if this one is damaged.
func (d Dictionary) state() (state dict.Dict) {
	_ = d.load(&state)
	return state
}

// Clear removes all members.
func (d Dictionary) Clear() {
	if d.memory != nil {
		var state dict.Dict
		state.Place(memory.Bare(d.memory), d.n)
		state.Clear()
	}
}

// Contains reports whether x is a member; outside the universe it is not.
func (d Dictionary) Contains(x uint64) bool {
	state := d.state()
	return state.Contains(x - 1)
}

// Window returns a word whose bit j says whether x+j is a member.
func (d Dictionary) Window(x uint64) uint64 {
	state := d.state()
	words := layout.Split(x-1, 0)
	return layout.Join(x-1, state.Word(words[0].At), state.Word(words[1].At)) & windowMask(x)
}

// Choice returns an arbitrary member.
func (d Dictionary) Choice() (x uint64, ok bool) {
	state := d.state()
	if pos, ok := state.Choice(); ok {
		return pos + 1, true
	}
	return 0, false
}

// All yields the members in no particular order, in constant time for each. If
// the set changes meanwhile, members may be missed or repeated.
func (d Dictionary) All() iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		state := d.state()
		state.Each(func(pos uint64) bool { return yield(pos + 1) })
	}
}

// Insert adds x, and reports whether it is new.
func (d Dictionary) Insert(x uint64) (added bool, err error) {
	n, err := d.InsertWindow(x, 1)
	return n == 1, err
}

// Delete removes x, and reports whether it was a member.
func (d Dictionary) Delete(x uint64) (removed bool, err error) {
	n, err := d.DeleteWindow(x, 1)
	return n == 1, err
}

// InsertWindow adds x+j for each set bit j of window, and returns how many were
// new. If one is outside the universe, it adds none.
func (d Dictionary) InsertWindow(x, window uint64) (added uint64, err error) {
	return d.apply(x, layout.Set, window)
}

// DeleteWindow removes x+j for each set bit j of window, and returns how many
// were members. If one is outside the universe, it removes none.
func (d Dictionary) DeleteWindow(x, window uint64) (removed uint64, err error) {
	return d.apply(x, layout.Unset, window)
}

func (d Dictionary) apply(x uint64, op layout.Op, window uint64) (changed uint64, err error) {
	if err := d.universe().checkWindow(x, window); err != nil {
		return 0, err
	}
	var state dict.Dict
	if err := d.load(&state); err != nil {
		return 0, err
	}
	pair := layout.Split(x-1, window)
	for words := layout.Nonzero(pair[:]); len(words) > 0; {
		var change uint64
		words, change = state.ApplyWords(op, words)
		changed += change
	}
	if op == layout.Unset {
		return -changed, nil
	}
	return changed, nil
}
