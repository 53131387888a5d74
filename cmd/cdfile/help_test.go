package main

import (
	"strings"
	"testing"
	"unicode/utf8"
)

func TestHelpFitsEightyColumns(t *testing.T) {
	pages := map[string]string{"cdfile": overview()}
	for _, cmd := range allCommands() {
		pages["cdfile "+cmd.name] = cmd.help()
	}
	for name, page := range pages {
		for line := range strings.SplitSeq(page, "\n") {
			if width := utf8.RuneCountInString(line); width > 80 {
				t.Errorf("%s --help has a line of %d columns: %s", name, width, line)
			}
		}
	}
}
