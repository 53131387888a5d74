//go:build !linux

package osfile

import (
	"errors"
	"io/fs"
	"os"
)

// This file has the fallbacks for calls that only Linux offers. No result depends on them.

// StartWriteback leaves all the writing to Sync.
func (f *File) StartWriteback(off, length int64) {}

// AwaitWriteback leaves all the writing to Sync.
func (f *File) AwaitWriteback(off, length int64) error { return nil }

// CacheHuge leaves the size of pages to the system.
func (f *File) CacheHuge(off, length int64) {}

// CloneTo reports that the two files cannot share their blocks.
func (f *File) CloneTo(to *File) bool { return false }

func (f *File) readTraits() traits { return traits{} }

func (f *File) copyInKernel(*File, int64, int64) (done int64) { return 0 }

func adviseHuge([]byte) {}

func openUnnamed(string, string, fs.FileMode) (*os.File, error) { return nil, errors.ErrUnsupported }

func (f *File) linkUnnamed(string) error { return errors.ErrUnsupported }
