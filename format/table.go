package format

import "errors"

// ErrCorrupt is for a body that contradicts itself or the header.
var ErrCorrupt = errors.New("the set is damaged")

const (
	// TableOffset is where a file of version 2 or 3 keeps its [Table].
	TableOffset = 104
	// TableEntriesOffset is where, within that, it keeps the number of entries.
	TableEntriesOffset = TableOffset + 8
	// TableSize is the length of an encoded [Table].
	TableSize = 40
	// MaxEntries is the most entries that a slot of the index can tell apart.
	MaxEntries = 1<<32 - 1
)

// A Table says how much of a file of version 2 or 3 is in use.
type Table struct {
	Seed       uint64 // of the index's hash
	Entries    uint64
	IndexPages uint64
	Sum        uint64 // of the [EntrySum] of every entry, modulo 2^64
}

// Encode returns the bytes that belong at [TableOffset] in a set of count members.
func (t Table) Encode(count uint64) (b [TableSize]byte) {
	check := Mix(count)
	for at, word := range [...]uint64{t.Seed, t.Entries, t.IndexPages, t.Sum} {
		le.PutUint64(b[8*at:], word)
		check = Mix(check ^ word)
	}
	le.PutUint64(b[TableSize-8:], check)
	return b
}

// DecodeTable undoes [Table.Encode], and reports whether its check word fits.
func DecodeTable(b [TableSize]byte, count uint64) (t Table, ok bool) {
	t = Table{Seed: le.Uint64(b[:]), Entries: le.Uint64(b[8:]), IndexPages: le.Uint64(b[16:]), Sum: le.Uint64(b[24:])}
	return t, t.Encode(count) == b
}

// Mix is the format's hash, the output function of SplitMix64. It is one to
// one, so changing its argument always changes its result.
func Mix(x uint64) uint64 {
	x += 0x9E3779B97F4A7C15
	x = (x ^ x>>30) * 0xBF58476D1CE4E5B9
	x = (x ^ x>>27) * 0x94D049BB133111EB
	return x ^ x>>31
}

// EntrySum returns what an entry adds to [Table.Sum].
func EntrySum(key, bits uint64) uint64 { return Mix(Mix(key) ^ bits) }
