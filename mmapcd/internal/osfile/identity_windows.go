package osfile

import (
	"bytes"
	"cmp"
	"io/fs"
	"math"
	"unsafe"

	"golang.org/x/sys/windows"
)

// Windows has two numbers for a file: a 64-bit index, which is not unique on ReFS,
// and a 128-bit ID, which not every file system offers. In either, all zeros and all
// ones mean that the file has no such number (MS-FSCC 2.1.9 and 2.1.10).

// A fileID is FILE_ID_128.
type fileID [16]byte

func (f *File) identify() error {
	if kind, _ := windows.GetFileType(f.handle()); kind != windows.FILE_TYPE_DISK {
		return notRegular(fs.ModeIrregular)
	}
	info, err := f.statHandle()
	if err != nil {
		return err
	}
	index := uint64(info.FileIndexHigh)<<32 | uint64(info.FileIndexLow)
	f.id = newID(info.VolumeSerialNumber, index, f.fileID(), cmp.Or(f.path, f.Name()))
	return nil
}

// fileID returns zeros if the file system does not answer.
func (f *File) fileID() fileID {
	var info struct { // FILE_ID_INFO
		volume uint64
		id     fileID
	}
	if windows.GetFileInformationByHandleEx(f.handle(), windows.FileIdInfo, (*byte)(unsafe.Pointer(&info)), uint32(unsafe.Sizeof(info))) != nil {
		return fileID{}
	}
	return info.id
}

// newID falls back on the path for a file that has neither number. Then one file
// under two paths counts as two, and a call that locks both may time out. That is
// better than to take two files for one, which gives a wrong answer.
func newID(volume uint32, index uint64, wide fileID, path string) ID {
	id := ID{device: uint64(volume), inode: index}
	switch {
	case wide != fileID{} && bytes.Count(wide[:], []byte{0xff}) < len(wide):
		id.tieBreaker = string(wide[:])
	case index == 0 || index == math.MaxUint64:
		id.tieBreaker = path
	}
	return id
}
