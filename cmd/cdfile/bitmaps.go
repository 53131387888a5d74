package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/backlog"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/stdio"
	"github.com/cdfile/cdfile/mmapcd"
	"github.com/cdfile/cdfile/mmapcd/interchange"
)

var errNoFormat = errors.New("--format is missing; it is roaring, roaring64 or redis")

// formatSuits keeps a bitmap of small numbers from passing for fingerprints.
func (c *call) formatSuits(u universe) error {
	if u.text && interchange.Format(c.format) != interchange.Roaring64 {
		return fmt.Errorf("%s is a text set, which keeps fingerprints of 64 bits and not the text, so it needs --format roaring64", c.path)
	}
	return nil
}

func importBitmap(c *call) error {
	if c.format == "" {
		return errNoFormat
	}
	if len(c.from) > 1 {
		return errors.New("import reads one bitmap, so --from may be given once")
	}
	members := mmapcd.NewLoad(c.options()...)
	defer members.Close()
	read := func(u universe) error { return c.readBitmap(members, u) }
	return c.writingAfter(read, func(s *mmapcd.Set) error {
		waste := c.watchWaste(s)
		var added uint64
		err := s.Update(func(tx *mmapcd.Tx) (err error) {
			added, err = tx.InsertLoad(members)
			return err
		})
		if err != nil {
			return err
		}
		waste.look()
		if c.verbose {
			c.tell(fmt.Sprintf("added %d", added))
		}
		return nil
	})
}

func (c *call) readBitmap(members *mmapcd.Load, u universe) error {
	if err := c.formatSuits(u); err != nil {
		return err
	}
	return c.eachInput(func(name string, f *os.File) error {
		if stdio.IsTerminal(f) {
			return errors.New("a bitmap cannot be typed; redirect stdin, or pass --from PATH")
		}
		in := &lastByteReader{ReadSeeker: f}
		err := interchange.Read(members, in, interchange.Format(c.format), u.Universe)
		if errors.Is(err, mmapcd.ErrOutOfRange) {
			return fmt.Errorf("importing %s: %w; 'cdfile create FILE 0-N' makes a set from 0 to N", name, err)
		} else if err != nil {
			return fmt.Errorf("importing %s: %w", name, err)
		}
		if interchange.Format(c.format) == interchange.Redis && in.last == '\n' {
			c.note("the bitmap ends in a newline, which stands for two members; redis-cli adds one unless it is given -D ''")
		}
		return nil
	})
}

type lastByteReader struct {
	io.ReadSeeker
	last byte
}

func (r *lastByteReader) Read(b []byte) (int, error) {
	n, err := r.ReadSeeker.Read(b)
	if n > 0 {
		r.last = b[n-1]
	}
	return n, err
}

func exportBitmap(c *call) error {
	if c.format == "" {
		return errNoFormat
	}
	if stdio.IsTerminal(os.Stdout) {
		return errors.New("a bitmap is binary, and stdout is a terminal; redirect it to a file or a pipe")
	}
	return c.reading(func(s *mmapcd.Set) error {
		if err := c.formatSuits(universeOf(s)); err != nil {
			return err
		}
		return sparingWriters(s, 0, math.MaxUint64, c.printBitmap)
	})
}

func (c *call) printBitmap(s *mmapcd.Set) error {
	return backlog.Drain(c.backlogMemory()/8,
		func(w io.Writer) error { return interchange.Export(s, w, interchange.Format(c.format)) },
		func(r io.Reader) error {
			_, err := io.Copy(c.out, r)
			return err
		})
}
