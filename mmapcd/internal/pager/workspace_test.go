package pager

import "testing"

func TestOnlyLargeTransactionsMapMemory(t *testing.T) {
	var s workspace
	defer s.shrink()
	for buffers := 1; buffers <= 1500; buffers++ {
		_, _, err := s.page()
		must(t, err)
		wantChunks := map[int]int{256: 0, 257: 1, 1280: 1, 1281: 2}
		if want, listed := wantChunks[buffers]; listed && len(s.chunks) != want {
			t.Errorf("%d buffers take %d chunks, want %d", buffers, len(s.chunks), want)
		}
	}
	s.shrink()
	if len(s.chunks) != 0 || len(s.heap) != 256 {
		t.Errorf("%d chunks and %d buffers are kept", len(s.chunks), len(s.heap))
	}
}
