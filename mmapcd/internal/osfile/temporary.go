package osfile

import (
	"errors"
	"io"
	"path/filepath"
)

// NewTemporary returns an empty sparse file in a directory. The file ends when it
// is closed or its process dies, and no other user can open it.
func NewTemporary(dir string) (*File, error) {
	dir, err := absolutePath(dir)
	if err != nil {
		return nil, err
	}
	file, err := openUnnamed(dir, filepath.Join(dir, "(temporary)"), 0o600)
	if err != nil {
		file, err = createDoomed(temporaryName(dir + string(filepath.Separator)))
	}
	if err != nil {
		return nil, err
	}
	f, err := adopt(file, "")
	if err != nil {
		return nil, err
	}
	if err := f.makeSparse(); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

// holeProbeSize is several of the 64 KiB units in which NTFS allocates a sparse
// file, and small enough to fill quickly on one that has no holes.
const holeProbeSize = 256 << 10

// SupportsHoles reports whether a range of f that is never written takes no disk
// space, which is false on FAT. The file must be empty, and is left so.
func (f *File) SupportsHoles() (bool, error) {
	if f.ReportsHolesExactly() {
		return true, nil
	}
	if err := f.Truncate(holeProbeSize); err != nil {
		return false, err
	}
	allocated, err := f.Allocated()
	return allocated < holeProbeSize, errors.Join(err, f.Truncate(0))
}

// Dir returns the directory that has the file, and so is on its file system.
func (f *File) Dir() string {
	if f.path == "" {
		return filepath.Dir(f.Name())
	}
	path, err := filepath.EvalSymlinks(f.path)
	if err != nil {
		path = f.path
	}
	return filepath.Dir(path)
}

// copyBufferSize makes the cost of each system call small beside that of its bytes,
// and still fits the processor's cache.
const copyBufferSize = 256 << 10

// CopyTo copies a range to the same place in another file. On Linux the two
// share the blocks, if they are on one file system that can do that.
func (f *File) CopyTo(to *File, off, length int64) error {
	done := f.copyInKernel(to, off, length)
	if done == length {
		return nil
	}
	// The kernel cannot copy between all file systems, and is not trusted on some. If it
	// stopped for another reason, such as a full disk, the plain copy will report that.
	off, length = off+done, length-done
	buffer := make([]byte, min(length, copyBufferSize))
	copied, err := io.CopyBuffer(io.NewOffsetWriter(to, off), io.NewSectionReader(f, off, length), buffer)
	if err == nil && copied < length {
		return io.ErrUnexpectedEOF
	}
	return err
}
