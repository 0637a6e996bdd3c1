# shellcheck shell=bash
# A throwaway copy of PostgreSQL with the extension built into it. PostgreSQL finds its libraries
# and extensions relative to its own executable, so the copy never sees or changes the original's.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
# shellcheck source=scripts/lib/output.sh
source "$root/scripts/lib/output.sh"
# shellcheck source=scripts/lib/packages.sh
source "$root/scripts/lib/packages.sh"
# shellcheck source=scripts/lib/python.sh
source "$root/scripts/lib/python.sh"

remove_workspace() {
  local pid_file
  while IFS= read -r pid_file; do
    "$root/scripts/lib/server" stop "${pid_file%/data/postmaster.pid}" || true
  done < <(find "$workspace" -path '*/data/postmaster.pid')
  rm -rf "$workspace"
}

# Sets $workspace, which is removed on exit, and $build, which is kept if the checkout is writable.
make_workspace() {
  workspace=$(mktemp -d "${TMPDIR:-/tmp}/cascade.XXXXXX")
  trap remove_workspace EXIT
  chmod 755 "$workspace"
  build=$root/build
  { mkdir -p "$build" 2>/dev/null && [[ -O $build ]]; } || build=$workspace/build

  # The caller's settings must not lead a client to some other server.
  local name
  for name in $(compgen -e PG); do
    [[ $name == PG_CONFIG ]] || unset "$name"
  done
}

# place_for_a_server NAME: in $build, unless we are root and the server, as nobody, could not read it.
place_for_a_server() {
  if ((EUID != 0)) ||
    setpriv --reuid=nobody --regid="$(id -g nobody)" --clear-groups test -x "$build"; then
    echo "$build/$1"
  else
    echo "$workspace/$1"
  fi
}

# Puts the copy's programs first on PATH.
copy_postgres() {
  local part directory parts=(bindir pkglibdir sharedir)
  # One that we fetched is ours to install into, and would not find its files if it were copied.
  if [[ -n ${PRIVATE_POSTGRES:-} ]]; then
    mkdir -p "$workspace/postgres${PRIVATE_POSTGRES%/*}"
    ln -s "$PRIVATE_POSTGRES" "$workspace/postgres$PRIVATE_POSTGRES"
    parts=()
  fi
  for part in "${parts[@]}"; do
    directory=$("$PG_CONFIG" "--$part")
    mkdir -p "$workspace/postgres$directory"
    tar -C "$directory" --exclude=bitcode --exclude=man --exclude='cascade_sample*' \
      --dereference --ignore-failed-read -cf - . | tar -C "$workspace/postgres$directory" -xf -
  done
  chmod -R a+rX "$workspace/postgres"
  PATH=$workspace/postgres$("$PG_CONFIG" --bindir):$PATH
}

# make_extension [MAKE ARGUMENT]...: runs the project's Makefile in a directory of its own for
# each server, compiler and EXTRA_CXXFLAGS. It joins the sources into a few files, which makes a
# first build twice as quick. JOIN_SOURCES=no builds as users do, and makes a rebuild quicker.
make_extension() {
  local compiler=${CXX:-g++} key joined=()
  key=$({ "$PG_CONFIG" && echo "$root ${EXTRA_CXXFLAGS:-} ${JOIN_SOURCES:-yes}"; } | cksum)
  objects=$build/extension-${compiler##*/}-${key%% *}
  mkdir -p "$objects"
  if [[ ${JOIN_SOURCES:-yes} == yes ]]; then
    # The fuzzer replaces the first of these, and the second has flags of its own.
    local apart=(src/pg/base/host src/pg/module/hooks) join=$root/scripts/lib/join-sources
    joined=("OBJS=functions.o plans.o core.o ${apart[*]/%/.o}")
    "$join" "$objects/functions.cpp" "$root"/src/pg/{base,types,aggregates,functions} \
      ! -path "*/${apart[0]}.cpp"
    "$join" "$objects/plans.cpp" "$root"/src/pg/{access,executor,planner,once}
    "$join" "$objects/core.cpp" "$root/src/core"
  fi
  make -C "$objects" -f "$root/Makefile" -j "$(getconf _NPROCESSORS_ONLN)" \
    PG_CONFIG="$PG_CONFIG" CXX="$compiler" "${joined[@]}" "$@"
}

# install_extension [MAKE ARGUMENT]...
install_extension() {
  copy_postgres
  with_progress "Building cascade_sample for $("$PG_CONFIG" --version)" \
    make_extension DESTDIR="$workspace/postgres" "$@" install
  chmod -R a+rX "$workspace/postgres"
}

# start_server [POSTGRES OPTION]...: starts one, and points libpq at it.
start_server() {
  "$root/scripts/lib/server" start "$workspace/server" "$@"
  export PGHOST=$workspace/server PGPORT=5432 PGUSER=postgres PGDATABASE=postgres
}
