package main

import (
	"cmp"
	"math"
	"math/rand/v2"
	"strconv"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/mmapcd"
)

// printAll prints what find returns, once the lock is released.
func (c *call) printAll(find func(*mmapcd.ReadTx) (xs []uint64, ok bool)) error {
	return c.readingMembers(func(s *mmapcd.Set) error {
		var xs []uint64
		var ok bool
		if err := s.View(func(r *mmapcd.ReadTx) error {
			xs, ok = find(r)
			return nil
		}); err != nil {
			return err
		}
		if !ok {
			return errNo
		}
		for _, x := range xs {
			if err := c.printElement(s.Universe(), x); err != nil {
				return err
			}
		}
		return nil
	})
}

func printOne(find func(*mmapcd.ReadTx) (uint64, bool)) func(*call) error {
	return func(c *call) error {
		return c.printAll(func(r *mmapcd.ReadTx) ([]uint64, bool) {
			x, ok := find(r)
			return []uint64{x}, ok
		})
	}
}

func choice(c *call) error {
	if c.absent {
		return printOne((*mmapcd.ReadTx).Absent)(c)
	}
	return c.readingMembers(func(s *mmapcd.Set) error {
		x, ok, err := s.Choice() // which waits for no writer
		if !ok {
			return cmp.Or(err, errNo)
		}
		return c.printElement(s.Universe(), x)
	})
}

func minimum(c *call) error {
	if c.absent {
		return printOne(func(r *mmapcd.ReadTx) (uint64, bool) { return r.NextAbsent(0) })(c)
	}
	return printOne((*mmapcd.ReadTx).Min)(c)
}

func sample(c *call) error {
	return c.printAll(func(r *mmapcd.ReadTx) ([]uint64, bool) {
		return r.Sample(c.count, rand.New(rand.NewPCG(c.seed, 0))), r.Len() > 0
	})
}

// optionalRange returns the range in the arguments, or else every element.
func (c *call) optionalRange(u mmapcd.Universe) (input.Item, error) {
	if len(c.args) == 0 {
		return input.Item{Lo: 0, Hi: math.MaxUint64}, nil
	}
	return item.Syntax{Universe: u, Argument: true}.ParseArgument(c.args[0])
}

func count(c *call) error {
	reading := c.reading
	if len(c.args) > 0 {
		reading = c.readingMembers
	}
	return reading(func(s *mmapcd.Set) error {
		within, err := c.optionalRange(s.Universe())
		if err != nil {
			return err
		}
		var n uint64
		if len(c.args) == 0 {
			n, err = s.Len() // which waits for no writer
		} else {
			err = s.View(func(r *mmapcd.ReadTx) error {
				n = r.CountRange(within.Lo, within.Hi)
				return nil
			})
		}
		if err != nil {
			return err
		}
		return c.println(strconv.FormatUint(n, 10))
	})
}
