package main

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/cdfile/cdfile/mmapcd"
)

// explain puts an error on one line, with the way out where there is one.
func (c *call) explain(err error) string {
	message := err.Error()
	if _, joined := err.(interface{ Unwrap() []error }); joined {
		message = strings.ReplaceAll(message, "\n", "; ")
	}
	pathErr, _ := errors.AsType[*fs.PathError](err)
	switch {
	case errors.Is(err, mmapcd.ErrInterrupted):
		return message + "; 'cdfile check FILE --repair' keeps what it can, and 'cdfile clear FILE' starts afresh"
	case errors.Is(err, mmapcd.ErrCorrupt):
		return message + "; 'cdfile check FILE --repair' keeps every member that can be read"
	case errors.Is(err, mmapcd.ErrLockTimeout):
		return message + "; --wait allows longer"
	case errors.Is(err, mmapcd.ErrTooLarge):
		return message + "; the direct layout takes one bit for each element, and a copy made with --packed does not"
	case errors.Is(err, fs.ErrExist):
		return message + "; --force replaces it"
	case errors.Is(err, fs.ErrNotExist) && pathErr != nil && pathErr.Op == "open" && pathErr.Path == c.path:
		return fmt.Sprintf("%s; 'cdfile create %s UNIVERSE' makes a set", message, c.path)
	}
	return message
}

// looksLikeText goes by the start of a regular file.
func looksLikeText(path string) bool {
	if !isRegularFile(path) {
		return false
	}
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer f.Close()
	start := make([]byte, 512)
	n, _ := f.Read(start)
	isUTF16 := bytes.HasPrefix(start, []byte("\xff\xfe")) || bytes.HasPrefix(start, []byte("\xfe\xff"))
	return n > 0 && (isUTF16 || bytes.IndexByte(start[:n], 0) < 0)
}
