// Package pattern expands a pattern of file names as a shell would.
//
// It differs from filepath.Glob where that would leave out a file in silence, or take one that
// the user cannot see: a directory that cannot be read is an error, ~ is the home directory,
// [!a] is understood, and a wildcard does not match a leading dot.
package pattern

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
)

// HasWildcards reports whether a pattern is more than a name.
func HasWildcards(pattern string) bool { return strings.ContainsAny(pattern, "*?[") }

// hasAlternatives reports whether a pattern has braces that a shell would expand.
func hasAlternatives(pattern string) bool {
	return regexp.MustCompile(`\{.*(,|\.\.).*\}`).MatchString(pattern)
}

// Expand returns the names that match, in order. A pattern without wildcards gives itself,
// whether or not it exists. So does one that is the very name of a file.
func Expand(pattern string) ([]string, error) {
	if _, err := os.Lstat(pattern); err == nil {
		return []string{pattern}, nil
	}
	home := ""
	if rest, ok := strings.CutPrefix(filepath.ToSlash(pattern), "~/"); ok {
		dir, err := os.UserHomeDir()
		if err != nil {
			return nil, err
		}
		home, pattern = dir+string(filepath.Separator), rest
	}
	if !HasWildcards(pattern) {
		return []string{home + pattern}, nil
	}
	names, err := match(home, pattern)
	if err == nil && len(names) == 0 && hasAlternatives(pattern) {
		return nil, errors.New("only a shell expands braces; give a pattern for each alternative")
	}
	return names, err
}

// match returns the existing names that are the literal root followed by a match of the pattern.
func match(root, pattern string) (names []string, err error) {
	if !HasWildcards(pattern) {
		return []string{root + pattern}, nil
	}
	dirPattern, last := filepath.Split(pattern)
	dirs := []string{root + dirPattern}
	if HasWildcards(dirPattern) {
		if dirs, err = match(root, dirPattern[:len(dirPattern)-1]); err != nil {
			return nil, err
		}
		for at := range dirs {
			dirs[at] += string(filepath.Separator)
		}
	}
	for _, dir := range dirs {
		found, err := matchIn(dir, last)
		if err != nil {
			return nil, err
		}
		names = append(names, found...)
	}
	return names, nil
}

// matchIn looks in one directory, which is empty or ends in a separator.
func matchIn(dir, pattern string) (names []string, err error) {
	pattern = strings.ReplaceAll(pattern, "[!", "[^")
	if _, err := filepath.Match(pattern, ""); err != nil {
		return nil, fmt.Errorf("%w, such as a [ that is not closed", err)
	}
	entries, err := os.ReadDir(dir + ".")
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		matches, err := filepath.Match(pattern, entry.Name())
		if err != nil {
			return nil, err
		}
		if matches && (entry.Name()[0] != '.' || pattern[0] == '.') {
			names = append(names, dir+entry.Name())
		}
	}
	return names, nil
}
