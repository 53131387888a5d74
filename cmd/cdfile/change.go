package main

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/stdio"
	"github.com/cdfile/cdfile/mmapcd"
)

func clearSet(c *call) error { return c.writing((*mmapcd.Set).Clear) }

// A closed stdout cannot be told from Python's DEVNULL, so the message has to fit both.
var errClosedStdout = errors.New("stdout is closed, or is /dev/null opened for reading and writing, so the members would be lost; " +
	"to discard them, open /dev/null for writing only: >/dev/null in a shell, or stdout=open(os.devnull, 'w') in place of Python's DEVNULL")

func pop(c *call) error {
	c.printToCommit()
	if stdio.StdoutWasClosed() {
		return errClosedStdout
	}
	return c.writing(func(s *mmapcd.Set) error {
		if err := c.needMembers(s); err != nil {
			return err
		}
		return s.Update(func(tx *mmapcd.Tx) error {
			if tx.Len() == 0 {
				return errNo
			}
			if err := c.popAndPrint(s, tx); err != nil {
				return err
			}
			return c.deliver()
		})
	})
}

func (c *call) popAndPrint(s *mmapcd.Set, tx *mmapcd.Tx) error {
	for left := c.count; left > 0; left-- {
		if tx.Spilled() {
			return c.popTogether(s, tx, left)
		}
		x, ok := tx.Pop()
		if !ok {
			break
		}
		if err := c.printElement(s.Universe(), x); err != nil {
			return err
		}
	}
	return nil
}

// popTogether removes up to n members as one load. Beyond memory, popping them in
// turn would write a page for each.
func (c *call) popTogether(s *mmapcd.Set, tx *mmapcd.Tx, n uint64) error {
	chosen := s.NewLoad()
	defer chosen.Close()
	var printed uint64
	for x := range tx.All() {
		if printed == n {
			break
		}
		if err := cmp.Or(chosen.Add(x), c.printElement(s.Universe(), x)); err != nil {
			return err
		}
		printed++
	}
	removed, err := tx.DeleteLoad(chosen)
	if err == nil && removed != printed {
		return fmt.Errorf("%s: %w: it lists members that it does not find", c.path, mmapcd.ErrCorrupt)
	}
	return err
}
