# shellcheck shell=bash
# Finding, and on Debian or Ubuntu installing, what the scripts need.

say() { printf '%s\n' "$*" >&2; }

die() {
  say "$*"
  exit 1
}

as_root() {
  if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

can_install() {
  command -v apt-get >/dev/null && { ((EUID == 0)) || command -v sudo >/dev/null; }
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

# Scripts that run side by side take turns.
apt_get() {
  as_root true # any password is asked for before the dots
  with_progress "$1" as_root flock /var/lib/apt env DEBIAN_FRONTEND=noninteractive \
    apt-get -q "${@:2}" </dev/null
}

refresh_package_lists() {
  if [[ -z ${package_lists_are_fresh:-} ]]; then
    apt_get "Reading apt's package lists" update || say "Could not refresh every package list."
    package_lists_are_fresh=yes
  fi
}

missing_packages=()

# need PACKAGE COMMAND...: notes PACKAGE as missing unless COMMAND succeeds.
need() {
  "${@:2}" >/dev/null 2>&1 || missing_packages+=("$1")
}

need_command() { need "${2:-$1}" command -v "$1"; }

has_header() { "${CXX:-g++}" -x c++ -E - <<<"#include <$1>"; }

need_header() { need "$2" has_header "$1"; }

# The newest headers would bring the newest server with them, so ask for the installed server's.
with_matching_version() {
  local installed
  if [[ $1 == postgresql-server-dev-[0-9]* ]] &&
    installed=$(dpkg-query -W -f '${Version}' "${1/server-dev-/}" 2>/dev/null) &&
    [[ $(apt-cache madison "$1") == *" $installed |"* ]]; then
    echo "$1=$installed"
  else
    echo "$1"
  fi
}

# Upgrading a server restarts its clusters, so that takes the user's consent.
confirm_server_upgrades() {
  local upgrades answer=${CASCADE_UPGRADE_SERVER:-}
  upgrades=$(LC_ALL=C apt-get -s --no-install-recommends install "$@" 2>/dev/null |
    sed -nE 's/^Inst (postgresql-[0-9]+) \[([^]]*)\] \(([^ ]*).*/\1 from \2 to \3/p' || true)
  [[ -n $upgrades ]] || return 0
  say "That will upgrade $upgrades, and restart its clusters:" \
    "apt has no headers for the installed version."
  if [[ -z $answer && -t 0 ]]; then
    read -rp "Go on? [y/N] " answer
  fi
  [[ $answer == [Yy]* ]] || die "Nothing was changed. To allow it, set CASCADE_UPGRADE_SERVER=yes."
}

install_missing() {
  ((${#missing_packages[@]} > 0)) || return 0
  can_install || die "Please install these packages, or your system's equivalents:" \
    "${missing_packages[*]}"
  refresh_package_lists
  local package packages=()
  for package in "${missing_packages[@]}"; do
    packages+=("$(with_matching_version "$package")")
  done
  say "To be installed with apt-get: ${packages[*]}"
  confirm_server_upgrades "${packages[@]}"
  apt_get Installing -y --no-install-recommends install "${packages[@]}"
  missing_packages=()
}

has_server() { [[ -x $("$1" --bindir)/initdb ]]; }

has_server_headers() { [[ -f $("$1" --includedir-server)/postgres.h && -f $("$1" --pgxs) ]]; }

# The newest major version that is installed, or else the distribution's own.
packaged_postgres_version() {
  local installed
  installed=$(compgen -G '/usr/lib/postgresql/*/bin/initdb' | cut -d/ -f5 | sort -n | tail -1)
  if [[ -n $installed ]]; then
    echo "$installed"
  elif can_install; then
    say "PostgreSQL is not installed; asking apt-get which version to install."
    refresh_package_lists
    apt-cache depends postgresql | sed -n 's/.*Depends: postgresql-\([0-9]*\)$/\1/p'
  else
    echo VERSION
  fi
}

# Sets PG_CONFIG, unless the caller has, and notes what building the extension lacks.
need_build_tools() {
  need_command make
  need_command "${CXX:-g++}" g++
  need_command gcc
  need_header boost/multiprecision/cpp_int.hpp libboost-dev
  if [[ -n ${PG_CONFIG:-} ]]; then
    { has_server "$PG_CONFIG" && has_server_headers "$PG_CONFIG"; } ||
      die "PG_CONFIG ($PG_CONFIG) must belong to a PostgreSQL with its server and headers."
  elif { has_server pg_config && has_server_headers pg_config; } 2>/dev/null; then
    PG_CONFIG=pg_config
  else
    local version
    version=$(packaged_postgres_version)
    PG_CONFIG=/usr/lib/postgresql/$version/bin/pg_config
    need "postgresql-$version" test -x "/usr/lib/postgresql/$version/bin/initdb"
    need "postgresql-server-dev-$version" has_server_headers "$PG_CONFIG"
  fi
  PG_CONFIG=$(realpath -ms "$(command -v "$PG_CONFIG" || echo "$PG_CONFIG")")
}

need_python() { need python3-venv system_python -c 'import venv, ensurepip'; }

# The distribution's Python is the one that python3-venv completes.
system_python() {
  if [[ -x /usr/bin/python3 ]]; then /usr/bin/python3 "$@"; else python3 "$@"; fi
}

# use_python DIRECTORY REQUIREMENTS: puts a virtual environment with those packages on PATH.
use_python() {
  mkdir -p "$1"
  (
    flock 9 2>/dev/null || true
    install_python_packages "$@"
  ) 9>"$1/lock"
  PATH=$1/bin:$PATH
}

install_python_packages() {
  local environment=$1 requirements=$2
  cmp -s "$requirements" "$environment/requirements.txt" && return
  say "To be installed into $environment: $(grep -v '^[#-]' "$requirements" | xargs)"
  system_python -m venv "$environment"
  with_progress Installing "$environment/bin/pip" install --disable-pip-version-check --no-compile \
    -r "$requirements"
  cp "$requirements" "$environment/requirements.txt"
}
