package main

import (
	"fmt"
	"strings"
)

func completion(c *call) error {
	switch c.path {
	case "bash":
		return c.println(bashCompletion(c.commands()))
	case "zsh":
		return c.println(zshCompletion(c.commands()))
	case "fish":
		return c.println(fishCompletion(c.commands()))
	}
	return fmt.Errorf("%q is not a shell with completion; expected bash, zsh or fish", c.path)
}

func (f flagDescription) takesFiles() bool { return f.value == "PATH" || f.value == "PATTERN" }

// words returns what a flag's value can be completed to, unless it takes files.
func (f flagDescription) words() string {
	switch {
	case f.value == "FORMAT":
		return "roaring roaring64 redis"
	case f.value == "UNIVERSE":
		return "ip ipv4 uint64 text"
	case f.name == "column":
		return "all"
	}
	return ""
}

func (f flagDescription) spellings() []string {
	if f.short != "" {
		return []string{"--" + f.name, "-" + f.short}
	}
	return []string{"--" + f.name}
}

// operandWords returns the choices for a command's argument, or nothing for files.
func (cmd *command) operandWords() string {
	if !strings.Contains(cmd.arguments, "|") {
		return ""
	}
	return strings.ReplaceAll(cmd.arguments, "|", " ")
}

func commandNames(table []*command) string {
	var names []string
	for _, cmd := range table {
		names = append(names, cmd.name)
	}
	return strings.Join(names, " ")
}

// shellQuote suits all three shells, for text without a backslash.
func shellQuote(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }

// bashCompletion leaves file names to bash, which offers them if nothing else is.
func bashCompletion(table []*command) string {
	var cases strings.Builder
	for _, cmd := range table {
		flags := []string{"--help"}
		fmt.Fprintf(&cases, "    %s)\n      words=%s\n      case $previous in\n", cmd.name, shellQuote(cmd.operandWords()))
		for _, f := range cmd.describeFlags() {
			flags = append(flags, "--"+f.name)
			if f.value != "" && !f.takesFiles() {
				fmt.Fprintf(&cases, "        %s) words=%s files= ;;\n", strings.Join(f.spellings(), "|"), shellQuote(f.words()))
			}
		}
		fmt.Fprintf(&cases, "      esac\n      flags=%s ;;\n", shellQuote(strings.Join(flags, " ")))
	}
	return `_cdfile() {
  local current=$2 previous=$3 words= flags='--help --version' files=yes
  # Bash makes three words of --flag=value.
  [[ $previous == = ]] && previous=${COMP_WORDS[COMP_CWORD-2]}
  if ((COMP_CWORD == 1)) || [[ ${COMP_WORDS[1]} == help ]]; then
    words=` + shellQuote(commandNames(table)) + `
  else
    case ${COMP_WORDS[1]} in
` + cases.String() + `    esac
  fi
  [[ $current == -* ]] && words=$flags
  [[ $words || ! $files ]] && compopt +o default 2>/dev/null
  COMPREPLY=($(compgen -W "$words" -- "$current"))
}
complete -o default -F _cdfile cdfile`
}

// zshCompletion works both sourced and as the file _cdfile in $fpath.
func zshCompletion(table []*command) string {
	escape := strings.NewReplacer("[", `\[`, "]", `\]`).Replace
	action := func(words string) string {
		if words == "" {
			return "_files"
		}
		return "(" + words + ")"
	}
	var commands, cases strings.Builder
	for _, cmd := range table {
		fmt.Fprintf(&commands, "    %s\n", shellQuote(cmd.name+":"+cmd.summary))
		fmt.Fprintf(&cases, "    %s) _arguments -S '--help[show the flags and an example]' \\\n", cmd.name)
		for _, f := range cmd.describeFlags() {
			spec := "[" + escape(f.usage) + "]"
			if f.takesFiles() || f.words() != "" {
				spec = "=" + spec + ":" + f.value + ":" + action(f.words())
			} else if f.value != "" {
				spec = "=" + spec + ":" + f.value + ": "
			}
			for _, spelling := range f.spellings() {
				fmt.Fprintf(&cases, "      %s \\\n", shellQuote("*"+spelling+spec))
			}
		}
		fmt.Fprintf(&cases, "      %s ;;\n", shellQuote("*:argument:"+action(cmd.operandWords())))
	}
	return `#compdef cdfile
_cdfile() {
  local -a verbs=(
` + commands.String() + `  )
  if ((CURRENT == 2)) || [[ $words[2] == help ]]; then
    _describe command verbs
    return
  fi
  shift words
  ((CURRENT--))
  case $words[1] in
` + cases.String() + `  esac
}
if [[ $funcstack[1] == _cdfile ]]; then _cdfile "$@"; else compdef _cdfile cdfile; fi`
}

func fishCompletion(table []*command) string {
	lines := []string{
		"function __cdfile_is\n  set -l words (commandline -opc)\n  contains -- \"$words[2]\" $argv\nend",
		"complete -c cdfile -l help -d 'show the flags and an example'",
	}
	for _, cmd := range table {
		lines = append(lines, fmt.Sprintf(`complete -c cdfile -n '__cdfile_is "" help' -f -a %s -d %s`, cmd.name, shellQuote(cmd.summary)))
		within := "complete -c cdfile -n '__cdfile_is " + cmd.name + "'"
		if words := cmd.operandWords(); words != "" {
			lines = append(lines, within+" -f -a "+shellQuote(words))
		}
		for _, f := range cmd.describeFlags() {
			line := within + " -l " + f.name + " -d " + shellQuote(f.usage)
			if f.short != "" {
				line += " -s " + f.short
			}
			if f.takesFiles() {
				line += " -r"
			} else if f.value != "" {
				line += " -x -a " + shellQuote(f.words())
			}
			lines = append(lines, line)
		}
	}
	return strings.Join(lines, "\n")
}
