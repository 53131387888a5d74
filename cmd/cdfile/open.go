package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/cdfile/cdfile/mmapcd"
)

// This file opens the set of a call, and makes it if --create asks for that.

func openSet(path string, opts []mmapcd.Option) (*mmapcd.Set, error) {
	s, err := mmapcd.Open(path, opts...)
	return s, explainIfText(path, err)
}

// explainIfText knows that a list of members is easily given in place of a set.
func explainIfText(path string, err error) error {
	if errors.Is(err, mmapcd.ErrNotSet) && looksLikeText(path) {
		return fmt.Errorf("%w; it is text, which 'cdfile insert FILE --from %s' and 'cdfile delete FILE --from %[2]s' read", err, path)
	}
	return err
}

func withSet(path string, opts []mmapcd.Option, use func(*mmapcd.Set) error) error {
	s, err := openSet(path, opts)
	if err != nil {
		return err
	}
	err = use(s)
	return cmp.Or(err, s.Close())
}

// writing opens the set for writing, after making it if --create asks for that.
func (c *call) writing(use func(*mmapcd.Set) error) error {
	s, err := c.openOrCreate()
	if err != nil {
		return err
	}
	if c.ignoreCase && !s.IgnoresCase() {
		err = fmt.Errorf("%s was not created with --ignore-case, and a set cannot take that on later", c.path)
	} else {
		err = use(s)
	}
	return cmp.Or(err, s.Close())
}

func (c *call) openOrCreate() (*mmapcd.Set, error) {
	if c.create == nil {
		return openSet(c.path, c.options())
	}
	s, err := c.newSet(*c.create, mmapcd.OpenOrCreate)
	if !errors.Is(err, mmapcd.ErrUniverse) {
		return s, explainIfText(c.path, err)
	}
	// The file says whether letter case counts, so --create text need not say it again.
	if c.create.text {
		if s, err := openSet(c.path, c.options()); err == nil && s.IsText() {
			return s, nil
		} else if err == nil {
			_ = s.Close()
		}
	}
	if c.create.HasIPv6() {
		return nil, fmt.Errorf("%w by --create; 'cdfile copy %s %[2]s --universe ip --force' converts an ipv4 set", err, c.path)
	}
	return nil, fmt.Errorf("%w by --create", err)
}

// writingAfter is writing for a command that reads input, which read does for the set's
// universe. If that fails, a set that --create would have made is not made.
func (c *call) writingAfter(read func(universe) error, use func(*mmapcd.Set) error) error {
	if !c.wouldCreate() {
		return c.writing(func(s *mmapcd.Set) error {
			if err := read(universeOf(s)); err != nil {
				return err
			}
			return use(s)
		})
	}
	if err := read(*c.create); err != nil {
		return err
	}
	return c.writing(func(s *mmapcd.Set) error {
		if u := universeOf(s); u != *c.create {
			return fmt.Errorf("another command has made %s meanwhile, with the universe %s", c.path, u)
		}
		return use(s)
	})
}

// wouldCreate reports whether the set is missing and can be made. Where it cannot, the error should
// come before any input is read.
func (c *call) wouldCreate() bool {
	if c.create == nil || c.path == "-" {
		return false
	}
	_, fileErr := os.Stat(c.path)
	_, directoryErr := os.Stat(filepath.Dir(c.path))
	return errors.Is(fileErr, fs.ErrNotExist) && directoryErr == nil
}

// reading opens the set read-only. If the file then still carries a journal, it
// opens it for writing just to tidy it, which is a favour that may fail. The
// reader closes first, since Windows cannot shorten a file that is mapped.
func (c *call) reading(use func(*mmapcd.Set) error) error {
	untidy := false
	err := withSet(c.path, c.options(mmapcd.ReadOnly()), func(s *mmapcd.Set) error {
		err := use(s)
		untidy = (err == nil || errors.Is(err, errNo)) && s.HasJournal()
		return err
	})
	if untidy {
		_ = c.writing(func(*mmapcd.Set) error { return nil })
	}
	return err
}
