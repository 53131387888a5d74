package osfile

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"
	"unsafe"

	"golang.org/x/sys/windows"
)

const (
	// ErrNoSpace is the system's error for a full disk.
	ErrNoSpace = windows.ERROR_DISK_FULL
	// CanReplaceOpenFile says whether a rename may overwrite an open file.
	CanReplaceOpenFile = false
)

const (
	// renamePatience is how long an open or a rename is tried again while the file is in
	// use. It outlasts those who open a file only for a moment, such as another process
	// that is about to replace it too.
	renamePatience = 2 * time.Second
	// maxRetryPause bounds the pause between two tries. Each is random, so that two
	// processes do not keep colliding.
	maxRetryPause = 10 * time.Millisecond
)

// openFile waits out a rename, during which Windows shares the file with nobody.
func openFile(path string, flag int) (*os.File, error) {
	for start := time.Now(); ; time.Sleep(rand.N(maxRetryPause)) {
		file, err := os.OpenFile(path, flag, 0)
		if !errors.Is(err, windows.ERROR_SHARING_VIOLATION) || time.Since(start) > renamePatience {
			return file, err
		}
	}
}

// createDoomed makes a file that ends when it is closed.
func createDoomed(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL|windows.O_FILE_FLAG_DELETE_ON_CLOSE, 0o600)
}

// extend writes the last byte of a file that is mapped, since Microsoft says to
// unmap a file before setting its end.
func (f *File) extend(size int64) error {
	if f.mappings.size() == 0 {
		return f.Truncate(size)
	}
	length, err := f.Length()
	if err != nil || length >= size {
		return err
	}
	_, err = f.WriteAt([]byte{0}, size-1)
	return err
}

func isTooLarge(err error) bool {
	return errors.Is(err, windows.ERROR_FILE_TOO_LARGE) || errors.Is(err, windows.ERROR_INVALID_PARAMETER)
}

func (f *File) handle() windows.Handle { return windows.Handle(f.fd) }

// An origin is empty: Windows does not let an open file lose its name.
type origin struct{}

func (f *File) findOrigin() origin { return origin{} }

func (f *File) lengthAtPath() (int64, error) { return f.Length() }

func (f *File) isAt(string) bool { return true }

func absolutePath(path string) (string, error) { return filepath.Abs(path) }

func (f *File) statHandle() (info windows.ByHandleFileInformation, err error) {
	err = windows.GetFileInformationByHandle(f.handle(), &info)
	return info, os.NewSyscallError("GetFileInformationByHandle", err)
}

// Length returns the length of the file.
func (f *File) Length() (int64, error) {
	info, err := f.statHandle()
	return int64(info.FileSizeHigh)<<32 | int64(info.FileSizeLow), err
}

// Allocated returns the disk space that the file takes.
func (f *File) Allocated() (int64, error) {
	// Both records start with the size. Only the first allows for holes, but a
	// file system without compression may not offer it.
	size, err := f.firstWord(windows.FileCompressionInfo)
	if err != nil {
		return f.firstWord(windows.FileStandardInfo)
	}
	return size, nil
}

// firstWord returns the first 64-bit field of a class of information about the file.
func (f *File) firstWord(class uint32) (int64, error) {
	var info [3]int64
	err := windows.GetFileInformationByHandleEx(f.handle(), class, (*byte)(unsafe.Pointer(&info)), uint32(unsafe.Sizeof(info)))
	return info[0], os.NewSyscallError("GetFileInformationByHandleEx", err)
}

// Free returns how many bytes of the volume this user may still fill, or
// math.MaxInt64 if the system does not say.
func (f *File) Free() int64 {
	var free uint64
	dir, err := windows.UTF16PtrFromString(f.Dir())
	if err != nil || windows.GetDiskFreeSpaceEx(dir, &free, nil, nil) != nil {
		return math.MaxInt64
	}
	return int64(min(free, math.MaxInt64))
}

func (f *File) syncData() error { return f.File.Sync() }

// A span is FILE_ZERO_DATA_INFORMATION (offset, end) or
// FILE_ALLOCATED_RANGE_BUFFER (offset, length).
type span [2]int64

func (f *File) control(code uint32, in, out *span) (returned uint32, err error) {
	size := func(s *span) uint32 {
		if s == nil {
			return 0
		}
		return uint32(unsafe.Sizeof(*s))
	}
	err = windows.DeviceIoControl(f.handle(), code, (*byte)(unsafe.Pointer(in)), size(in), (*byte)(unsafe.Pointer(out)), size(out), &returned, nil)
	if err == windows.ERROR_INVALID_FUNCTION || err == windows.ERROR_USER_MAPPED_FILE {
		return 0, errors.ErrUnsupported
	}
	return returned, os.NewSyscallError("DeviceIoControl", err)
}

// TakeOwner does nothing: a new file inherits its access rights from its directory.
func (f *File) TakeOwner(fs.FileInfo) {}

func (f *File) makeSparse() error {
	if _, err := f.control(windows.FSCTL_SET_SPARSE, nil, nil); !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return nil
}

// Punch zeroes a range and frees its whole blocks. The error may be
// errors.ErrUnsupported.
func (f *File) Punch(off, length int64) error {
	_, err := f.control(windows.FSCTL_SET_ZERO_DATA, &span{off, off + length}, nil)
	return err
}

// extent returns the first allocated range from off on.
func (f *File) extent(off int64) (start, end int64) {
	var first span
	returned, err := f.control(windows.FSCTL_QUERY_ALLOCATED_RANGES, &span{off, math.MaxInt64 - off}, &first)
	if err != nil && !errors.Is(err, windows.ERROR_MORE_DATA) {
		return off, math.MaxInt64
	}
	if returned == 0 {
		return math.MaxInt64, math.MaxInt64
	}
	return max(off, first[0]), first[0] + first[1]
}

// NextData returns the first offset from off on that may not be in a hole, or
// math.MaxInt64. If the system cannot tell, that is off.
func (f *File) NextData(off int64) int64 {
	start, _ := f.extent(off)
	return start
}

// NextHole returns where the data at off ends, or math.MaxInt64 if unknown.
func (f *File) NextHole(off int64) int64 {
	_, end := f.extent(off)
	return end
}

// ReadAhead does nothing: Windows chooses its own read-ahead for a mapping.
func (f *File) ReadAhead(off, length int64) {}

func rename(from, to string, replace bool) error {
	flags := uint32(windows.MOVEFILE_WRITE_THROUGH)
	if replace {
		flags |= windows.MOVEFILE_REPLACE_EXISTING
	}
	source, err := windows.UTF16PtrFromString(from)
	if err != nil {
		return err
	}
	target, err := windows.UTF16PtrFromString(to)
	if err != nil {
		return err
	}
	for start := time.Now(); ; time.Sleep(rand.N(maxRetryPause)) {
		err := windows.MoveFileEx(source, target, flags)
		if err != windows.ERROR_ACCESS_DENIED && err != windows.ERROR_SHARING_VIOLATION {
			return os.NewSyscallError("MoveFileEx", err)
		}
		if time.Since(start) > renamePatience {
			return fmt.Errorf("the file is protected or open, and Windows cannot replace an open file: %w", os.NewSyscallError("MoveFileEx", err))
		}
	}
}

// syncDir and syncFileSystem have nothing to add to MOVEFILE_WRITE_THROUGH.
func (f *File) syncDir(string) error { return nil }

func (f *File) syncFileSystem() error { return nil }
