package mmapcd

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"

	"github.com/cdfile/cdfile/format"
)

// Text makes a new set a text set, whose elements are the fingerprints of keys
// such as UUIDs, URLs or lines; see [Fingerprint]. Its universe is that of
// [Uint64], so the size is given as 0: Create(path, 0, Text()).
//
// Every method takes and returns fingerprints, and the keys cannot be had back.
// A text set can be combined only with other text sets.
func Text() Option {
	return func(c *config) {
		c.notation = format.Text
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

// IsText reports whether the set was created with [Text].
func (s *Set) IsText() bool { return s.store.Identity().Notation == format.Text }

// checkSameKind returns an error if only one of two sets is a text set.
func (s *Set) checkSameKind(other *Set) error {
	if s.IsText() == other.IsText() {
		return nil
	}
	text, numbers := s, other
	if other.IsText() {
		text, numbers = other, s
	}
	return fmt.Errorf("%w: %s keeps fingerprints and not the text, and %s is no text set", ErrMixedKinds, text.path, numbers.path)
}
