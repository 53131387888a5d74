package mmapcd

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/cdfile/cdfile/format"
	"github.com/cdfile/cdfile/mmapcd/internal/store"
)

// Create makes an empty set and opens it, in constant time. n is the number of
// elements in its universe:
//
//	Create(path, 1000)                    // 1 to 1000
//	Create(path, 1000, First(0))          // 0 to 999
//	Create(path, 1<<50, Packed())         // 1 to 2^50, in the packed layout
//	Create(path, 1<<32, First(0), IPv4()) // all IPv4 addresses
//	Create(path, 0, Uint64())             // these three options bring their
//	Create(path, 0, IP())                 // own universe, so n must be 0, and
//	Create(path, 0, Text())               // the set is always packed
//
// The file appears whole or not at all, and takes one page of disk. If the path is
// taken, Create fails with [fs.ErrExist], unless [Replace] is given. If the system
// cannot hold a direct set of that size, it fails with [ErrTooLarge].
func Create(path string, n uint64, opts ...Option) (*Set, error) {
	if err := create(path, n, newConfig(opts), nil); err != nil {
		return nil, err
	}
	return Open(path, opts...)
}

// OpenOrCreate opens the set at path. If there is no file, it first makes the set as
// [Create] would. Any number of processes may call it at once: one makes the set, and
// all open that. Constant time.
//
// An existing set must have the universe that n and opts describe, and be of the same
// kind: numbers, [IPv4], [IP], [Text] or [IgnoreCase]. Otherwise the error is
// [ErrUniverse]. It may have either layout, and [Replace] is ignored.
func OpenOrCreate(path string, n uint64, opts ...Option) (*Set, error) {
	c := newConfig(opts)
	c.replace = false
	anyLayout := c
	anyLayout.layout = 0
	wanted, err := anyLayout.describeFile(path, n)
	if err != nil {
		return nil, err
	}
	s, err := Open(path, opts...)
	if errors.Is(err, fs.ErrNotExist) {
		// A set appears whole or not at all, so those that lose a race open the winner's.
		if err := create(path, n, c, nil); err != nil && !errors.Is(err, fs.ErrExist) {
			return nil, err
		}
		s, err = Open(path, opts...)
	}
	if err != nil {
		return nil, err
	}
	if found := s.store.Identity().Description; found.Header != wanted.Header {
		return nil, errors.Join(&universeError{path, found, wanted.Description}, s.store.Abandon())
	}
	return s, nil
}

// A universeError is an [ErrUniverse] that names both universes.
type universeError struct {
	path          string
	found, wanted format.Description
}

func (e *universeError) Error() string {
	return fmt.Sprintf("%s exists with the universe %s, not the %s that was asked for", e.path, nameUniverse(e.found), nameUniverse(e.wanted))
}

func (e *universeError) Unwrap() error { return ErrUniverse }

func nameUniverse(d format.Description) string {
	switch d.Notation {
	case format.Text:
		return "text"
	case format.FoldedText:
		return "text (ignoring case)"
	}
	return universeOf(d).String()
}

// create makes a set file, which fill, if not nil, may change before it appears.
func create(path string, n uint64, c config, fill func(*store.Set) error) error {
	id, err := c.describeFile(path, n)
	if err != nil {
		return err
	}
	return store.NewFile{Path: path, Identity: id, Options: c.Options, Replace: c.replace, Perm: c.perm, Fill: fill}.Create()
}

// Copy writes the last commit of the set to a new file, which appears whole or not at
// all. The copy gets the permissions of s, or those of the file that it replaces, plus
// reading and writing for its owner. It has the layout of s, unless [Packed] or
// [Direct] is given. Copy costs O(members), and refuses a damaged set.
//
// Writers of s wait only while Copy takes a [Set.Snapshot]. They wait for the whole
// copy if the disk has no room for a snapshot, or if the copy replaces s itself.
func (s *Set) Copy(path string, opts ...Option) error {
	n, opts := s.sameUniverse(opts)
	return s.CopyInto(path, n, opts...)
}

// sameUniverse returns the size, and opts with additions, that give a new set the
// universe and the notation of s.
func (s *Set) sameUniverse(opts []Option) (uint64, []Option) {
	d := s.store.Identity()
	same := func(c *config) { c.first, c.notation, c.uint64 = d.First, d.Notation, d.N == 0 }
	return d.N, append(slices.Clip(opts), same)
}

// CopyInto is like [Set.Copy], but n and opts give the universe of the copy, as they
// do for [Create]. It fails with [ErrOutOfRange] if a member is outside that universe.
//
// To resize or convert a set, copy it onto its own path with [Replace], and open it
// again. No commit of another writer is lost in between. This does not work on
// Windows, which cannot replace a file that is open.
func (s *Set) CopyInto(path string, n uint64, opts ...Option) error {
	return create(path, n, s.configOfCopy(opts), func(copied *store.Set) error {
		return s.withSnapshot(func(source *Set) error { return newSet(path, copied).Union(source) })
	})
}

// configOfCopy returns the settings for a copy of s: it has the permissions of s, and
// its layout unless opts choose one.
func (s *Set) configOfCopy(opts []Option) config {
	c := newConfig(opts)
	if c.layout == 0 && !c.uint64 && c.notation != format.IP {
		c.layout = s.Layout()
	}
	c.perm = s.permOfCopy()
	return c
}

// describeFile returns all of the header of a new file, or an error that names the file.
func (c config) describeFile(path string, n uint64) (format.Identity, error) {
	d, err := c.describe(n)
	if err != nil {
		return format.Identity{}, store.WithPath(path, fmt.Errorf("%w: %w", ErrOutOfRange, err))
	}
	return format.Identity{Description: d, Tree: d.Packed && !c.hashed}, nil
}

// describe returns the header of a new set of n elements.
func (c config) describe(n uint64) (format.Description, error) {
	d := format.Description{Header: format.Header{N: n, First: c.first, Notation: c.notation}, Packed: c.layout == PackedLayout}
	switch {
	case c.notation == format.IP:
		return c.describeIP(n)
	case !c.uint64 && n == 0: // a Description would take 0 for all of uint64; a Header refuses it
		return d, d.Header.Validate()
	case !c.uint64:
	case n != 0:
		return d, fmt.Errorf("with Uint64 or Text the size must be 0, not %d", n)
	case c.layout == DirectLayout:
		return d, fmt.Errorf("a set of every uint64 is always %v", PackedLayout)
	default:
		d.First, d.Packed = 0, true
	}
	return d, d.Validate()
}

// describeIP is describe for a set that is made with [IP].
func (c config) describeIP(n uint64) (format.Description, error) {
	d := format.Description{Header: format.Header{N: IPUniverse().Size(), Notation: format.IP}, Packed: true}
	switch {
	case c.uint64:
		return d, errors.New("a set has one universe, so IP cannot go with Uint64 or Text")
	case n != 0 && n != d.N:
		return d, fmt.Errorf("with IP the size must be 0, not %d", n)
	case c.layout == DirectLayout:
		return d, fmt.Errorf("a set of IPv4 and IPv6 is always %v", PackedLayout)
	}
	return d, nil
}
