//go:build linux

package main

import "slices"

// A row is one piece of work, done by us and by each peer.
type row struct {
	name  string // for -run
	work  string
	ours  contender
	peers []contender
}

// A heat is rows that have the same answer. Their contenders take turns, and a
// peer that several of them name runs once for all.
type heat []row

func versus(name, work string, ours contender, peers ...contender) row {
	return row{name, work, ours, peers}
}

func heats() []heat {
	return slices.Concat(lookupHeats(), changeHeats(), walkHeats(), rowIDHeats(), packedHeats(), windowHeats(), serverHeats(), backupHeats(), commandHeats(), seenHeats(), severalHeats(), beyondHeats())
}

func lookupHeats() []heat {
	coldMany := func(name, layout string, w workload) row {
		return versus(name, "Cold cache: `ContainsMany` of 600 in 10 million"+layout, coldBatch(w, hitsAtOnce),
			coldBatch(w, hitsInTx).called("ourselves, one at a time"))
	}
	inRoaring, inBitset, inWide := roaringContains(standard), bitsetTest(), roaringContains(wide)
	return []heat{
		{
			versus("contains", "`ReadTx.Contains`", containsInView(standard), inRoaring),
			versus("many", "`ContainsMany`", containsMany(standard), inRoaring, inBitset),
			versus("set-contains", "`Set.Contains`", setContains(1), inRoaring,
				boltGet("bbolt `View` + `Get`", 1), boltGet("bbolt `Get`, all in one `View`", standard.count)),
			versus("set-contains-2", "`Set.Contains` on two goroutines", setContains(2), setContains(1).called("`Set.Contains` on one")),
		},
		{
			versus("contains-packed", "`ReadTx.Contains`, packed 2^40", containsInView(wide), inWide),
			versus("many-packed", "`ContainsMany`, packed 2^40", containsMany(wide), inWide),
		},
		{versus("cold-10", "Cold cache: open and look up 10", coldLookups(10), roaringLoad(10))},
		{coldMany("cold-many", "", workload{bits: 32, count: 10_000_000, seed: 6})},
		{coldMany("cold-many-packed", ", packed", workload{bits: 40, count: 10_000_000, seed: 6, packed: true})},
		{versus("cold-10000", "Cold cache: open and look up 10,000", coldLookups(10_000), roaringLoad(10_000))},
		{versus("choice", "`Set.Choice` of one member", choice(), bitsetNextSet())},
	}
}

func changeHeats() []heat {
	return []heat{
		{versus("insert-many", "`InsertMany`, commit excluded", insertMany(standard), roaringAddMany(standard))},
		{versus("commit", "Insert into a new file and commit", firstTouch(standard), roaringSave(standard), roaringSortAndSave(standard))},
		{versus("commit-packed", "Insert into a new file and commit, packed 2^40", firstTouch(wide), roaringSave(wide).once(), roaringSortAndSave(wide))},
		{versus("size-packed", "Insert into a new file and commit, 1 million of 2^63, packed", firstTouch(scattered), roaringSortAndSave(scattered))},
		{versus("pop", "`Tx.Pop` until empty", popAll(), roaringPopAll())},
		{
			versus("durable", "One durable insert", durableInserts(standard, 1, 1000), boltUpdate(1000)),
			versus("durable-packed", "One durable insert, packed", durableInserts(standardPacked, 1, 1000), boltUpdate(1000)),
		},
		{versus("union", "`Union`, durable", union(), roaringOr())},
		{versus("clear", "`Set.Clear`, durable", clearSet(), bitsetClear())},
		{versus("life-cycle", "Create, open, insert, choice, count, clear at 2^46", lifeCycle(1<<46), lifeCycle(1<<16).called("ourselves at 2^16"))},
	}
}

func walkHeats() []heat {
	all, sorted := sumOfAll, sumOfSorted
	walks := []heat{
		{
			versus("all", "`All`", iterate(standard, all), roaringIterate(standard)),
			versus("sorted", "`Sorted`", iterate(standard, sorted), roaringIterate(standard)),
		},
		{versus("all-packed", "`All`, packed 2^40", iterate(wide, all), roaringIterate(wide))},
		{versus("and", "`IntersectionLen`", intersectionLen(standard), roaringAndCardinality(standard))},
	}
	for _, c := range []collection{dense, sparse} {
		walks = append(walks,
			heat{versus("all-"+c.name, "`All`, "+c.name+" sets", c.iterate(all), c.roaringIterate())},
			heat{versus("and-"+c.name, "`IntersectionLen`, "+c.name+" sets", c.intersectionLen(), c.roaringAndCardinality())})
	}
	return walks
}

// readingHeats compare the usual ways to read one workload with Roaring's. name and
// about end each row's name and its description.
func readingHeats(w workload, name, about string) []heat {
	return []heat{
		{
			versus("contains"+name, "`ReadTx.Contains`"+about, containsInView(w), roaringContains(w)),
			versus("many"+name, "`ContainsMany`"+about, containsMany(w), roaringContains(w)),
		},
		{versus("sorted"+name, "`Sorted`"+about, iterate(w, sumOfSorted), roaringIterate(w))},
		{versus("and"+name, "`IntersectionLen`"+about, intersectionLen(w), roaringAndCardinality(w))},
		{versus("union"+name, "A union, saved"+about, saveUnion(w), roaringSaveUnion(w))},
	}
}

// rowIDHeats show the direct layout on the data that it is recommended for.
func rowIDHeats() []heat {
	const about = ", a sixth of 2^27"
	build := versus("size-ids", "Insert into a new file and commit"+about, firstTouch(rowIDs), roaringSortAndSave(rowIDs))
	return append(readingHeats(rowIDs, "-ids", about), heat{build})
}

func serverHeats() []heat {
	const goroutines, inserts = 64, 3200
	return []heat{
		{versus("busy", "Median `Set.Contains` while another process commits flat out", containsDuring(standard, smallCommits), boltGetDuring(smallCommits))},
		{versus("stall", "Longest `Set.Contains` during a commit of 1 million", containsDuring(standard, largeCommit), boltGetDuring(largeCommit))},
		{versus("shared", "`Set.Insert` from 64 goroutines", durableInserts(standard, goroutines, inserts),
			durableInserts(standard, 1, inserts).called("ourselves from one"), boltBatch(goroutines, inserts, goroutines))},
		{versus("view", "An empty `View`", emptyViews(standard), boltEmptyViews())},
	}
}

func commandHeats() []heat {
	tenMillion, oneMillion := randomLines(10_000_000), randomLines(1_000_000)
	uuids := uuidLines(5_000_000)
	fewIDs, manyIDs := idLines(5_000_000), idLines(50_000_000)
	return []heat{
		{versus("cli-insert", "`cdfile insert`, 10 million lines", loadLines(tenMillion), sqliteImport(tenMillion))},
		{versus("cli-uniq", "`cdfile uniq`, 10 million lines", uniqLines(tenMillion), awkLines(tenMillion))},
		{versus("cli-uniq-64m", "`cdfile uniq --memory 64M`, 1 million lines", uniqLines(oneMillion, "--memory", "64M"), uniqLines(oneMillion).called("ourselves in memory"))},
		{versus("cli-insert-packed", "`cdfile insert`, 5 million 63-bit lines, packed", loadLines(fewIDs), sqliteImport(fewIDs))},
		{versus("cli-uniq-packed", "`cdfile uniq`, 5 million 63-bit lines, packed", uniqLines(fewIDs), awkLines(fewIDs))},
		{versus("cli-uniq-text", "`cdfile uniq`, 5 million UUIDs, a text set", uniqLines(uuids), awkLines(uuids))},
		{versus("cli-insert-50m", "`cdfile insert`, 50 million 63-bit lines, packed, for each line", loadEachID(manyIDs).once(), loadEachID(fewIDs).called("ourselves at 5 million"))},
		{versus("cli-list", "`cdfile list`, 5 million members", listMembers(randomLines(5_000_000)), sqliteSelect(randomLines(5_000_000)))},
		{
			versus("cli-filter", "`cdfile filter --column 1`, 3 million log lines", ipv4Site.filter("--column", "1"), ipv4Site.grepcidr("-x")),
			versus("cli-anywhere", "`cdfile filter --anywhere`, 3 million log lines", ipv4Site.filter("--anywhere"), ipv4Site.grepcidr()),
		},
		{
			versus("cli-filter-ip", "`cdfile filter --column 1`, 3 million log lines, 40% IPv6", dualSite.filter("--column", "1"), dualSite.grepcidr("-x")),
			versus("cli-anywhere-ip", "`cdfile filter --anywhere`, 3 million log lines, 40% IPv6", dualSite.filter("--anywhere"), dualSite.grepcidr()),
		},
		{versus("cli-start", "`cdfile contains`, whole process", startUp(true), startUp(false))},
	}
}
