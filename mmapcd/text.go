package mmapcd

import (
	"crypto/sha256"
	"encoding/binary"

	"github.com/cdfile/cdfile/format"
)

// Text makes a new set a text set, whose elements are the fingerprints of keys such as
// UUIDs, URLs or lines. Its universe is that of [Uint64], so the size is given as 0:
// Create(path, 0, Text()).
//
// The methods of the set take and return fingerprints, so insert a key with
// s.Insert(s.Fingerprint(key)). The keys are not stored, and cannot be listed. A text
// set can be combined only with other text sets.
func Text() Option {
	return func(c *config) {
		if !c.notation.IsText() { // IgnoreCase may have come first
			c.notation = format.Text
		}
		c.uint64 = true
	}
}

// IgnoreCase makes a new set a [Text] set in which keys that differ only in the case of
// ASCII letters are the same. The file records that. Its elements come from
// [FoldedFingerprint], and it can be combined only with other sets that ignore case.
func IgnoreCase() Option {
	return func(c *config) {
		c.notation = format.FoldedText
		c.uint64 = true
	}
}

// Fingerprint returns the element that stands for a key in a text set: the first
// 8 bytes of its SHA-256, read big-endian. That will never change.
//
// Two keys with one fingerprint count as the same, so a text set is not exact.
// Among n keys that happens with a chance of about n²/2^65: 1 in 370,000 for 10
// million, and 1 in 37 for a billion.
func Fingerprint[Key ~string | ~[]byte](key Key) uint64 {
	sum := sha256.Sum256([]byte(key))
	return binary.BigEndian.Uint64(sum[:])
}

// FoldedFingerprint is [Fingerprint] for a set that was created with [IgnoreCase]. It
// takes A to Z as a to z, and every other byte as it is, so É and é stay different.
func FoldedFingerprint[Key ~string | ~[]byte](key Key) uint64 {
	var room [128]byte // so that a key of usual length needs no allocation
	folded := append(room[:0], key...)
	for at, c := range folded {
		folded[at] = lowerCase[c]
	}
	return Fingerprint(folded)
}

// lowerCase is a table, since a branch on the random letters of a hash is slow.
var lowerCase = func() (table [256]byte) {
	for c := range table {
		table[c] = byte(c)
	}
	copy(table['A':], "abcdefghijklmnopqrstuvwxyz")
	return table
}()

// Fingerprint returns the element that stands for a key in this text set: its
// [FoldedFingerprint] if the set ignores case, and otherwise its [Fingerprint].
func (s *Set) Fingerprint(key string) uint64 {
	if s.IgnoresCase() {
		return FoldedFingerprint(key)
	}
	return Fingerprint(key)
}

// IsText reports whether the set was created with [Text] or [IgnoreCase].
func (s *Set) IsText() bool { return s.store.Identity().Notation.IsText() }

// IgnoresCase reports whether the set was created with [IgnoreCase].
func (s *Set) IgnoresCase() bool { return s.store.Identity().Notation == format.FoldedText }
