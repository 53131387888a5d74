package osfile

import "testing"

func TestSupportsHolesAgreesWithTheDiskThatAFileTakes(t *testing.T) {
	f, err := NewTemporary(t.TempDir())
	must(t, err)
	defer f.Close()
	f.traitsOnce.Do(func() {}) // an unknown file system has to be probed
	hasHoles, err := f.SupportsHoles()
	must(t, err)
	if length, err := f.Length(); length != 0 || err != nil {
		t.Errorf("the probe left %d bytes: %v", length, err)
	}
	write(t, f, "x", 64*block)
	allocated, err := f.Allocated()
	must(t, err)
	if hasHoles != (allocated < 64*block) {
		t.Errorf("got %v where one byte at offset %d takes %d", hasHoles, 64*block, allocated)
	}
}
