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
	return fmt.Sprintf("cdfile %s, text file format %d, packed file format %d, direct file format %d", v, format.TreeVersion, format.TreeVersion, format.Version)
}

const (
	purpose    = "keeps a set of integers, IP addresses or fingerprints of text in a file"
	statusHelp = "The exit status is 0 for yes or done, 1 for no or empty, and 2 for an error."
	termsHelp  = `FILE holds one set. The set's universe is all that it could hold, such as the
numbers 1 to 2^40, and is chosen when the set is created. Each value of the
universe is an element, and the elements that the set holds are its members.`
)

func overview() string {
	var b strings.Builder
	b.WriteString("cdfile " + purpose + ".\n\nUsage: cdfile COMMAND FILE [ARGS] [FLAGS]\n\n" + termsHelp + "\n")
	for _, s := range sections {
		fmt.Fprintf(&b, "\n%s:\n", s.title)
		for _, cmd := range s.commands {
			fmt.Fprintf(&b, "  %-24s %s\n", cmd.name+" "+cmd.arguments, cmd.summary)
		}
	}
	b.WriteString(`
Example:
  cdfile create ids.cd 2^40 && cdfile insert ids.cd 7 && cdfile choice ids.cd

` + statusHelp + `
'cdfile COMMAND --help' explains a command and its flags, 'cdfile --man' prints
all of that as a man page, and 'cdfile --version' prints the version.
`)
	return b.String()
}

func (cmd *command) usage() string { return "cdfile " + cmd.name + " " + cmd.arguments + " [FLAGS]" }

func (cmd *command) about() string {
	about := strings.ToUpper(cmd.summary[:1]) + cmd.summary[1:] + "."
	if cmd.details != "" {
		about += "\n\n" + cmd.details
	}
	return about
}

const (
	helpWidth   = 80 // that of a terminal which has not been resized
	usageColumn = 27 // where a flag's description starts, past the longest spelling
)

func (cmd *command) help() string {
	var flags strings.Builder
	for _, f := range cmd.describeFlags() {
		margin := "  " + f.spelling()
		if f.short == "" {
			margin = "    " + margin
		}
		for _, line := range wrap(f.usage, helpWidth-usageColumn) {
			fmt.Fprintf(&flags, "\n%-*s%s", usageColumn, margin, line)
			margin = ""
		}
	}
	return fmt.Sprintf("Usage: %s\n\n%s\n\nExample:\n  %s\n\nFlags:%s", cmd.usage(), cmd.about(), cmd.example, &flags)
}

// wrap breaks text at spaces into lines of at most width bytes. pflag can wrap
// too, but only in its own listing, which adds [=true|false] to every switch.
func wrap(text string, width int) (lines []string) {
	for _, word := range strings.Fields(text) {
		if last := len(lines) - 1; last >= 0 && len(lines[last])+1+len(word) <= width {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return lines
}

// A flagDescription is what help, completion and the manual say of a flag.
type flagDescription struct {
	name, short, usage string
	value              string // a word for its value, if it takes one
}

func (cmd *command) describeFlags() (described []flagDescription) {
	new(settings).flagSet(cmd).VisitAll(func(f *pflag.Flag) {
		value, usage := pflag.UnquoteUsage(f)
		if f.NoOptDefVal != "" {
			value = ""
		}
		described = append(described, flagDescription{f.Name, f.Shorthand, usage, value})
	})
	return described
}

func (f flagDescription) spelling() string {
	spelling := strings.TrimSpace("--" + f.name + " " + f.value)
	if f.short != "" {
		return "-" + f.short + ", " + spelling
	}
	return spelling
}

func (cmd *command) flagError(err error) error {
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		if rest := unknown.GetSpecifiedShortnames(); rest != "" && rest[0] >= '0' && rest[0] <= '9' {
			return fmt.Errorf("the argument %q is negative; elements are whole numbers from 0 on, and such a key for a text set goes after --", "-"+rest)
		}
	}
	return fmt.Errorf("%w; see 'cdfile %s --help'", err, cmd.name)
}

// otherNames are what users of other tools call a command.
var otherNames = [][2]string{
	{"new", "create"}, {"init", "create"}, {"add", "insert"}, {"put", "insert"}, {"remove", "delete"}, {"rm", "delete"},
	{"del", "delete"}, {"has", "contains"}, {"get", "contains"}, {"len", "count"}, {"size", "count"}, {"ls", "list"},
	{"dump", "list"}, {"random", "sample"}, {"diff", "compare"}, {"difference", "subtract"}, {"merge", "union"},
	{"intersection", "intersect"}, {"stat", "info"}, {"repair", "check --repair"}, {"cp", "copy"}, {"backup", "copy"},
	{"cmp", "compare"}, {"equal", "compare"}, {"grep", "filter"},
}

func findCommand(name string) (*command, error) {
	for _, cmd := range allCommands() {
		if cmd.name == name {
			return cmd, nil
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
	for _, cmd := range allCommands() {
		consider(cmd.name, cmd.name)
	}
	for _, other := range otherNames {
		consider(other[0], other[1])
	}
	if suggestion != "" {
		return nil, fmt.Errorf("%q is not a command; did you mean 'cdfile %s'?", name, suggestion)
	}
	return nil, fmt.Errorf("%q is not a command; see 'cdfile --help'", name)
}
