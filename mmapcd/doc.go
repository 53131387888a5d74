// Package mmapcd keeps a set of integers in a memory-mapped file, which any number of
// goroutines and processes may share. Opening a set loads nothing, and every change is
// atomic and durable.
//
//	s, err := mmapcd.OpenOrCreate("ids.cd", 1<<40) // for the numbers 1 to 2^40
//	if err != nil {
//		return err
//	}
//	defer s.Close()
//	if _, err := s.Insert(7, 1000); err != nil { // on disk when it returns
//		return err
//	}
//	found, err := s.Contains(7)
//
// A set's universe is the range of numbers that it could hold, and is chosen when the
// set is created. Those numbers are its elements, and the elements that the set holds
// are its members. Ranges include both their ends, so that they can reach 2^64-1.
//
// # Layouts, text and addresses
//
// By default a set has the [DirectLayout], which is Torben Hagerup's optimal choice
// dictionary: one bit for each element, in a sparse file. It suits members that lie
// close together, such as row IDs. For scattered members, such as 64-bit IDs, pass
// [Packed] or [Uint64] to get the [PackedLayout], a compressed tree.
//
// A [Text] set remembers UUIDs, hashes or lines by their fingerprints, and an [IP] set
// holds IPv4 addresses and IPv6 networks. Both are packed.
//
// # Transactions
//
// Each method of [Set] that reads or changes members is one transaction. When a change
// returns nil, it is on disk. A change is never half made: before a commit overwrites
// a page, it saves the old bytes in a journal at the end of the file. If the process
// crashes or the disk fails during a commit, the set may have all of the change, or
// none. After any other error it has none. The file must be on a local file system.
//
// Each commit waits for the disk, so put many changes into one [Set.Update], and many
// reads into one [Set.View]. They pass a [Tx] or a [ReadTx] to your function, and
// those have more operations than Set has: ranges, iteration, ranks and samples.
// Writers cannot commit during a View, so for a slow read, take a [Set.Snapshot] and
// call View on that.
//
// To count, list or save the union, intersection or difference of several sets, see
// [Combination].
//
// # Costs
//
// A larger universe does not by itself make any operation slower. Most comments give
// the cost in one of four terms. In a direct set, which divides the universe into
// cells of 256 elements, they mean:
//
//   - Constant time: it touches a few cells.
//   - O(members): it visits each cell that has a member. Dense members share their
//     cells, and cost far less each.
//   - O(range): it visits each cell of the range.
//   - One seek: it finds the next cell that has a member. A seek tries the following
//     cells in turn, but costs O(members) at worst: once seeks have wasted enough
//     time, the Set builds a sorted index in memory of the cells that have members,
//     and later seeks are binary searches. The Set keeps the index until another Set
//     changes the file. For seeks that go through the set in order, a large index is
//     built a part at a time, to keep to the [MemoryLimit]. For seeks that jump all
//     over the set, the index may exceed that limit.
//
// In a packed set, constant time and one seek both mean one descent of the tree. That
// reads three pages in a set of ten million scattered members, and four in a set of a
// billion. O(members) and O(range) count the runs of consecutive members, however long
// each run is, unless the operation has to yield every member.
//
// Packed files from earlier releases are hash tables, and cost as direct sets do, with
// cells of 64 elements; see [Set.FormatVersion].
//
// Two things need a sort: a large change, and a long ascending or descending loop over
// a direct set. A sort that does not fit in memory uses a file in [os.TempDir], which
// takes 8 to 32 bytes for each block of 64 consecutive elements that has a member.
package mmapcd
