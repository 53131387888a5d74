package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/keys"
)

// This file reads the items that are given as arguments.

func (r *itemReader) readArgumentsAsLines() error {
	for _, arg := range r.args {
		if isFile(arg) {
			return fmt.Errorf("%q is a file; to read it, pass --from %[1]s", arg)
		}
	}
	_, err := r.read("the arguments", strings.NewReader(strings.Join(r.args, "\n")), true)
	return err
}

func (r *itemReader) readArguments() error {
	b := new(input.Batch)
	for at, arg := range r.args {
		items, err := r.readArgument(at+1, arg)
		switch {
		case err == nil:
			b.Items = append(b.Items, items...)
		case isFile(arg):
			return fmt.Errorf("argument %d: %q is a file, not an item that fits this set; to read it, pass --from %[2]s", at+1, arg)
		case r.skipInvalid:
			r.skipped++
		default:
			return fmt.Errorf("argument %d: %w", at+1, err)
		}
	}
	_, err := r.use(b)
	return err
}

// readArgument returns no item for IPv6 that is to be skipped.
func (r *itemReader) readArgument(number int, arg string) (items []input.Item, err error) {
	syntax := r.options.Syntax
	syntax.Argument = true
	parsed, err := syntax.ParseArgument(arg)
	isIPv6 := syntax.Universe.IPv4 && item.IsIPv6(chars.Clean([]byte(arg))) && (err != nil || parsed == item.NoAddress)
	if isIPv6 {
		r.options.CountIPv6([]byte(arg), fmt.Sprintf("argument %d", number))
	}
	switch {
	case isIPv6 && r.skipIPv6:
		return nil, nil
	case isIPv6 && err != nil:
		return nil, fmt.Errorf("%w; %s", err, advice.SkipIPv6Advice)
	case err != nil:
		return nil, err
	}
	return []input.Item{parsed}, nil
}

func (r *itemReader) readKeyArguments() error {
	if r.column.Given() {
		return fmt.Errorf("an argument is a key as it stands, and has no column; to read a file, pass --from %s", r.args[0])
	}
	b := new(input.Batch)
	for _, arg := range r.args {
		x := keys.Fingerprint([]byte(arg), r.options.IgnoreCase)
		b.Items = append(b.Items, input.Item{Lo: x, Hi: x})
	}
	_, err := r.use(b)
	return err
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir()
}

// isRegularFile is false for a pipe or a device, which opening or reading could disturb.
func isRegularFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}
