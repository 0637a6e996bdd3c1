# shellcheck shell=bash
# Finds what the scripts need, and on Debian or Ubuntu installs it.

missing_packages=()

# need PACKAGE COMMAND...: notes PACKAGE as missing unless COMMAND succeeds.
need() {
  "${@:2}" >/dev/null 2>&1 || missing_packages+=("$1")
}

need_command() { need "${2:-$1}" command -v "$1"; }

has_header() { "${CXX:-g++}" -x c++ -E - <<<"#include <$1>"; }

need_header() { need "$2" has_header "$1"; }

# Scripts that run side by side take turns.
apt_get() {
  local sudo=()
  ((EUID == 0)) || { sudo=(sudo) && sudo true; } # any password is asked for before the dots
  with_progress "apt-get $*" "${sudo[@]}" flock /var/lib/apt env DEBIAN_FRONTEND=noninteractive \
    apt-get -qy --no-install-recommends "$@" </dev/null
}

refresh_package_lists() { apt_get update || say "Could not refresh every package list."; }

install_missing() {
  ((${#missing_packages[@]} > 0)) || return 0
  local advice="Please install these packages, or your system's equivalents: ${missing_packages[*]}"
  command -v apt-get >/dev/null || die "$advice"
  refresh_package_lists
  apt_get install "${missing_packages[@]}" ||
    die "$advice"$'\n'"If a version is no longer to be had, upgrade PostgreSQL first."
  missing_packages=()
}

has_server() { [[ -x $("$1" --bindir)/initdb ]]; }

has_server_headers() { [[ -f $("$1" --includedir-server)/postgres.h && -f $("$1" --pgxs) ]]; }

# The newest major version that is installed, or else the distribution's own.
packaged_postgres_version() {
  compgen -G '/usr/lib/postgresql/*/bin/initdb' | cut -d/ -f5 | sort -n | tail -1 | grep . && return
  command -v apt-get >/dev/null || die "Please install PostgreSQL, with the server's headers."
  refresh_package_lists
  apt-cache depends postgresql | sed -n 's/.*Depends: postgresql-\([0-9]*\)$/\1/p'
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
    local version release
    version=$(packaged_postgres_version)
    PG_CONFIG=/usr/lib/postgresql/$version/bin/pg_config
    need "postgresql-$version" test -x "/usr/lib/postgresql/$version/bin/initdb"
    # The headers must be of the installed release, since upgrading a server would restart it.
    release=$(dpkg-query -Wf '${Version}' "postgresql-$version" 2>/dev/null || true)
    need "postgresql-server-dev-$version${release:+=$release}" has_server_headers "$PG_CONFIG"
  fi
  PG_CONFIG=$(realpath -ms "$(command -v "$PG_CONFIG" || echo "$PG_CONFIG")")
}
