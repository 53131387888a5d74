// Cdfile keeps a set of integers, IP addresses or fingerprints of text in a file.
//
// Usage:
//
//	cdfile COMMAND FILE [ARGS] [FLAGS]
//
// Run "cdfile --help" for the commands. Results go to stdout, one on each line,
// and all else to stderr. The exit status is 0 for yes or done, 1 for no or
// empty, and 2 for an error.
package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/pflag"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/stdio"
)

const (
	exitYes   = 0
	exitNo    = 1
	exitError = 2
)

// errNo is how a command answers no. It is not reported.
var errNo = errors.New("no")

// No signal is caught. Dying of Ctrl-C or of a closed pipe is a crash like any
// other, after which the set is as it was at the last commit.
func main() { os.Exit(run(os.Args[1:])) }

func run(args []string) int {
	c := newCall()
	err := c.dispatch(args)
	c.bar.Hide()
	flushErr := c.out.Flush()
	if flushErr != nil && (err == nil || err == errNo) {
		err = flushErr
	}
	switch {
	case err == nil:
		return exitYes
	case err == errNo:
		return exitNo
	case !stdio.IsBrokenPipe(err):
		c.tell(c.explain(err))
	}
	return exitError
}

func (c *call) dispatch(args []string) error {
	if len(args) == 0 {
		fmt.Fprint(os.Stderr, overview())
		return errors.New("no command was given")
	}
	switch name := args[0]; {
	case name == "--version" || name == "version":
		return c.println(versionLine())
	case name == "--man":
		return c.println(manPage())
	case name == "help" && len(args) > 1:
		args = []string{args[1], "--help"}
	case name == "--help" || name == "-h" || name == "help":
		return c.println(strings.TrimSpace(overview()))
	}
	cmd, err := findCommand(args[0])
	if err != nil {
		return err
	}
	flags := c.flagSet(cmd)
	operands, err := parseFlags(flags, args[1:])
	if errors.Is(err, pflag.ErrHelp) {
		return c.println(cmd.help())
	}
	if c.create != nil {
		c.create.ignoresCase = c.ignoreCase
	}
	if err := cmp.Or(err, c.conflict(), c.unusedFlag(cmd)); err != nil {
		return cmd.flagError(err)
	}
	if len(operands) == 0 || len(operands) <= cmd.minArgs && !(cmd.flags&askFlags != 0 && c.onlyAsks()) {
		return fmt.Errorf("an argument is missing; usage: %s", cmd.usage())
	}
	if len(operands)-1 > cmd.maxArgs && cmd.flags&fromFlag != 0 {
		return fmt.Errorf("%q is an argument too many; to read a file, pass --from %[1]s", operands[1])
	}
	if len(operands)-1 > cmd.maxArgs {
		return fmt.Errorf("%q is an argument too many; usage: %s", operands[1+cmd.maxArgs], cmd.usage())
	}
	c.path, c.args = operands[0], operands[1:]
	c.argsBeforeDashes = len(c.args)
	if dashes := flags.ArgsLenAtDash(); dashes >= 0 {
		c.argsBeforeDashes = max(dashes-1, 0)
	}
	if strings.HasSuffix(cmd.arguments, inputFiles) {
		c.from, c.args, c.argsBeforeDashes = append(c.from, c.args...), nil, 0
	}
	c.noteRepeatedColumn()
	c.bar.Phase(cmd.name, 0)
	streams := cmd.output == streamed || c.printList
	if cmd.output != fewLines && !c.quiet && stdio.IsTerminal(os.Stderr) && !(streams && stdio.IsTerminal(os.Stdout)) {
		c.bar.Show()
	}
	return cmd.run(c)
}
