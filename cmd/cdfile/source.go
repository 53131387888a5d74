package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/pipeline"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/progress"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/stdio"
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

// mayWaitForInput reports whether any input is a pipe, a terminal or the like.
func (c *call) mayWaitForInput() bool {
	isStream := func(path string) bool {
		info, err := os.Stat(path)
		if path == "-" {
			info, err = os.Stdin.Stat()
		}
		return err == nil && !info.Mode().IsRegular() && !info.IsDir()
	}
	return slices.ContainsFunc(c.from, isStream) || len(c.from) == 0 && isStream("-")
}

// startPipeline starts to read the input for a set. The flags of the call complete the options.
func (c *call) startPipeline(u universe, options input.Options) *pipeline.Pipeline {
	options.Universe, options.Keys, options.IgnoreCase = u.Universe, u.text, u.ignoresCase
	options.Column, options.Span, options.Separator = c.column, c.span, c.separator
	options.Anywhere, options.Thousands, options.Widen = c.anywhere, c.thousands, c.widen
	options.SkipInvalid, options.SkipIPv6, options.CanSkip = c.skipInvalid, c.skipIPv6, c.canSkip
	options.Note, options.Account = c.note, &c.account
	parse := func(deliver func(*input.Batch) (*input.Batch, error)) error {
		if err := c.suitsInput(u); err != nil {
			return err
		}
		return (&itemReader{call: c, options: options, use: deliver}).readAll()
	}
	if c.hasItemArguments() && !c.anywhere {
		return pipeline.OfOneBatch(parse)
	}
	return pipeline.Start(parse)
}

func (c *call) hasItemArguments() bool {
	return len(c.args) > 1 || len(c.args) == 1 && c.args[0] != "-"
}

// An itemReader reads all the inputs of a call, and says at the end what it has
// passed over.
type itemReader struct {
	*call
	options input.Options
	use     func(*input.Batch) (*input.Batch, error)

	skipped uint64
	empty   []string // the files that had no element
}

// readAll calls use with the items in the arguments, or else in the input. It
// passes on the items above a bad line before it reports that line. The batch
// that use returns is filled next.
func (r *itemReader) readAll() error {
	defer r.report()
	// Logs have - for a missing value, and a script that passes it on as a key does not mean stdin.
	isDashAKey := r.options.Keys && r.argsBeforeDashes < len(r.args)
	switch {
	case !r.hasItemArguments() && !isDashAKey:
		r.options.Replacing = r.replace
		return r.eachInput(r.readFile)
	case len(r.from) > 0:
		return errors.New("items were given both as arguments and with --from; give one or the other")
	case r.options.Keys:
		return r.readKeyArguments()
	case r.anywhere:
		return r.readArgumentsAsLines()
	}
	return r.readArguments()
}

func (r *itemReader) readFile(name string, f *os.File) error {
	hasItems, err := r.read(name, r.watch(f), stdio.StoredSize(f) > 0)
	if err == nil && !hasItems && len(r.from) > 0 {
		r.empty = append(r.empty, name)
	}
	return err
}

func (r *itemReader) read(name string, source io.Reader, stored bool) (hasItems bool, err error) {
	r.options.Name, r.options.Stored = name, stored
	skipped, err := input.Read(source, r.options, func(b *input.Batch) (*input.Batch, error) {
		hasItems = hasItems || len(b.Items) > 0
		return r.use(b)
	})
	r.skipped += skipped
	return hasItems, err
}

func (r *itemReader) report() {
	for _, line := range r.account.Report(r.options.Universe) {
		r.note(line)
	}
	noun := "line"
	if r.anywhere {
		noun = "item"
	}
	if r.skipped > 1 {
		noun += "s"
	}
	if r.skipped > 0 {
		r.note(fmt.Sprintf("skipped %d invalid %s", r.skipped, noun))
	}
	r.reportEmptyFiles()
}

func (r *itemReader) reportEmptyFiles() {
	if len(r.empty) == 0 {
		return
	}
	files := r.empty[0]
	if len(r.empty) > 1 {
		files = fmt.Sprintf("%d files: %s", len(r.empty), strings.Join(r.empty, ", "))
	}
	note := "found no element in " + files
	// An empty file may be a failed download, or a list of local additions that has none yet.
	if r.replace && len(r.empty) < len(r.from) {
		note += "; --replace keeps only what the other files have"
	}
	r.note(note)
}

// watch has the progress bar follow the reading of f.
func (c *call) watch(f *os.File) io.Reader {
	if stdio.IsTerminal(f) {
		c.bar.Hide()
		c.note("reading items from the terminal; Ctrl-D ends them")
	}
	c.bar.Phase("reading", stdio.StoredSize(f))
	return watchedReader{&stdio.BulkStream{File: f}, c.bar}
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
