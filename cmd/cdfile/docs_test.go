//go:build unix

package main

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

var (
	// An example is a session at a shell, or a Python program for a later session, whose first line names its file.
	example  = regexp.MustCompile("(?s)```(?:console|python\n# (\\S+))\n(.*?)```")
	fenced   = regexp.MustCompile("(?s)```.*?```")
	link     = regexp.MustCompile(`\]\(([^)#:]*)(?:#([^)]*))?\)`)
	heading  = regexp.MustCompile(`(?m)^#+ (.*)`)
	unlinked = regexp.MustCompile(`[^\w -]`) // what GitHub leaves out of a heading's anchor
)

// pagesWithExamples must have some, so that their test cannot pass by running nothing.
var pagesWithExamples = []string{"README.md", "docs/commands.md", "docs/format.md", "docs/input.md", "docs/recipes.md"}

// readPages returns the text of each page of the manual, by its path in the checkout.
func readPages(t *testing.T) map[string]string {
	checkout := os.DirFS("../..")
	paths, err := fs.Glob(checkout, "docs/*.md")
	must(t, err)
	pages := map[string]string{}
	for _, page := range append(paths, "README.md") {
		text, err := fs.ReadFile(checkout, page)
		must(t, err)
		pages[page] = string(text)
	}
	return pages
}

// TestDocs runs the console examples of each page, in order, in a directory
// that looks like the checkout, and compares what they print.
func TestDocs(t *testing.T) {
	root, err := filepath.Abs("../..")
	must(t, err)
	for page, text := range readPages(t) {
		t.Run(page, func(t *testing.T) {
			s := newShell(t)
			for _, name := range []string{"go.mod", "go.sum", "cmd", "format", "mmapcd", "testdata"} {
				must(t, os.Symlink(filepath.Join(root, name), filepath.Join(s.dir, name)))
			}
			sessions := 0
			for _, match := range example.FindAllStringSubmatch(text, -1) {
				if file, block := match[1], match[2]; file != "" {
					s.write(file, block)
				} else {
					sessions++
					t.Run("", func(t *testing.T) { runExample(shell{t, s.dir}, block) })
				}
			}
			if sessions == 0 && slices.Contains(pagesWithExamples, page) {
				t.Fatal("the page has no examples")
			}
			if want := strings.Count(text, "```console"); sessions != want {
				t.Errorf("ran %d of %d examples", sessions, want)
			}
		})
	}
}

func TestLinks(t *testing.T) {
	pages := readPages(t)
	for page, text := range pages {
		for _, match := range link.FindAllStringSubmatch(text, -1) {
			target, anchor := page, match[2]
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(page), match[1])
			}
			if _, err := os.Stat(filepath.Join("../..", target)); err != nil {
				t.Errorf("%s links to %s: %v", page, target, err)
			} else if anchor != "" && !slices.Contains(anchors(pages[target]), anchor) {
				t.Errorf("%s links to #%s, which is no heading of %s", page, anchor, target)
			}
		}
	}
}

func anchors(page string) (names []string) {
	for _, match := range heading.FindAllStringSubmatch(fenced.ReplaceAllString(page, ""), -1) {
		names = append(names, strings.ReplaceAll(unlinked.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-"))
	}
	return names
}

func runExample(s shell, block string) {
	var script, output string
	if strings.Contains(block, "redis-cli") {
		script = fmt.Sprintf("alias redis-cli='redis-cli -s %s'\n", startRedis(s.T))
	}
	if strings.Contains(block, "python3") {
		needTool(s.T, "python3")
	}
	// Even to check a file, nft needs the right to manage the network.
	if strings.Contains(block, "nft -c") && exec.Command("nft", "-c", "add table inet probe").Run() != nil {
		s.Skip("nft is not installed, or this user may not run it")
	}
	for line := range strings.Lines(block) {
		if command, ok := strings.CutPrefix(line, "$ "); ok {
			script += command
		} else {
			output += line
		}
	}
	s.want(script, strings.TrimSpace(output))
}

// startRedis returns the socket of a server that ends with the test.
func startRedis(t *testing.T) string {
	if _, err := exec.LookPath("redis-server"); err != nil {
		t.Skip("redis-server is not installed")
	}
	dir, err := os.MkdirTemp("", "redis") // short, as the path of a socket must be
	must(t, err)
	socket := filepath.Join(dir, "socket")
	server := exec.CommandContext(t.Context(), "redis-server", "--port", "0", "--unixsocket", socket, "--dir", dir, "--save", "")
	must(t, server.Start())
	t.Cleanup(func() {
		_ = server.Wait()
		must(t, os.RemoveAll(dir))
	})
	for range 500 {
		if exec.Command("redis-cli", "-s", socket, "PING").Run() == nil {
			return socket
		}
		time.Sleep(20 * time.Millisecond)
	}
	t.Fatal("redis-server does not answer")
	return ""
}
