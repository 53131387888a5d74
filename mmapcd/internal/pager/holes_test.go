package pager

import "testing"

func TestAHintCoversOnePageTable(t *testing.T) {
	const pageTable, largestFile = 2 << 20, 8 << 40
	var h dataHints
	h.add(5*pageTable + 17)
	for off, want := range map[int64]bool{
		5*pageTable - 1:             false,
		5 * pageTable:               true,
		6*pageTable - 1:             true,
		6 * pageTable:               false,
		largestFile/2 + 5*pageTable: false,
		largestFile + 5*pageTable:   true,
	} {
		if h.has(off) != want {
			t.Errorf("at %d: got %v", off, !want)
		}
	}
}
