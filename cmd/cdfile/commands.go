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

const itemsHelp = `An item is an element, a range A-B, or in a set of addresses a CIDR block. With
no item, they are read from stdin or --from: a list, a table, a log or JSON,
perhaps compressed. Blank lines and comments are skipped.

An ip set holds IPv6 as whole /64 networks. Any address can be looked up in it,
but inserting or deleting less than a network needs --widen.

In a text set, an item is a key: an argument or a line exactly as it stands, or
the field or JSON value that --column names. --column a,b makes one key of
several.`

const alsoHelp = `--also takes a pattern such as 'seen/*.cd', in quotes, and may be repeated. The
members of the sets that match at the start count as members too.`

const combineHelp = `With --count, --list or --output, no set changes. Without them the result
replaces the members of FILE, all or nothing, and must fit its universe.
Layouts and universes may differ. The answer is from one moment of all the sets.`

var sections = []section{
	{"Basics", []command{
		{name: "create", arguments: "FILE UNIVERSE", minArgs: 1, maxArgs: 1, flags: forceFlag | packedFlag | ignoreCaseFlag, run: create,
			summary: "make an empty set",
			details: `UNIVERSE is N for 1 to N (also 2^40, 1e12, 0xFFFF or 1_000_000), a range A-B,
uint64, ip, ipv4, a CIDR block of IPv4, or text.

ip makes a set of IPv4 addresses and IPv6 /64 networks, which is always packed.
ipv4 and a block make a set of IPv4 addresses alone.

text makes a set of keys such as UUIDs, hashes or whole lines. It keeps only a
64-bit fingerprint of each, so this one kind of set is not exact: among 10
million keys, two pass for the same with a chance of 1 in 370,000. With
--ignore-case, keys that differ only in the case of A-Z are the same key.

The file takes 4 KiB of disk for each 32,768 consecutive elements that have a
member, or with --packed up to 8 bytes for each member or range. A universe that is too
large to be direct, such as uint64, is packed.`,
			example: "cdfile create ids.cd 2^40"},
		{name: "insert", arguments: "FILE [ITEM...]", maxArgs: unlimited, flags: inputFlags | skipFlag | widenFlag | verboseFlag | createFlag | replaceFlag, run: insert,
			summary: "add items, all or nothing", details: itemsHelp, example: "cdfile insert ids.cd 7 100-199"},
		{name: "delete", arguments: "FILE [ITEM...]", maxArgs: unlimited, flags: inputFlags | skipFlag | widenFlag | verboseFlag, run: remove,
			summary: "remove items, all or nothing", details: itemsHelp, example: "cdfile delete ids.cd --from done.csv --column id"},
		{name: "contains", arguments: "FILE [ITEM...]", maxArgs: unlimited, flags: inputFlags | alsoFlag | quietFlag, output: streamed, run: contains,
			summary: "print true or false for each item",
			details: "The exit status is 0 only if all are members. A range is true if all of it is.\n\n" + itemsHelp + "\n\n" + alsoHelp,
			example: "cdfile contains ids.cd 7 -q && echo seen"},
		{name: "choice", arguments: "FILE", flags: absentFlag, output: fewLines, run: choice,
			summary: "print any one member",
			details: "The member is arbitrary, not random; see sample. If there is none, the exit\nstatus is 1.",
			example: "cdfile choice ids.cd"},
		{name: "pop", arguments: "FILE", flags: countFlag, output: streamed, run: pop,
			summary: "print and remove any one member",
			details: "No two callers get the same member. If there is none, the exit status is 1.\n\nIt prints before it commits, so if pop itself crashes a member may come again.\nBut once it has ended the member is gone, and is lost if the worker that took it\ncrashes. To resume such work, keep a set of what is done; see docs/recipes.md.\n\nOther writers wait until its output has been taken. So send a large -n to a file,\nnot into xargs with a command that changes the same set.",
			example: "cdfile pop queue.cd -n 100"},
		{name: "count", arguments: "FILE [RANGE]", maxArgs: 1, run: count,
			summary: "print the number of members", example: "cdfile count ids.cd 1-1000"},
		{name: "list", arguments: "FILE [RANGE]", maxArgs: 1, flags: listFlags, output: streamed, run: list,
			summary: "print the members in ascending order", example: "cdfile list ids.cd --ranges"},
		{name: "clear", arguments: "FILE", run: clearSet,
			summary: "remove all members, in constant time",
			details: "Their bytes stay in the file until compact erases them.", example: "cdfile clear ids.cd"},
	}},
	{"Filters", []command{
		{name: "uniq", arguments: "FILE " + inputFiles, maxArgs: unlimited, flags: inputFlags | alsoFlag | skipFlag | widenFlag | verboseFlag | createFlag, output: streamed, run: uniq,
			summary: "print the input lines that are new, and insert them",
			details: `With --create text, any line is a key, as for awk '!s[$0]++'. It prints before
it commits, so if uniq crashes a line may come again. What it has printed is
lost if the program that reads it crashes.

It commits when its input or its reader pauses, and every ten seconds. On a set
so large that commits would then take over a fifth of the time, it commits less
often, but only while no other writer waits. So another writer may have to wait
for ten seconds and one commit; give it a longer --wait if those are slow.

` + alsoHelp + ` They never
change, and uniq neither prints nor inserts their members.`,
			example: "tail -f access.log | cdfile uniq seen.cd --column 1"},
		{name: "filter", arguments: "FILE " + inputFiles, maxArgs: unlimited, flags: inputFlags | alsoFlag | skipFlag | verboseFlag | absentLinesFlag, output: streamed, run: filter,
			summary: "print the input lines that are members",
			details: "If it prints none, the exit status is 1.\n\n" + alsoHelp, example: "cdfile filter banned.cd visits.csv --column ip"},
	}},
	{"Order and chance", []command{
		{name: "min", arguments: "FILE", flags: lowestAbsentFlag, run: minimum, summary: "print the smallest member", example: "cdfile min ids.cd"},
		{name: "max", arguments: "FILE", run: printOne((*mmapcd.ReadTx).Max), summary: "print the largest member", example: "cdfile max ids.cd"},
		{name: "sample", arguments: "FILE", flags: countFlag | seedFlag, output: streamed, run: sample,
			summary: "print distinct members, uniformly at random",
			details: "If the set has fewer than asked for, it prints them all. The sample is held in\nmemory, whatever --memory says.", example: "cdfile sample ids.cd -n 10 --seed 42"},
	}},
	{"Combining sets", []command{
		{name: "union", arguments: "FILE OTHER...", minArgs: 1, maxArgs: unlimited, flags: combineFlags | atLeastFlag, run: unionOp.run,
			summary: "add the members of other sets", details: combineHelp, example: "cdfile union day*.cd --at-least 3 --count"},
		{name: "intersect", arguments: "FILE OTHER...", minArgs: 1, maxArgs: unlimited, flags: combineFlags, run: intersectOp.run,
			summary: "keep only what other sets have too", details: combineHelp, example: "cdfile intersect day*.cd --output regulars.cd"},
		{name: "subtract", arguments: "FILE OTHER...", minArgs: 1, maxArgs: unlimited, flags: combineFlags, run: subtractOp.run,
			summary: "remove the members of other sets", details: combineHelp, example: "cdfile subtract all.cd done.cd --list"},
		{name: "xor", arguments: "FILE OTHER...", minArgs: 1, maxArgs: unlimited, flags: combineFlags, run: xorOp.run,
			summary: "flip the members of other sets", details: combineHelp, example: "cdfile xor changed.cd yesterday.cd"},
		{name: "compare", arguments: "A B", minArgs: 1, maxArgs: 1, flags: diffFlags, run: compare,
			summary: "count the members in both sets, and in only one",
			details: "The exit status is 0 if the sets are equal, and otherwise 1.", example: "cdfile compare yesterday.cd today.cd --list"},
	}},
	{"Files", []command{
		{name: "info", arguments: "FILE", flags: jsonFlag, output: streamed, run: info,
			summary: "describe the set and its file", example: "cdfile info ids.cd --json"},
		{name: "check", arguments: "FILE", flags: repairFlag, run: check,
			summary: "verify the header, the structure and the count",
			details: "It prints ok, or names the damage. The exit status is 1 for damage that --repair\ncan mend, and 2 for any other.",
			example: "cdfile check ids.cd || cdfile check ids.cd --repair"},
		{name: "compact", arguments: "FILE", run: compact,
			summary: "give unused pages back to the disk", details: "After clear, this erases the old members from the file.", example: "cdfile compact ids.cd"},
		{name: "copy", arguments: "SRC DST", minArgs: 1, maxArgs: 1, flags: forceFlag | universeFlag | packedFlag | directFlag, run: copySet,
			summary: "back up, resize or convert a set, even a live one",
			details: "It writes only the pages in use, and keeps the layout unless told otherwise.\nWith --force, DST may be SRC.", example: "cdfile copy ids.cd larger.cd --universe 2^44"},
		{name: "import", arguments: "FILE", flags: formatFlag | fromFlag | verboseFlag | createFlag, run: importBitmap,
			summary: "add the members of a Roaring or Redis bitmap",
			details: "It reads stdin or --from, and checks all of it before changing anything.",
			example: "redis-cli -e --raw -D '' GET visitors | cdfile import ids.cd --format redis"},
		{name: "export", arguments: "FILE", flags: formatFlag, run: exportBitmap,
			summary: "write the set to stdout as a Roaring or Redis bitmap", example: "cdfile export ids.cd --format roaring64 > ids.bin"},
		{name: "completion", arguments: "bash|zsh|fish", output: fewLines, run: completion,
			summary: "print a script that completes commands and flags", example: "source <(cdfile completion bash)"},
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
