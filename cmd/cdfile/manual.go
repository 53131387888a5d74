package main

import (
	"fmt"
	"slices"
	"strings"
)

// manPage returns cdfile(1) in roff.
func manPage() string {
	var b strings.Builder
	fmt.Fprintf(&b, ".TH CDFILE 1 \"\" %q \"User Commands\"\n.nh\n.ad l\n", versionLine())
	fmt.Fprintf(&b, ".SH NAME\ncdfile \\- %s\n.SH SYNOPSIS\n.B cdfile\nCOMMAND FILE [ARGS] [FLAGS]\n", purpose)
	b.WriteString(".SH DESCRIPTION\n" + roff(termsHelp) + "\n.PP\nResults go to stdout, one on each line, and all else to stderr.\nEvery command takes these flags:\n")
	common := new(command).describeFlags()
	writeFlags := func(flags []flagDescription) {
		for _, f := range flags {
			fmt.Fprintf(&b, ".TP\n\\fB%s\\fR\n%s\n", roff(f.spelling()), roff(f.usage))
		}
	}
	writeFlags(common)
	for _, s := range sections {
		fmt.Fprintf(&b, ".SH %s\n", strings.ToUpper(s.title))
		for _, cmd := range s.commands {
			fmt.Fprintf(&b, ".SS %s\n%s\n", roff(cmd.usage()), roffParagraphs(cmd.about()))
			writeFlags(slices.DeleteFunc(cmd.describeFlags(), func(f flagDescription) bool { return slices.Contains(common, f) }))
			fmt.Fprintf(&b, ".PP\n.EX\n%s\n.EE\n", roff("$ "+cmd.example))
		}
	}
	fmt.Fprintf(&b, ".SH EXIT STATUS\n%s\n.SH SEE ALSO\ndocs/commands.md, docs/input.md and docs/recipes.md, in the archive that this page came with.", statusHelp)
	return b.String()
}

// roffParagraphs keeps the lines of an indented paragraph as they are, since that is a table.
func roffParagraphs(text string) string {
	var paragraphs []string
	for paragraph := range strings.SplitSeq(text, "\n\n") {
		escaped := roff(paragraph)
		if strings.HasPrefix(paragraph, " ") {
			escaped = ".nf\n" + escaped + "\n.fi"
		}
		paragraphs = append(paragraphs, escaped)
	}
	return strings.Join(paragraphs, "\n.PP\n")
}

// roff escapes text, so that what is copied from the page can be run.
func roff(text string) string {
	return strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "^", `\(ha`, "\n.", "\n\\&.").Replace(text)
}
