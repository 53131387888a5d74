//go:build linux

// Cdbench runs cdfile and its peers side by side on the same seeded data,
// checks that their answers agree, and prints a Markdown table of medians and
// ratios. Run it from this directory, on an idle Linux machine with sqlite3,
// gawk, grepcidr, iprange, redis-server, 20 GB of disk and 8 GB of memory:
//
//	go run . [-list] [-run REGEXP] [-rounds N] [-scale F] [-dir DIR] [-cidr FILE] [-cidr6 FILE] [-cpuprofile FILE]
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
)

var (
	pattern = flag.String("run", "", "run only the rows whose whole name matches this `regexp`")
	list    = flag.Bool("list", false, "print the names of the rows, and run none")
	rounds  = flag.Int("rounds", 3, "how many times each contender runs; a slow one runs once")
	scale   = flag.Float64("scale", 1, "shrink the data by this factor, for a quick check")
	dir     = flag.String("dir", "", "where to put files (default: the temporary directory)")
	cidr    = flag.String("cidr", "", "a `file` of IPv4 blocks to load (default: seeded ones)")
	cidr6   = flag.String("cidr6", "", "a `file` of IPv6 blocks to load (default: seeded ones)")
	profile = flag.String("cpuprofile", "", "write a CPU profile of our rounds in one library row to this `file`")
	child   = flag.String("child", "", "serve as this row's contender; for cdbench's own use")
	writer  = flag.String("writer", "", "do this job on a set; for cdbench's own use")
)

func main() {
	log.SetFlags(0)
	flag.Parse()
	switch {
	case *child != "":
		serve(*child)
	case *writer != "":
		serveWriter(job(*writer), flag.Arg(0))
	default:
		if err := runAll(); err != nil {
			log.Fatal("cdbench: ", err)
		}
	}
}

// selectHeats returns the heats with only the rows that -run names.
func selectHeats() (selected []heat, err error) {
	if *pattern == "" {
		*pattern = ".*"
	}
	wanted, err := regexp.Compile("^(?:" + *pattern + ")$")
	if err != nil {
		return nil, err
	}
	for _, h := range heats() {
		h = slices.DeleteFunc(h, func(r row) bool { return !wanted.MatchString(r.name) })
		if len(h) > 0 {
			selected = append(selected, h)
		}
	}
	switch n := len(slices.Concat(selected...)); {
	case n == 0:
		return nil, fmt.Errorf("no row is named %q; -list prints the names", *pattern)
	case n > 1 && *profile != "":
		return nil, fmt.Errorf("-cpuprofile takes one row, but -run selects %d", n)
	}
	return selected, nil
}

func runAll() error {
	selected, err := selectHeats()
	if err != nil {
		return err
	}
	if *list {
		for _, r := range slices.Concat(selected...) {
			fmt.Printf("%-20s %s\n", r.name, r.work)
		}
		return nil
	}
	*dir, err = os.MkdirTemp(*dir, "cdbench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(*dir)
	if err := buildPrograms(); err != nil {
		return err
	}
	fmt.Println(tableHeader)
	for _, h := range selected {
		results, err := measure(h)
		if err != nil {
			return err
		}
		for _, r := range h {
			for _, peer := range r.peers {
				report(r, peer, results[r.name], results[peer.name])
			}
		}
	}
	return nil
}

// buildPrograms builds cdfile as the README does, and an empty program alike.
func buildPrograms() error {
	empty := filepath.Join(*dir, "empty.go")
	if err := os.WriteFile(empty, []byte("package main\n\nfunc main() {}\n"), 0o666); err != nil {
		return err
	}
	for name, source := range map[string]string{"cdfile": "./cmd/cdfile", "empty": empty} {
		output, err := filepath.Abs(filepath.Join(*dir, name))
		if err != nil {
			return err
		}
		build := exec.Command("go", "build", "-o", output, source)
		build.Dir, build.Env, build.Stderr = "../..", append(os.Environ(), "CGO_ENABLED=0"), os.Stderr
		if err := build.Run(); err != nil {
			return fmt.Errorf("building %s, which needs cmd/cdbench as the working directory: %w", name, err)
		}
	}
	return nil
}
