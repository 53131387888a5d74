//go:build linux

// Cdbench runs cdfile and its peers side by side on the same seeded data,
// checks that their answers agree, and prints a Markdown table of medians,
// ratios and peak memory. Run it from this directory, on an idle Linux machine
// with sqlite3, gawk and about 6 GB of disk:
//
//	go run . [-run REGEXP] [-rounds N] [-scale F] [-dir DIR] [-cidr FILE]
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
	pattern = flag.String("run", "", "run only the rows that match this `regexp`")
	rounds  = flag.Int("rounds", 3, "how many times each contender runs")
	scale   = flag.Float64("scale", 1, "shrink the data by this factor, for a quick check")
	dir     = flag.String("dir", "", "where to put files (default: the temporary directory)")
	cidr    = flag.String("cidr", "", "a `file` of CIDR blocks to load (default: seeded ones)")
	child   = flag.String("child", "", "serve as this row's contender; for cdbench's own use")
	profile = flag.String("cpuprofile", "", "write a CPU profile of cdfile's library rounds to this `file`")
)

// A row is one piece of work, done by us and then by each peer.
type row struct {
	name  string
	ours  contender
	peers []peer
}

type peer struct {
	contender
	target float64 // the least that the peer's time over ours should be; 0 for none
}

func rows() []row { return slices.Concat(libraryRows(), commandRows(), otherRows()) }

func main() {
	log.SetFlags(0)
	if flag.Parse(); *child != "" {
		serve(*child)
	} else if err := runAll(); err != nil {
		log.Fatal("cdbench: ", err)
	}
}

func runAll() (err error) {
	selected, err := regexp.Compile(*pattern)
	if err != nil {
		return err
	}
	if *dir, err = os.MkdirTemp(*dir, "cdbench-"); err != nil {
		return err
	}
	defer os.RemoveAll(*dir)
	if err := buildPrograms(); err != nil {
		return err
	}
	fmt.Println(tableHeader)
	for _, r := range rows() {
		if selected.MatchString(r.name) {
			results, err := measure(r)
			if err != nil {
				return fmt.Errorf("%s: %w", r.name, err)
			}
			report(os.Stdout, r, results)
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
