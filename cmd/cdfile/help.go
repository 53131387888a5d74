package main

import (
	"errors"
	"fmt"
	"runtime/debug"
	"strings"

	"github.com/agnivade/levenshtein"
	"github.com/spf13/pflag"

	"github.com/cdfile/cdfile/format"
)

// version is set by the linker in a release archive.
var version string

func versionLine() string {
	v := version
	if info, ok := debug.ReadBuildInfo(); ok && v == "" {
		v = info.Main.Version
	}
	return fmt.Sprintf("cdfile %s, file format %d", v, format.Version)
}

func overview() string {
	var b strings.Builder
	b.WriteString("cdfile keeps a set of integers or IPv4 addresses in a file.\n\nUsage: cdfile COMMAND FILE [ARGS] [FLAGS]\n")
	for _, g := range groups {
		fmt.Fprintf(&b, "\n%s:\n", g.title)
		for _, cmd := range g.commands {
			fmt.Fprintf(&b, "  %-24s %s\n", cmd.name+" "+cmd.arguments, cmd.summary)
		}
	}
	b.WriteString(`
Example:
  cdfile create ids.cd 2^40 && cdfile insert ids.cd 7 && cdfile choice ids.cd

The exit status is 0 for yes or done, 1 for no or empty, and 2 for an error.
See 'cdfile COMMAND --help' for flags, and 'cdfile --version'.
`)
	return b.String()
}

func (cmd *command) usage() string { return "cdfile " + cmd.name + " " + cmd.arguments + " [FLAGS]" }

func (cmd *command) help(flags *pflag.FlagSet) string {
	about := strings.ToUpper(cmd.summary[:1]) + cmd.summary[1:] + "."
	if cmd.details != "" {
		about += "\n\n" + cmd.details
	}
	return fmt.Sprintf("Usage: %s\n\n%s\n\nFlags:\n%s\nExample:\n  %s", cmd.usage(), about, flagHelp(flags), cmd.example)
}

func flagHelp(flags *pflag.FlagSet) string {
	var b strings.Builder
	flags.VisitAll(func(f *pflag.Flag) {
		value, usage := pflag.UnquoteUsage(f)
		name := "    --" + f.Name
		if f.Shorthand != "" {
			name = "-" + f.Shorthand + ", --" + f.Name
		}
		if f.NoOptDefVal == "" {
			name += " " + strings.ToUpper(value)
		}
		fmt.Fprintf(&b, "  %-24s %s\n", name, usage)
	})
	return b.String()
}

func (cmd *command) flagError(err error) error {
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		if rest := unknown.GetSpecifiedShortnames(); rest != "" && rest[0] >= '0' && rest[0] <= '9' {
			return fmt.Errorf("the argument %q is negative; elements are whole numbers from 0 on", "-"+rest)
		}
	}
	return fmt.Errorf("%w; see 'cdfile %s --help'", err, cmd.name)
}

// otherNames are what users of other tools call a command.
var otherNames = [][2]string{
	{"new", "create"}, {"init", "create"}, {"add", "insert"}, {"put", "insert"}, {"remove", "delete"}, {"rm", "delete"},
	{"del", "delete"}, {"has", "contains"}, {"get", "contains"}, {"len", "count"}, {"size", "count"}, {"ls", "list"},
	{"dump", "list"}, {"random", "sample"}, {"diff", "subtract"}, {"difference", "subtract"}, {"merge", "union"},
	{"intersection", "intersect"}, {"stat", "info"}, {"repair", "check --repair"}, {"cp", "copy"}, {"backup", "copy"},
}

func findCommand(name string) (*command, error) {
	for _, g := range groups {
		for at := range g.commands {
			if g.commands[at].name == name {
				return &g.commands[at], nil
			}
		}
	}
	if strings.HasPrefix(name, "-") {
		return nil, fmt.Errorf("%q is not a command; flags go after the command, see 'cdfile --help'", name)
	}
	suggestion, nearest := "", 3
	consider := func(spelling, meaning string) {
		if distance := levenshtein.ComputeDistance(strings.ToLower(name), spelling); distance < min(nearest, len(spelling)) {
			suggestion, nearest = meaning, distance
		}
	}
	for _, g := range groups {
		for _, cmd := range g.commands {
			consider(cmd.name, cmd.name)
		}
	}
	for _, other := range otherNames {
		consider(other[0], other[1])
	}
	if suggestion != "" {
		return nil, fmt.Errorf("%q is not a command; did you mean 'cdfile %s'?", name, suggestion)
	}
	return nil, fmt.Errorf("%q is not a command; see 'cdfile --help'", name)
}
