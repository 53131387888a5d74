package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input"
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
		items, err := r.options.ReadArgument(arg, fmt.Sprintf("argument %d", at+1))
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
