//go:build unix

package main

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func needTool(t *testing.T, name string) {
	if _, err := exec.LookPath(name); err != nil {
		t.Skip(name, " is not installed")
	}
}

func (s shell) write(name, contents string) {
	must(s.T, os.WriteFile(filepath.Join(s.dir, name), []byte(contents), 0o666))
}

func TestBlocksAgreeWithIprange(t *testing.T) {
	needTool(t, "iprange")
	ranges := "0.0.0.0-0.0.1.7\n255.255.255.1-255.255.255.255\n"
	for range 300 {
		first := rand.N(1 << 19)
		last := first + rand.N(1<<rand.N(12))
		ranges += fmt.Sprintf("10.%d.%d.%d-10.%d.%d.%d\n", first>>16, first>>8&255, first&255, last>>16, last>>8&255, last&255)
	}
	s := newShell(t)
	s.write("ranges", ranges)
	s.want("cdfile insert s.cd --create ipv4 <ranges; cdfile list s.cd --cidr >ours; iprange ranges | cmp - ours", "")
}

func TestFilterAgreesWithGrepcidr(t *testing.T) {
	needTool(t, "grepcidr")
	// The addresses are close together, so that about half of them lie in some block.
	address := func() netip.Addr {
		if rand.N(5) < 3 {
			return netip.AddrFrom4([4]byte{10, byte(rand.N(4)), byte(rand.N(256)), byte(rand.N(256))})
		}
		return netip.MustParseAddr(fmt.Sprintf("2001:db8:%x:%x::%x:%x", rand.N(4), rand.N(1<<16), rand.N(3), rand.N(1<<16)))
	}
	var blocks, log strings.Builder
	for range 500 {
		start := address()
		block, err := start.Prefix(min(start.BitLen(), 64) - rand.N(13))
		must(t, err)
		fmt.Fprintln(&blocks, block)
	}
	for range 5000 {
		fmt.Fprintf(&log, "%s - - [10/Oct/2025:13:55:36 +0000] \"GET /\" 00:11:22:33:44:55 via %s\n", address(), address())
	}
	s := newShell(t)
	s.write("blocks", blocks.String())
	s.write("log", log.String())
	s.want(`cdfile insert s.cd --create ip --from blocks
		cdfile filter s.cd --column 1 log >ours; grepcidr -x -f blocks log | cmp - ours
		cdfile filter s.cd --anywhere log >ours; grepcidr -f blocks log | cmp - ours
		cdfile list s.cd --cidr >listed; grepcidr -f listed log | cmp - ours`, "")
}

// Each shell gets keys that end in a tab, and must complete the line.
func TestCompletionInRealShells(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	for name, start := range map[string][2]string{
		"bash": {"bash --norc --noprofile -i", "source <(cdfile completion bash)"},
		"zsh":  {"zsh -f -i", "autoload -U compinit; compinit -u -D; source <(cdfile completion zsh)"},
		"fish": {"fish --no-config --private -i", "set fish_autosuggestion_enabled 0; cdfile completion fish | source"},
	} {
		t.Run(name, func(t *testing.T) {
			needTool(t, name)
			s := newShell(t)
			s.write("visitors.cd", "")
			s.write("setup", start[1]+"\n"+map[bool]string{
				false: `cdfile() { echo "$@" >>typed; }`,
				true:  "function cdfile; echo $argv >>typed; end",
			}[name == "fish"])
			cmd := s.command("HOME=$PWD TERM=dumb exec " + start[0])
			terminal := s.startOnTerminal(cmd)
			keys, want := "source ./setup\n", ""
			for typed, completed := range map[string]string{
				"interse":                  "intersect",
				"filter visi":              "filter visitors.cd",
				"filter x --anyw":          "filter x --anywhere",
				"insert x --rep":           "insert x --replace",
				"check x --rep":            "check x --repair",
				"export x --format red":    "export x --format redis",
				"export x --format=red":    "export x --format=redis",
				"insert x --from visi":     "insert x --from visitors.cd",
				"uniq x --create ui":       "uniq x --create uint64",
				"completion z":             "completion zsh",
				"help compac":              "help compact",
				"list x --wait 1s --unord": "list x --wait 1s --unordered",
			} {
				keys, want = keys+"cdfile "+typed+"\t\n", want+completed+"\n"
			}
			_, err := terminal.WriteString(keys + "exit\n")
			must(t, err)
			defer time.AfterFunc(30*time.Second, func() { _ = cmd.Process.Kill() }).Stop()
			screen := finalScreen(cmd, terminal)
			if got, _ := os.ReadFile(filepath.Join(s.dir, "typed")); string(got) != want {
				t.Errorf("got:\n%swant:\n%sthe screen ends in %q", got, want, screen[max(len(screen)-500, 0):])
			}
		})
	}
}

func TestManPage(t *testing.T) {
	needTool(t, "groff")
	s := newShell(t)
	s.want("cdfile --man | groff -man -ww -Tascii -rLL=200n -P-cbou >page", "")
	page, err := os.ReadFile(filepath.Join(s.dir, "page"))
	must(t, err)
	for _, cmd := range allCommands() {
		wanted := []string{cmd.usage(), cmd.example}
		for _, f := range cmd.describeFlags() {
			wanted = append(wanted, f.spelling())
		}
		for _, text := range wanted {
			if !strings.Contains(string(page), text) {
				t.Errorf("the page lacks %q", text)
			}
		}
	}
}
