// Package mmapcd keeps a set of integers in a memory-mapped file. Nothing is
// loaded, and creating the set, clearing it and finding a member all take
// constant time, however large the universe.
//
// By default the file is Torben Hagerup's optimal choice dictionary: one bit for
// each possible element, in a sparse file. For scattered members, such as 64-bit
// IDs, there is a second [Layout] whose size follows the members. A [Text] set
// stands for UUIDs, hashes or lines by their fingerprints, and an [IP] set holds IPv4
// addresses and IPv6 networks.
//
// # Transactions
//
// Each method of [Set] is one transaction. When a change returns nil it is on
// disk; otherwise, and after a crash, it is there whole or not at all. Any
// number of goroutines and processes may share a file on a local file system.
//
// A commit waits for the disk, so group work with [Set.Update] and [Set.View].
// Their [Tx] and [ReadTx] have the full range of operations, which cost
// nanoseconds. A transaction belongs to the goroutine that began it, and ends
// when its function returns. No writer commits during a View, so for a slow read
// take a [Set.Snapshot] and view that.
//
// To count, list or save what several sets have in common, see [Combination].
//
// # Costs
//
// No cost grows with the universe. A direct set cuts the universe into cells of 256
// elements, and a cell that has a member is occupied. Costs are given as:
//
//   - Constant: a few cells.
//   - By members: in proportion to the occupied cells, at most one per member.
//   - By range: in proportion to the cells in the range.
//   - A seek: finding the next occupied cell. Seeks scan until they have wasted
//     a fraction of what an index of the occupied cells would cost, then build
//     that index in memory, by members, and search it from there on. The Set
//     keeps the index across its own commits, until another Set changes the
//     file. So a loop of seeks costs by members in all, plus a binary search
//     each. An index that would not fit the [MemoryLimit] is built in pieces,
//     unless the seeks jump all over the set.
//
// A long ordered loop takes one scan in place of its seeks, and sorts what that
// finds. So do large changes. Past the [MemoryLimit] they use a file in
// [os.TempDir], of 8 to 32 bytes for each 64 elements that have a member.
//
// A packed set is a tree, and there the same words mean less. A constant cost or a seek
// is one descent, which reads three pages in a set of ten million scattered members, and
// four in a set of a billion. So is a rank, or the count of a range. A cost by members or
// by range follows the runs of consecutive members that are concerned, however wide they
// are, unless each member has to be visited. Packed files of earlier releases cost as
// direct ones do, with cells of 64 elements; see [Set.FormatVersion].
//
// Ranges are inclusive at both ends, so that they can reach 2^64-1.
package mmapcd
