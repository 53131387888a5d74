as_root() { if ((EUID == 0)); then "$@"; else sudo "$@"; fi; }

# need COMMAND:PACKAGE... installs the Debian packages whose command is missing.
need() {
  local pair missing=()
  for pair; do
    command -v "${pair%:*}" >/dev/null || missing+=("${pair#*:}")
  done
  ((${#missing[@]})) || return 0
  as_root apt-get update -qq
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}
