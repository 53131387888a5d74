package main

import (
	"math"

	"github.com/cdfile/cdfile/mmapcd"
)

// A command is one verb of the command line. Its first argument is a set file,
// or for completion a shell.
type command struct {
	name             string
	arguments        string
	minArgs, maxArgs int // after the file
	flags            flagKinds
	output           outputKind
	summary          string
	details          string
	example          string
	run              func(*call) error
}

// An outputKind says when a progress bar would be in the way.
type outputKind uint8

const (
	atTheEnd outputKind = iota // if any
	streamed                   // a bar only if stdout is no terminal
	fewLines                   // it never takes long
)

const unlimited = math.MaxInt

// A section is some commands that the help lists together.
type section struct {
	title    string
	commands []command
}

// inputFiles ends the arguments of a command that takes them as --from does.
const inputFiles = "[INPUT...]"

const itemsHelp = `An ITEM is a number or an address, a range A-B, or a CIDR block. If no ITEM is
given, the items are read from stdin or from --from. That input may be a list, a
table, a log or JSON, and may be compressed; cdfile works out which. Blank lines
and # comments are skipped. If there are several fields, pick one with --column.

In a text set, an item is a key: an argument or a whole line exactly as it
stands, even a blank one, or the field or JSON value that --column names.
--column a,b joins several fields into one key.`

const widenHelp = `An ip set holds IPv6 as whole /64 networks. So an IPv6 address, or a block that
is smaller than a /64, is refused unless you give --widen.`

const linesHelp = `The input is the INPUT files, or else stdin. It may be a list, a table, a log or
JSON, and may be compressed; cdfile works out which. If lines have several
fields, pick the one to look up with --column. In a text set, the default is the
whole line. A header row is printed unchanged.`

const alsoHelp = `--also looks items up in other sets too, and never writes to them. Give it a
pattern in quotes, such as 'seen/*.cd'. That is expanded once, at the start.`

const combineHelp = `By default FILE, the first set, is overwritten with the result. If that does not
fit its universe, nothing changes. With --count, --list or --output, none of the
sets changes. An --output set has the universe and layout of FILE, unless a flag
changes them.

The sets may differ in layout and universe, but a text set combines only with
text sets, and an ip set only with sets of addresses.`

var sections = []section{
	{"Basics", []command{
		{name: "create", arguments: "FILE UNIVERSE", minArgs: 1, maxArgs: 1, flags: forceFlag | packedFlag | ignoreCaseFlag, run: create,
			summary: "make an empty set",
			details: `UNIVERSE says what the set can hold:

  N       the numbers 1 to N, as in 2^40, 1e12, 0xFFFF or 1_000_000
  A-B     the numbers from A to B, as in 0-999
  uint64  the numbers 0 to 2^64-1
  ip      IPv4 addresses and IPv6 /64 networks
  ipv4    all IPv4 addresses
  CIDR    the IPv4 addresses in one block, as in 10.0.0.0/8
  text    keys such as UUIDs, hashes or whole lines

A text set keeps only a 64-bit fingerprint of each key, so it cannot list them,
and it is not exact. Among 10 million keys, the chance that even one pair shares
a fingerprint is 1 in 370,000.

A set has one of two layouts. The default, direct, is the faster and suits
members that lie close together: it takes 4 KiB of disk for each block of 32,768
consecutive elements that has a member. --packed suits scattered members and
long runs: it takes 2 to 8 bytes for a member, and up to 16 for a run of
consecutive members of any length. A set is packed in any case if its universe
is uint64, ip or text, or too large for one file: over 2^46 on ext4.`,
			example: "cdfile create ids.cd 2^40"},
		{name: "insert", arguments: "FILE [ITEM...]", maxArgs: unlimited, flags: inputFlags | skipFlag | widenFlag | verboseFlag | createFlag | replaceFlag, run: insert,
			summary: "add items; if one is invalid, add none",
			details: itemsHelp + "\n\n" + widenHelp + `

--replace makes the items the whole set. It fails, and leaves the set as it was,
if the input has no item or looks like a server's error page. But if only some
of several --from files are empty, it warns on stderr, and still replaces the
set with the items of the rest.`,
			example: "cdfile insert ids.cd 7 100-199"},
		{name: "delete", arguments: "FILE [ITEM...]", maxArgs: unlimited, flags: inputFlags | skipFlag | widenFlag | verboseFlag, run: remove,
			summary: "remove items; if one is invalid, remove none", details: itemsHelp + "\n\n" + widenHelp, example: "cdfile delete ids.cd --from done.csv --column id"},
		{name: "contains", arguments: "FILE [ITEM...]", maxArgs: unlimited, flags: inputFlags | alsoFlag | quietFlag, output: streamed, run: contains,
			summary: "print true or false for each item",
			details: `A range is true if all of its elements are members, and an IPv6 address if its
/64 network is one. The exit status is 0 if no answer is false, and otherwise 1.

` + itemsHelp + "\n\n" + alsoHelp,
			example: "cdfile contains ids.cd 7 -q && echo seen"},
		{name: "choice", arguments: "FILE", flags: absentFlag, output: fewLines, run: choice,
			summary: "print any one member",
			details: `It prints whichever member is quickest to find; for a random one, use sample.
If the set is empty, the exit status is 1.`,
			example: "cdfile choice ids.cd"},
		{name: "pop", arguments: "FILE", flags: countFlag, output: streamed, run: pop,
			summary: "print and remove any one member",
			details: `Of several pops that run at once, no two get the same member. If the set is
empty, the exit status is 1.

pop prints first and then saves the set, so if pop itself crashes, a later pop
may print the same member. Once pop has succeeded the member is gone, even if
the worker that took it crashes. To resume such work, keep a second set of what
is done; see docs/recipes.md.

pop keeps other writers waiting until its output has been read. So with a large
-n, redirect the output to a file. If you pipe it into xargs with a command that
changes the same set, each waits for the other until --wait runs out.`,
			example: "cdfile pop queue.cd -n 100"},
		{name: "count", arguments: "FILE [RANGE]", maxArgs: 1, run: count,
			summary: "print the number of members",
			details: "With a RANGE, which is A-B or a CIDR block, it counts only the members in that.",
			example: "cdfile count ids.cd 1-1000"},
		{name: "list", arguments: "FILE [RANGE]", maxArgs: 1, flags: listFlags, output: streamed, run: list,
			summary: "print the members in ascending order",
			details: "With a RANGE, which is A-B or a CIDR block, it prints only the members in that.",
			example: "cdfile list ids.cd --ranges"},
		{name: "clear", arguments: "FILE", run: clearSet,
			summary: "remove all members, in constant time",
			details: "The file keeps its disk space and the old members' bytes until you run compact.",
			example: "cdfile clear ids.cd"},
	}},
	{"Filters", []command{
		{name: "uniq", arguments: "FILE " + inputFiles, maxArgs: unlimited, flags: inputFlags | alsoFlag | skipFlag | widenFlag | verboseFlag | createFlag, output: streamed, run: uniq,
			summary: "print the input lines that are new, and insert them",
			details: `A line is new if the set does not have it yet. So with --create text, uniq works
as awk '!seen[$0]++' does, but remembers the lines from one run to the next. A
line with a range, or with several addresses, is new if any part of it is.

` + linesHelp + `

uniq prints a line first and saves it in the set later. If uniq crashes, the
next run may print that line again. If the program that reads uniq's output
crashes, the lines that it had not yet handled are not printed again.

uniq saves the set whenever its input or its output stalls, and every ten
seconds. If saving is slow and no other writer is waiting, it saves less often.
So another writer waits at most ten seconds, plus the time of one save.

` + alsoHelp,
			example: "tail -f access.log | cdfile uniq seen.cd --create ipv4 --column 1"},
		{name: "filter", arguments: "FILE " + inputFiles, maxArgs: unlimited, flags: inputFlags | alsoFlag | skipFlag | verboseFlag | absentLinesFlag, output: streamed, run: filter,
			summary: "print the input lines that are members",
			details: `A line with a range matches if all of the range is in the set. With --anywhere,
a line matches if any address in it is a member, and --absent prints all the
other lines. If no line is printed, the exit status is 1.

` + linesHelp + "\n\n" + alsoHelp,
			example: "cdfile filter banned.cd visits.csv --column ip"},
	}},
	{"Order and chance", []command{
		{name: "min", arguments: "FILE", flags: lowestAbsentFlag, run: minimum, summary: "print the smallest member",
			details: "If there is none, the exit status is 1.", example: "cdfile min ids.cd"},
		{name: "max", arguments: "FILE", run: printOne((*mmapcd.ReadTx).Max), summary: "print the largest member",
			details: "If there is none, the exit status is 1.", example: "cdfile max ids.cd"},
		{name: "sample", arguments: "FILE", flags: countFlag | seedFlag, output: streamed, run: sample,
			summary: "print distinct members, uniformly at random",
			details: `If the set has fewer members than -n asks for, it prints them all. The sample is
held in memory, whatever --memory says.`,
			example: "cdfile sample ids.cd -n 10 --seed 42"},
	}},
	{"Combining sets", []command{
		{name: "union", arguments: "FILE OTHER...", minArgs: 1, maxArgs: unlimited, flags: combineFlags | atLeastFlag, run: unionOp.run,
			summary: "add the members of other sets", details: combineHelp, example: "cdfile union day*.cd --at-least 3 --count"},
		{name: "intersect", arguments: "FILE OTHER...", minArgs: 1, maxArgs: unlimited, flags: combineFlags, run: intersectOp.run,
			summary: "keep only the members that all the other sets have", details: combineHelp, example: "cdfile intersect day*.cd --output regulars.cd"},
		{name: "subtract", arguments: "FILE OTHER...", minArgs: 1, maxArgs: unlimited, flags: combineFlags, run: subtractOp.run,
			summary: "remove the members of other sets", details: combineHelp, example: "cdfile subtract all.cd done.cd --list"},
		{name: "xor", arguments: "FILE OTHER...", minArgs: 1, maxArgs: unlimited, flags: combineFlags, run: xorOp.run,
			summary: "keep what is in an odd number of the sets", details: combineHelp, example: "cdfile xor today.cd yesterday.cd --output changed.cd"},
		{name: "compare", arguments: "A B", minArgs: 1, maxArgs: 1, flags: diffFlags, run: compare,
			summary: "count the members in both sets, and in only one",
			details: "The exit status is 0 if the sets are equal, and otherwise 1.", example: "cdfile compare yesterday.cd today.cd --list"},
	}},
	{"Files", []command{
		{name: "info", arguments: "FILE", flags: jsonFlag, output: streamed, run: info,
			summary: "describe the set and its file",
			details: `The file of a direct set is mostly holes, which take no disk, so its size can be
far more than the disk used. Its barrier is an internal figure: the number of
empty cells, where a cell is 256 consecutive elements.

On a terminal, info also draws where the members lie, from the smallest to the
largest. A higher bar stands for a part with more members.`,
			example: "cdfile info ids.cd --json"},
		{name: "check", arguments: "FILE", flags: repairFlag, run: check,
			summary: "look for damage in the file",
			details: `It prints ok, or names the damage. The exit status is 1 for damage that --repair
can mend, and 2 for any other. A crash does no damage, and needs no repair.`,
			example: "cdfile check ids.cd || cdfile check ids.cd --repair"},
		{name: "compact", arguments: "FILE", run: compact,
			summary: "free the disk space that the set no longer needs",
			details: "After clear, this also erases the old members from the file.", example: "cdfile compact ids.cd"},
		{name: "copy", arguments: "SRC DST", minArgs: 1, maxArgs: 1, flags: forceFlag | universeFlag | packedFlag | directFlag, run: copySet,
			summary: "back up, resize or convert a set, even while in use",
			details: `The copy has the universe and the layout of SRC, unless a flag changes them. To
change those of a set itself, give its name as both SRC and DST, with --force.`,
			example: "cdfile copy ids.cd larger.cd --universe 2^44"},
		{name: "import", arguments: "FILE", flags: formatFlag | fromFlag | verboseFlag | createFlag, run: importBitmap,
			summary: "add the members of a Roaring or Redis bitmap",
			details: `It reads the bitmap's bytes from stdin or --from, and checks all of them before
it changes the set. --format is required.`,
			example: "redis-cli -e --raw -D '' GET visitors | cdfile import ids.cd --format redis"},
		{name: "export", arguments: "FILE", flags: formatFlag, run: exportBitmap,
			summary: "write the set to stdout as a Roaring or Redis bitmap",
			details: "--format is required. Only roaring64 can hold members from 2^32 up.",
			example: "cdfile export ids.cd --format roaring64 > ids.bin"},
		{name: "completion", arguments: "bash|zsh|fish", output: fewLines, run: completion,
			summary: "print a script for tab completion in that shell", example: "source <(cdfile completion bash)"},
	}},
}

func allCommands() (commands []*command) {
	for _, s := range sections {
		for at := range s.commands {
			commands = append(commands, &s.commands[at])
		}
	}
	return commands
}
