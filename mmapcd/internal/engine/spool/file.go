package spool

import (
	"io"
	"os"

	"github.com/cdfile/cdfile/mmapcd/internal/osfile"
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
	file, err := osfile.NewTemporary(os.TempDir())
	if err != nil {
		return nil, err // not a nil pointer inside an interface
	}
	return file, nil
}
