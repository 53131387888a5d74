package mmapcd

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"path"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
)

// syncHelpers are the pager's functions that only pass on a caller's sync.
var syncHelpers = []string{"sync", "setDurableState"}

// syncSites reads the source of the pager for the lines that ask for a sync.
func syncSites(t *testing.T) (sites []string) {
	names, err := filepath.Glob("internal/pager/*.go")
	must(t, err)
	positions := token.NewFileSet()
	for _, name := range slices.DeleteFunc(names, func(name string) bool { return strings.HasSuffix(name, "_test.go") }) {
		file, err := parser.ParseFile(positions, name, nil, parser.SkipObjectResolution)
		must(t, err)
		ast.Inspect(file, func(node ast.Node) bool {
			switch node := node.(type) {
			case *ast.FuncDecl:
				return !slices.Contains(syncHelpers, node.Name.Name)
			case *ast.SelectorExpr:
				if node.Sel.Name == "Sync" || slices.Contains(syncHelpers, node.Sel.Name) {
					sites = append(sites, fmt.Sprintf("%s:%d", filepath.Base(name), positions.Position(node.Pos()).Line))
				}
			}
			return true
		})
	}
	return sites
}

// syncSite names the line of the pager that asked for the sync under way.
func syncSite() string {
	var callers [16]uintptr
	frames := runtime.CallersFrames(callers[:runtime.Callers(2, callers[:])])
	for {
		frame, more := frames.Next()
		helper := slices.Contains(syncHelpers, strings.TrimPrefix(path.Ext(frame.Function), "."))
		if strings.Contains(frame.Function, "/pager.") && !helper || !more {
			return fmt.Sprintf("%s:%d", path.Base(frame.File), frame.Line)
		}
	}
}

// TestEverySyncIsNeeded drops each of the pager's syncs in turn, and requires one
// of a few scenarios to notice. So it also shows that the crash tests can fail.
func TestEverySyncIsNeeded(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	t.Parallel()
	some := strided(1, 30_000, 6)
	inserting, deleting := editing(some, nil, nil, nil), editing(nil, some[1:], nil, nil)
	scenarios := []func(*crashTest){func(c *crashTest) { c.failSyncWithoutAJournal(false) }}
	for _, w := range append([]workload{
		{options: pages(99), plans: []plan{inserting, deleting, compacting}},
		{options: pages(1), plans: []plan{inserting}},
		{options: pages(1), plans: []plan{editing(nil, nil, some, nil)}, failsSync: func(n int) bool { return n == 8 }},
	}, resizingWorkloads(Packed())[:2]...) {
		scenarios = append(scenarios, func(c *crashTest) { c.run(w) })
	}

	reaching := map[string][]int{}
	for n, scenario := range scenarios {
		c := newCrashTest(0)
		c.skipSync = func() bool {
			if site := syncSite(); !slices.Contains(reaching[site], n) {
				reaching[site] = append(reaching[site], n)
			}
			return false
		}
		scenario(c)
		must(t, c.failure)
	}
	sites := syncSites(t)
	equal(t, "places that the scenarios sync in", len(reaching), len(sites))
	for _, site := range sites {
		c := newCrashTest(1)
		c.skipSync = func() bool { return syncSite() == site }
		// The first scenarios are the quickest. One of three that reach a site must do.
		for round := 0; round < 200 && c.failure == nil; round++ {
			for _, n := range reaching[site][:min(len(reaching[site]), 3)] {
				scenarios[n](c)
			}
		}
		if c.failure == nil {
			t.Errorf("nothing is lost without the sync at %s", site)
		}
		t.Logf("without the sync at %s, after %d states: %v", site, c.states, c.failure)
	}
}
