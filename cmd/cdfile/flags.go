package main

import (
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input"
	"github.com/cdfile/cdfile/mmapcd"
)

// flagKinds is a set of the flags that only some commands take.
type flagKinds uint32

const (
	absentFlag flagKinds = 1 << iota
	absentLinesFlag
	countFlag
	forceFlag
	formatFlag
	fromFlag
	jsonFlag
	listFlags
	quietFlag
	repairFlag
	seedFlag
	skipFlag
	tableFlags
	universeFlag
	verboseFlag

	inputFlags = fromFlag | tableFlags
)

// settings are the values of all flags.
type settings struct {
	absent, force, json, quiet, ranges, repair, skipInvalid, unordered, verbose bool

	canSkip   bool // whether the command has --skip-invalid
	column    input.Column
	count     uint64
	format    string
	from      []string
	memory    int64
	seed      uint64
	thousands byte
	universe  *mmapcd.Universe
	wait      time.Duration
}

func (s *settings) flagSet(cmd *command) *pflag.FlagSet {
	*s = settings{canSkip: cmd.flags&skipFlag != 0, count: 1, memory: 1 << 30, seed: rand.Uint64(), wait: 30 * time.Second}
	flags := pflag.NewFlagSet(cmd.name, pflag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.Usage, flags.SortFlags = func() {}, false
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
	boolean(absentFlag, &s.absent, "absent", "", "print an element that is no member")
	boolean(absentLinesFlag, &s.absent, "absent", "", "print the lines that are not members")
	boolean(forceFlag, &s.force, "force", "f", "replace an existing file")
	boolean(jsonFlag, &s.json, "json", "", "print one JSON object")
	boolean(listFlags, &s.ranges, "ranges", "", "print runs as A-B, which insert reads back")
	boolean(listFlags, &s.unordered, "unordered", "", "print in any order, in constant time for each")
	boolean(quietFlag, &s.quiet, "quiet", "q", "print nothing")
	boolean(repairFlag, &s.repair, "repair", "", "mend the set, keeping every readable member")
	parsed(countFlag, "count", "n", "print up to `K` members (default 1)", into(&s.count, input.ParseNumber))
	parsed(seedFlag, "seed", "", "a `number` that makes the sample of one file repeatable", into(&s.seed, input.ParseNumber))
	parsed(formatFlag, "format", "", "the `format`: roaring, roaring64 or redis", func(v string) error { s.format = strings.ToLower(v); return nil })
	parsed(universeFlag, "universe", "", "the `universe` of the copy, as for create", func(v string) error {
		u, err := input.ParseUniverse(v)
		s.universe = &u
		return err
	})
	parsed(fromFlag, "from", "", "read `PATH` and not stdin", func(v string) error { s.from = append(s.from, v); return nil })
	parsed(tableFlags, "column", "", "the `column` of a table: a number, a name, or all", into(&s.column, input.ParseColumn))
	parsed(tableFlags, "thousands", "", "the `mark` between thousands: , . ' or a space", into(&s.thousands, parseThousands))
	boolean(skipFlag, &s.skipInvalid, "skip-invalid", "", "skip bad lines, and report how many")
	boolean(verboseFlag, &s.verbose, "verbose", "v", "report the numbers on stderr")
	parsed(0, "wait", "", "the longest `time` to wait for a lock (default 30s)", into(&s.wait, parseWait))
	parsed(0, "memory", "", "the `size` of memory to stay near (default 1G)", into(&s.memory, parseSize))
	return flags
}

func into[T any](value *T, parse func(string) (T, error)) func(string) error {
	return func(text string) (err error) {
		*value, err = parse(text)
		return err
	}
}

func parseThousands(text string) (byte, error) {
	if len(text) != 1 || !strings.Contains(",.' ", text) {
		return 0, errors.New("expected a comma, a point, an apostrophe or a space")
	}
	return text[0], nil
}

func parseWait(text string) (time.Duration, error) {
	d, err := time.ParseDuration(text)
	if err != nil {
		d, err = time.ParseDuration(text + "s")
	}
	if err != nil || d < 0 {
		return 0, errors.New("expected a time such as 0, 500ms, 10s or 5m")
	}
	return d, nil
}

// parseSize reads 4096, 64K, 64M, 1.5GB or 1GiB. The units are powers of 1024.
func parseSize(text string) (int64, error) {
	number := strings.TrimSuffix(strings.TrimSuffix(strings.ToUpper(text), "B"), "I")
	unit := 1.0
	if at := strings.IndexAny(number, "KMGT"); at >= 0 && at == len(number)-1 {
		number, unit = number[:at], math.Pow(1024, float64(1+strings.IndexByte("KMGT", number[at])))
	}
	size, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if err != nil || !(size*unit >= 1 && size*unit < 1<<62) {
		return 0, errors.New("expected a size such as 64M or 2G")
	}
	return int64(size * unit), nil
}
