package main

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/progress"
)

// eachInput calls use with each file that --from names, or with stdin.
func (c *call) eachInput(use func(name string, f *os.File) error) error {
	paths := c.from
	if len(paths) == 0 {
		paths = []string{"-"}
	}
	for _, path := range paths {
		if path == "-" {
			if err := use("stdin", os.Stdin); err != nil {
				return err
			}
			continue
		}
		f, err := os.Open(path)
		if err != nil {
			return err
		}
		if err := errors.Join(use(path, f), f.Close()); err != nil {
			return err
		}
	}
	return nil
}

// readItems calls use with the items in the arguments, or else in the input. It
// passes on the items above a bad line before it reports that line. The batch
// that use returns is filled next.
func (c *call) readItems(options input.Options, use func(*input.Batch) (*input.Batch, error)) error {
	var skipped uint64
	defer func() {
		if skipped > 0 {
			c.note(fmt.Sprintf("skipped %d invalid %s", skipped, plural(skipped, "line")))
		}
	}()
	if len(c.args) > 0 && (len(c.args) > 1 || c.args[0] != "-") {
		items, err := c.parseArguments(options.Syntax, &skipped)
		if err == nil {
			_, err = use(&input.Batch{Items: items})
		}
		return err
	}
	options.Column, options.Thousands, options.SkipInvalid, options.Note = c.column, c.thousands, c.skipInvalid, c.note
	if c.canSkip {
		options.SkipHint = "; --skip-invalid skips such lines"
	}
	batch := new(input.Batch)
	return c.eachInput(func(name string, f *os.File) error {
		options.Name = name
		reader := input.NewReader(c.watch(f), options)
		defer func() { skipped += reader.Skipped }()
		for {
			readErr := reader.Read(batch)
			var err error
			if batch, err = use(batch); err != nil || readErr == io.EOF {
				return err
			} else if readErr != nil {
				return readErr
			}
		}
	})
}

func plural(n uint64, noun string) string {
	if n == 1 {
		return noun
	}
	return noun + "s"
}

func (c *call) parseArguments(syntax input.Syntax, skipped *uint64) (items []input.Item, err error) {
	if len(c.from) > 0 {
		return nil, errors.New("items were given both as arguments and with --from; give one or the other")
	}
	syntax.Argument, syntax.Thousands = true, c.thousands
	for at, arg := range c.args {
		item, err := syntax.Parse(arg)
		if err == nil {
			items = append(items, item)
			continue
		}
		if info, statErr := os.Stat(arg); statErr == nil && !info.IsDir() {
			err = fmt.Errorf("%q is a file, not an item that fits this set; to read it, pass --from %s", arg, arg)
		} else if c.skipInvalid {
			*skipped++
			continue
		}
		return nil, fmt.Errorf("argument %d: %w", at+1, err)
	}
	return items, nil
}

// watch has the progress bar follow the reading of f.
func (c *call) watch(f *os.File) io.Reader {
	if isTerminal(f) {
		c.bar.Hide()
		c.note("reading items from the terminal; Ctrl-D ends them")
	}
	var size uint64
	if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
		size = uint64(info.Size())
	}
	c.bar.Phase("reading", size)
	return watchedReader{f, c.bar}
}

type watchedReader struct {
	source io.Reader
	bar    *progress.Bar
}

func (w watchedReader) Read(b []byte) (int, error) {
	n, err := w.source.Read(b)
	w.bar.Add(uint64(n))
	return n, err
}
