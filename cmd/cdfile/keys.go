package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
)

// This file has what the commands do differently for a text set.

// noteFileAsKey speaks of the first argument that names a file, since its lines may have been meant.
func (c *call) noteFileAsKey() {
	if !c.hasItemArguments() || c.column.Given() {
		return
	}
	for _, arg := range c.args[:c.argsBeforeDashes] {
		if isRegularFile(arg) {
			c.note(fmt.Sprintf("%q is taken as a key, though a file has that name; to read the file, pass --from %[1]s; if the name is the key, put -- before it", arg))
			return
		}
	}
}

// noteRepeatedColumn is for someone who expects each --column to add to the key.
func (c *call) noteRepeatedColumn() {
	if columns := slices.Compact(c.columns); len(columns) > 1 {
		c.note(fmt.Sprintf("--column was given more than once, and only the last counts; for one key of several columns in a text set, pass --column %s",
			advice.Column{Name: strings.Join(columns, ",")}))
	}
}

// suitsText returns an error if a flag makes no sense for a text set.
func (s *settings) suitsText() error {
	var flag string
	switch {
	case s.anywhere:
		flag = "--anywhere"
	case s.span.Role != "":
		flag = fmt.Sprint("--", s.span.Role)
	case s.skipIPv6:
		flag = "--skip-ipv6"
	case s.thousands != 0:
		flag = "--thousands"
	case s.column.All:
		flag = "--column all"
	case s.separator != 0 && !s.column.Given():
		return errors.New("--separator needs --column in a text set, where a key is otherwise the whole line")
	default:
		return nil
	}
	return fmt.Errorf("%s is not for a text set, whose key is each line, or the fields that --column names", flag)
}
