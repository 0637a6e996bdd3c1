# shellcheck shell=bash
# Messages, and commands that show their output only if they fail.

say() { printf '%s\n' "$*" >&2; }

die() {
  say "$*"
  exit 1
}

# Runs a command, and shows its output only if it fails.
quietly() {
  local log status=0
  log=$(mktemp)
  "$@" >"$log" 2>&1 || status=$?
  ((status == 0)) || cat "$log" >&2
  rm -f "$log"
  return $status
}

# Prints a dot every two seconds, until its input ends.
show_dots() {
  until read -rt 2 || (($? < 128)); do printf . >&2; done
}

# with_progress MESSAGE COMMAND...: as quietly, but shows that it is still at work.
with_progress() {
  local status=0 start=$SECONDS
  printf '%s ' "$1" >&2
  quietly "${@:2}" 8> >(show_dots) || status=$?
  say " $((SECONDS - start)) s"
  return $status
}
