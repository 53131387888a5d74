package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/output"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/stdio"
	"github.com/cdfile/cdfile/mmapcd"
)

// An operation is what union, intersect, subtract and xor differ in.
type operation struct {
	result func(sets ...*mmapcd.Set) mmapcd.Combination
	// change puts that result in the first set, at less cost than Assign.
	change func(s *mmapcd.Set, others ...*mmapcd.Set) error
	// ofRepeat says what becomes of a set that is given again, if that may surprise.
	ofRepeat string
	// firstOnly is set if only a repeat of the first set matters.
	firstOnly bool
}

var (
	unionOp     = operation{result: mmapcd.Union, change: (*mmapcd.Set).Union}
	intersectOp = operation{result: mmapcd.Intersection, change: (*mmapcd.Set).Intersect}
	subtractOp  = operation{result: difference, change: (*mmapcd.Set).Subtract, ofRepeat: "it is subtracted from itself, which leaves nothing", firstOnly: true}
	xorOp       = operation{result: mmapcd.Xor, change: (*mmapcd.Set).Xor, ofRepeat: "its members cancel out in pairs"}
)

func difference(sets ...*mmapcd.Set) mmapcd.Combination {
	return mmapcd.Difference(sets[0], sets[1:]...)
}

func atLeastOp(k int) operation {
	result := func(sets ...*mmapcd.Set) mmapcd.Combination { return mmapcd.AtLeast(k, sets...) }
	change := func(s *mmapcd.Set, others ...*mmapcd.Set) error {
		return s.Assign(result(append([]*mmapcd.Set{s}, others...)...))
	}
	return operation{result: result, change: change, ofRepeat: "it counts each time"}
}

// onlyAsks reports whether the flags leave all the sets as they are.
func (s *settings) onlyAsks() bool { return s.printCount || s.printList || s.output != "" }

func (op operation) run(c *call) error {
	if sets := 1 + len(c.args); c.atLeast > sets {
		return fmt.Errorf("--at-least %d asks for more sets than the %d given", c.atLeast, sets)
	}
	if c.atLeast > 1 {
		op = atLeastOp(c.atLeast)
	}
	opts := c.options()
	if c.onlyAsks() {
		opts = c.options(mmapcd.ReadOnly())
	}
	return withSet(c.path, opts, func(s *mmapcd.Set) error {
		sets := []*mmapcd.Set{s}
		for _, path := range c.args {
			other, err := openSet(path, c.options(mmapcd.ReadOnly()))
			if err != nil {
				return err
			}
			defer other.Close()
			c.noteMixedNotation(universeOf(s), universeOf(other), path)
			sets = append(sets, other)
		}
		op.noteRepeat(c)
		if c.onlyAsks() {
			return c.answer(sets, op.result(sets...))
		}
		err := c.changeAndTell(s, func() error { return op.change(s, sets[1:]...) })
		if errors.Is(err, mmapcd.ErrOutOfRange) && notationOf(sets...).HasIPv6() {
			return fmt.Errorf("%w; %s", err, item.IPSetAdvice)
		}
		return err
	})
}

// noteRepeat names the first set that is given again, as by patterns that overlap.
func (op operation) noteRepeat(c *call) {
	if op.ofRepeat == "" {
		return
	}
	var earlier []os.FileInfo
	for at, path := range append([]string{c.path}, c.args...) {
		file, err := os.Stat(path)
		if err != nil {
			continue
		}
		if slices.ContainsFunc(earlier, func(other os.FileInfo) bool { return os.SameFile(file, other) }) {
			c.note(fmt.Sprintf("%s is given more than once, so %s", path, op.ofRepeat))
			return
		}
		if at == 0 || !op.firstOnly {
			earlier = append(earlier, file)
		}
	}
}

// answer takes the universe and layout of a new set from the first of the sets.
func (c *call) answer(sets []*mmapcd.Set, result mmapcd.Combination) error {
	first, notation := sets[0], notationOf(sets...)
	switch {
	case c.printCount:
		n, err := result.Len()
		if err != nil {
			return err
		}
		return c.println(strconv.FormatUint(n, 10))
	case c.printList:
		if err := cmp.Or(c.needMembers(first), c.suits(notation)); err != nil {
			return err
		}
		return c.printRuns(notation, func(out *output.RunWriter) error { return result.EachRun(out.Add) })
	}
	err := c.newFileLike(first, c.output, result.SaveInto)
	switch {
	case !errors.Is(err, mmapcd.ErrOutOfRange) || c.universe != nil || c.direct:
		return err
	case notation.HasIPv6():
		return fmt.Errorf("%w; --universe ip gives the new set both families", err)
	}
	return fmt.Errorf("%w; --universe gives the new set another", err)
}

// changeAndTell shows someone at a terminal that the set has changed, in case
// they meant only to ask.
func (c *call) changeAndTell(s *mmapcd.Set, change func() error) error {
	if !stdio.IsTerminal(os.Stderr) {
		return change()
	}
	before, err := s.Len()
	if err != nil {
		return err
	}
	if err := change(); err != nil {
		return err
	}
	if after, err := s.Len(); err == nil { // the change stands in any case
		noun := "members"
		if before == 1 {
			noun = "member"
		}
		c.note(fmt.Sprintf("%s: %d %s, now %d", c.path, before, noun, after))
	}
	return nil
}

func (c *call) noteMixedNotation(own, other universe, otherPath string) {
	addresses, numbers := c.path, otherPath
	if other.IPv4 {
		addresses, numbers = numbers, addresses
	}
	isRefused := own.text || other.text || own.HasIPv6() || other.HasIPv6()
	if own.IPv4 != other.IPv4 && !isRefused {
		c.note(fmt.Sprintf("%s holds addresses and %s holds integers; an address counts as its 32-bit number", addresses, numbers))
	}
}
