package main

import (
	"cmp"
	"fmt"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/output"
	"github.com/cdfile/cdfile/mmapcd"
)

func compare(c *call) error {
	return c.reading(func(a *mmapcd.Set) error {
		return withSet(c.args[0], c.options(mmapcd.ReadOnly()), func(b *mmapcd.Set) error {
			c.noteMixedNotation(universeOf(a), universeOf(b), c.args[0])
			if c.printList {
				return c.listDifferences(a, b)
			}
			both, onlyA, onlyB, err := a.Overlap(b)
			if err == nil {
				err = c.println(fmt.Sprintf("both    %d\nonly A  %d\nonly B  %d", both, onlyA, onlyB))
			}
			if err == nil && (onlyA > 0 || onlyB > 0) {
				return errNo
			}
			return err
		})
	})
}

func (c *call) listDifferences(a, b *mmapcd.Set) error {
	notation := notationOf(a, b)
	if err := cmp.Or(c.needMembers(a), c.suits(notation)); err != nil {
		return err
	}
	differ := false
	err := c.printRuns(notation, func(out *output.RunWriter) error {
		return a.Diff(b, func(first, last uint64, inB bool) error {
			differ = true
			if inB {
				return out.AddSigned('+', first, last)
			}
			return out.AddSigned('-', first, last)
		})
	})
	if err == nil && differ {
		return errNo
	}
	return err
}
