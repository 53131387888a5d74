package main

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
	"github.com/cdfile/cdfile/mmapcd"
)

// flagKinds is a set of the flags that only some commands take.
type flagKinds uint32

const (
	absentFlag flagKinds = 1 << iota
	absentLinesFlag
	alsoFlag
	askFlags
	atLeastFlag
	countFlag
	createFlag
	diffFlags
	forceFlag
	formatFlag
	fromFlag
	directFlag
	ignoreCaseFlag
	jsonFlag
	packedFlag
	listFlags
	lowestAbsentFlag
	quietFlag
	repairFlag
	replaceFlag
	seedFlag
	skipFlag
	tableFlags
	universeFlag
	verboseFlag
	widenFlag

	inputFlags   = fromFlag | tableFlags
	combineFlags = askFlags | listFlags | forceFlag | universeFlag | packedFlag | directFlag
)

// settings are the values of all flags.
type settings struct {
	absent, anywhere, cidr, direct, force, ignoreCase, json, packed, quiet, ranges, repair, replace, skipInvalid, skipIPv6, unordered, verbose, widen bool

	// What to do with several sets in place of changing the first.
	printCount, printList bool
	output                string

	also      []string // patterns
	atLeast   int      // 0 unless given
	canCreate bool     // whether the command has --create
	canSkip   bool     // whether the command has --skip-invalid
	column    advice.Column
	columns   []string // each --column, as it was given
	count     uint64
	create    *universe
	format    string
	from      []string
	memory    int64
	seed      uint64
	separator rune
	span      advice.Span
	thousands byte
	universe  *universe
	wait      time.Duration
}

func (s *settings) flagSet(cmd *command) *pflag.FlagSet {
	*s = settings{canCreate: cmd.flags&createFlag != 0, canSkip: cmd.flags&skipFlag != 0, count: 1, memory: 1 << 30, seed: rand.Uint64(), wait: 30 * time.Second}
	flags := pflag.NewFlagSet(cmd.name, pflag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.Usage = func() {}
	flags.SortFlags = false
	boolean := func(kind flagKinds, value *bool, name, short, usage string) {
		if cmd.flags&kind != 0 {
			flags.BoolVarP(value, name, short, false, usage)
		}
	}
	parsed := func(kind flagKinds, name, short, usage string, set func(string) error) {
		if cmd.flags&kind == kind {
			flags.FuncP(name, short, usage, set)
		}
	}
	boolean(absentFlag, &s.absent, "absent", "", "print an element that is not a member")
	boolean(absentLinesFlag, &s.absent, "absent", "", "print the lines that are not members")
	boolean(lowestAbsentFlag, &s.absent, "absent", "", "print the smallest element that is not a member")
	boolean(askFlags, &s.printCount, "count", "", "print the number of members in the result, and change no set")
	boolean(askFlags, &s.printList, "list", "", "print the members of the result, and change no set")
	parsed(askFlags, "output", "o", "write the result to a new set at `PATH`, and change no other set", into(&s.output, parsePath))
	parsed(atLeastFlag, "at-least", "", "keep only the elements that are in `K` or more of the sets, counting FILE", into(&s.atLeast, parseAtLeast))
	boolean(diffFlags, &s.printList, "list", "", "print the differences: -x if only A has the member x, and +x if only B has it")
	boolean(forceFlag, &s.force, "force", "f", "let the new set overwrite a file that exists")
	boolean(jsonFlag, &s.json, "json", "", "print one JSON object")
	boolean(listFlags|diffFlags, &s.ranges, "ranges", "", "print consecutive members as one range A-B, which insert can read")
	boolean(listFlags|diffFlags, &s.cidr, "cidr", "", "print the members as the fewest CIDR blocks")
	boolean(listFlags, &s.unordered, "unordered", "", "print the members unsorted, which takes constant time for each")
	boolean(quietFlag, &s.quiet, "quiet", "q", "print only errors; the exit status gives the answer")
	boolean(repairFlag, &s.repair, "repair", "", "mend the set, keeping every readable member")
	boolean(replaceFlag, &s.replace, "replace", "", "make the items the whole set, in one step")
	parsed(createFlag, "create", "", "if FILE is missing, create it with this `UNIVERSE`; see 'cdfile create --help'", into(&s.create, parseUniverse))
	boolean(packedFlag|createFlag, &s.packed, "packed", "", "give the new set the packed layout, which suits scattered members")
	boolean(ignoreCaseFlag|createFlag, &s.ignoreCase, "ignore-case", "", "make a new text set treat A-Z as a-z; the set remembers this")
	boolean(directFlag, &s.direct, "direct", "", "give the new set the direct layout, one bit for each element")
	parsed(countFlag, "count", "n", "print up to `K` members (default 1)", into(&s.count, parseNumber))
	parsed(seedFlag, "seed", "", "the same `NUMBER` gives the same sample of an unchanged file", into(&s.seed, parseNumber))
	parsed(formatFlag, "format", "", "the bitmap's `FORMAT`: roaring, roaring64 or redis", func(v string) error {
		s.format = strings.ToLower(v)
		return nil
	})
	parsed(universeFlag, "universe", "", "give the new set this `UNIVERSE`; see 'cdfile create --help'", into(&s.universe, parseUniverse))
	parsed(fromFlag, "from", "", "read the file at `PATH` in place of stdin; may be repeated", func(v string) error {
		s.from = append(s.from, v)
		return nil
	})
	parsed(alsoFlag, "also", "", "treat the members of the sets that match `PATTERN` as members too", func(v string) error {
		pattern, err := parsePath(v)
		s.also = append(s.also, pattern)
		return err
	})
	parsed(tableFlags, "column", "", "read this `COLUMN`: a number (the first is 1), a name from the header, or a JSON path such as user.id; 'all' reads every field as an item", func(v string) (err error) {
		s.column, err = advice.ParseColumn(v)
		s.columns = append(s.columns, v)
		return err
	})
	parsed(tableFlags, "separator", "d", "split rows at `SEP`: one character, or the word tab or space", into(&s.separator, advice.ParseSeparator))
	parsed(tableFlags, "through", "", "each row is a range, from --column to this `COLUMN`", s.setSpan(item.Through))
	parsed(tableFlags, "size", "", "each row is a range that starts at --column, and this `COLUMN` has its number of elements", s.setSpan(item.Size))
	parsed(tableFlags, "prefix", "", "each row is a block that starts at --column, and this `COLUMN` has its prefix length or netmask", s.setSpan(item.Prefix))
	boolean(tableFlags, &s.anywhere, "anywhere", "", "find IP addresses anywhere in each line, as in a log")
	parsed(tableFlags, "thousands", "", "numbers have this `MARK` between thousands: a comma, dot, apostrophe or space", into(&s.thousands, parseThousands))
	boolean(skipFlag, &s.skipInvalid, "skip-invalid", "", "skip invalid lines in place of failing, and report how many")
	boolean(tableFlags, &s.skipIPv6, "skip-ipv6", "", "skip IPv6 addresses and blocks, and report how many")
	boolean(widenFlag, &s.widen, "widen", "", "in an ip set, take the whole /64 network of an IPv6 address, or of a block smaller than that")
	boolean(verboseFlag, &s.verbose, "verbose", "v", "report on stderr how many items were read, and how many added, removed or printed")
	if cmd.flags&quietFlag == 0 {
		flags.BoolVarP(&s.quiet, "quiet", "q", false, "print only errors on stderr, and no notes or progress bar")
	}
	parsed(0, "wait", "", "fail after waiting this `TIME` for other processes that use the set (default 30s)", into(&s.wait, parseWait))
	parsed(0, "memory", "", "use about this `SIZE` of memory at most, and the disk for larger work (default 1G)", into(&s.memory, parseSize))
	return flags
}

// parseFlags returns the operands. pflag silently drops what looks like a flag of
// go test, such as -test.run, so this checks that each such argument was used.
func parseFlags(flags *pflag.FlagSet, args []string) ([]string, error) {
	var values []string
	err := flags.ParseAll(args, func(f *pflag.Flag, value string) error {
		values = append(values, value)
		return flags.Set(f.Name, value)
	})
	if err != nil {
		return nil, err
	}
	values = append(values, flags.Args()...)
	for _, arg := range args {
		if !strings.HasPrefix(arg, "-") || strings.HasPrefix(arg, "--") || !strings.Contains(arg, "test.") {
			continue
		}
		at := slices.Index(values, arg)
		if at < 0 {
			return nil, fmt.Errorf("unknown flag: %s", arg)
		}
		values = slices.Delete(values, at, at+1)
	}
	return flags.Args(), nil
}

// conflict returns an error if the flags make no sense together.
func (s *settings) conflict() error {
	switch {
	case s.anywhere && s.column != advice.Column{}:
		return errors.New("--anywhere reads whole lines, so it cannot go with --column")
	case s.anywhere && s.separator != 0:
		return errors.New("--anywhere reads whole lines, so it cannot go with --separator")
	case s.span.Role != "" && !s.column.Single():
		return fmt.Errorf("--%s needs --column, for the column in which each range starts", s.span.Role)
	case s.cidr && (s.ranges || s.unordered):
		return errors.New("--cidr prints blocks in order, so it cannot go with --ranges or --unordered")
	case s.widen && s.skipIPv6:
		return errors.New("--widen takes IPv6, so it cannot go with --skip-ipv6")
	case s.packed && s.direct:
		return errors.New("a set has one layout, so --packed cannot go with --direct")
	case s.packed && s.canCreate && s.create == nil:
		return errors.New("--packed needs --create; 'cdfile copy FILE FILE --packed --force' converts a set")
	case s.create != nil && s.ignoreCase && !s.create.text:
		return errCaseNeedsText
	case s.create != nil:
		return s.suitsInput(*s.create)
	}
	return nil
}

// unusedFlag returns an error for a flag that means nothing without another.
func (s *settings) unusedFlag(cmd *command) error {
	if cmd.flags&(askFlags|diffFlags) == 0 {
		return nil
	}
	hasOutput := s.output != ""
	switch {
	case s.printCount && s.printList || (s.printCount || s.printList) && hasOutput:
		return errors.New("--count, --list and --output are three things to do with the result; give one")
	case (s.ranges || s.cidr || s.unordered) && !s.printList:
		return errors.New("--ranges, --cidr and --unordered say how to print members, so they need --list")
	case (s.force || s.packed || s.direct || s.universe != nil) && !hasOutput:
		return errors.New("--force, --universe, --packed and --direct are about a new set, so they need --output")
	}
	return nil
}

// suitsInput returns an error if a flag makes no sense for the input of a set.
func (s *settings) suitsInput(u universe) error {
	if s.widen && !u.HasIPv6() {
		return fmt.Errorf("--widen is for the universe ip, which holds IPv6, and this set has the universe %s", u)
	}
	if u.text {
		return s.suitsText()
	}
	return s.suits(u.Universe)
}

// suits returns an error if a flag is for addresses, and the universe has none.
func (s *settings) suits(u mmapcd.Universe) error {
	var flag string
	switch {
	case u.IPv4:
		return nil
	case s.anywhere:
		flag = "--anywhere"
	case s.skipIPv6:
		flag = "--skip-ipv6"
	case s.cidr:
		flag = "--cidr"
	case s.span.Role == item.Prefix:
		flag = "--prefix"
	default:
		return nil
	}
	return fmt.Errorf("%s is for a set of addresses, and the universe %s has numbers", flag, u)
}

func (s *settings) setSpan(role item.Role) func(string) error {
	return func(text string) error {
		if s.span.Role != "" && s.span.Role != role {
			return fmt.Errorf("--%s says already where each range ends", s.span.Role)
		}
		column, err := advice.ParseColumn(text)
		if err != nil || !column.Single() {
			return errors.New("expected a number from 1 on, or a name")
		}
		s.span = advice.Span{Role: role, Column: column}
		return nil
	}
}
