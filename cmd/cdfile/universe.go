package main

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input"
	"github.com/cdfile/cdfile/mmapcd"
)

// A universe is what the argument UNIVERSE names: the elements of a set, and
// whether they are the fingerprints of a text set.
type universe struct {
	mmapcd.Universe
	text        bool
	ignoresCase bool // only if text is set
}

func universeOf(s *mmapcd.Set) universe { return universe{s.Universe(), s.IsText(), s.IgnoresCase()} }

var errCaseNeedsText = errors.New("--ignore-case is for a text set, and no other has letters")

func parseUniverse(arg string) (*universe, error) {
	if strings.EqualFold(arg, "text") {
		return &universe{Universe: mmapcd.Universe{Last: math.MaxUint64}, text: true}, nil
	}
	u, err := input.ParseUniverse(arg)
	return &universe{Universe: u}, err
}

func (u universe) String() string {
	switch {
	case u.ignoresCase:
		return "text (ignoring case)"
	case u.text:
		return "text"
	}
	return u.Universe.String()
}

// options returns those that give a new set this universe.
func (u universe) options() []mmapcd.Option {
	switch {
	case u.ignoresCase:
		return []mmapcd.Option{mmapcd.IgnoreCase()}
	case u.text:
		return []mmapcd.Option{mmapcd.Text()}
	case u.IPv4:
		return []mmapcd.Option{mmapcd.First(u.First), mmapcd.IPv4()}
	case u.Size() == 0:
		return []mmapcd.Option{mmapcd.Uint64()}
	}
	return []mmapcd.Option{mmapcd.First(u.First)}
}

// needMembers refuses a text set, for a command that prints members or takes a
// range of them.
func (c *call) needMembers(s *mmapcd.Set) error {
	if s.IsText() {
		return fmt.Errorf("%s is a text set, which keeps fingerprints and not the text, so it has no members to print and no order; 'cdfile filter' picks its keys out of a list", c.path)
	}
	return nil
}

// readingMembers is reading, for such a command.
func (c *call) readingMembers(use func(*mmapcd.Set) error) error {
	return c.reading(func(s *mmapcd.Set) error {
		if err := c.needMembers(s); err != nil {
			return err
		}
		return use(s)
	})
}
