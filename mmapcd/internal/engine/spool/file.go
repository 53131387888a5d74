package spool

import (
	"errors"
	"io"
	"os"
)

// A File holds the blocks that do not fit in memory. Nothing is left of it after Close.
type File interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
}

// CreateFile makes a spool's file, in the directory for temporary files. It is a variable
// so that tests can make any read or write of the file fail.
var CreateFile = func() (File, error) {
	file, err := os.CreateTemp("", "cdfile-spool-")
	if err != nil {
		return nil, err
	}
	// Without a name, the file goes away even if the process is killed.
	if os.Remove(file.Name()) != nil {
		return namedFile{file}, nil
	}
	return file, nil
}

// A namedFile is for Windows, which removes only a closed file.
type namedFile struct{ *os.File }

func (f namedFile) Close() error { return errors.Join(f.File.Close(), os.Remove(f.Name())) }
