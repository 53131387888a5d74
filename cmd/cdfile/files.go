package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/cdfile/cdfile/mmapcd"
)

// maxDirect is the largest universe that a new set has in the direct layout
// unasked. Beyond it, the mapping does not always find room in the address space.
const maxDirect = 1 << 48

// newFile calls write with the options for a set over u. If the flags leave the
// layout open and the universe is too large to be direct, it is packed.
func (c *call) newFile(path string, u universe, mayPack bool, write func([]mmapcd.Option) error) error {
	switch {
	case c.direct && u.text:
		return errors.New("a text set is always packed, so it cannot go with --direct")
	case c.direct && u.HasIPv6():
		return errors.New("an ip set is always packed, so it cannot go with --direct")
	}
	opts := c.options(u.options()...)
	add := func(wanted bool, opt mmapcd.Option) {
		if wanted {
			opts = append(opts, opt)
		}
	}
	add(c.force, mmapcd.Replace())
	add(c.packed, mmapcd.Packed())
	add(c.direct, mmapcd.Direct())
	if c.packed || c.direct || u.text || u.HasIPv6() || !mayPack {
		return write(opts)
	}
	if u.Last-u.First < maxDirect {
		if err := write(opts); !errors.Is(err, mmapcd.ErrTooLarge) {
			return err
		}
	}
	_, statErr := os.Stat(path)
	isNew := statErr != nil || c.force
	err := write(append(opts, mmapcd.Packed()))
	// Whoever scripts --create uint64 has no other layout to choose.
	if err == nil && isNew && (c.create == nil || u.Size() != 0) {
		c.note(fmt.Sprintf("made %s packed, since the universe %s is too large for the direct layout here", path, u))
	}
	return err
}

var errNoStream = errors.New("a set is a file, and cannot go to stdout; 'cdfile export' and 'cdfile list' can")

func create(c *call) error {
	u, err := parseUniverse(c.args[0])
	if err != nil {
		return err
	}
	if u.ignoresCase = c.ignoreCase; u.ignoresCase && !u.text {
		return errCaseNeedsText
	}
	s, err := c.newSet(*u, mmapcd.Create)
	if err != nil {
		return err
	}
	return s.Close()
}

// newSet opens the set with a function that may make it, for create and for --create.
func (c *call) newSet(u universe, open func(string, uint64, ...mmapcd.Option) (*mmapcd.Set, error)) (s *mmapcd.Set, err error) {
	if c.path == "-" {
		return nil, errNoStream
	}
	err = c.newFile(c.path, u, true, func(opts []mmapcd.Option) (err error) {
		s, err = open(c.path, u.Size(), opts...)
		return err
	})
	return s, err
}

func copySet(c *call) error {
	return c.reading(func(s *mmapcd.Set) error { return c.newFileLike(s, c.args[0], s.CopyInto) })
}

// newFileLike writes a set with the universe and layout of s, unless the flags name others.
func (c *call) newFileLike(s *mmapcd.Set, path string, write func(path string, n uint64, opts ...mmapcd.Option) error) error {
	if path == "-" {
		return errNoStream
	}
	u := universeOf(s)
	if c.universe != nil {
		u = *c.universe
		u.ignoresCase = u.text && s.IgnoresCase()
	}
	mayPack := u != universeOf(s) && s.Layout() == mmapcd.DirectLayout
	return c.newFile(path, u, mayPack, func(opts []mmapcd.Option) error { return write(path, u.Size(), opts...) })
}

func compact(c *call) error { return c.writing((*mmapcd.Set).Compact) }

func check(c *call) error {
	if c.repair {
		return repair(c)
	}
	err := c.reading((*mmapcd.Set).Check)
	if errors.Is(err, mmapcd.ErrCorrupt) || errors.Is(err, mmapcd.ErrInterrupted) {
		c.tell(c.explain(err))
		return errNo
	} else if err != nil {
		return err
	}
	return c.println("ok")
}

func repair(c *call) error {
	done, err := mmapcd.Repair(c.path, c.options()...)
	if err != nil {
		return err
	}
	for _, line := range append(done, "ok") {
		if err := c.println(line); err != nil {
			return err
		}
	}
	return nil
}
