# shellcheck shell=bash
# Other versions of PostgreSQL, from conda-forge, which has their headers, PGXS and contrib.

need_prebuilt_postgres() {
  command -v micromamba >/dev/null ||
    die "This needs micromamba on PATH, to fetch other versions of PostgreSQL from conda-forge." \
      "Install it as https://mamba.readthedocs.io describes."
}

# These builds name a compiler of their own, and flags that only it takes.
use_our_compiler() {
  local flags="-O2 -g -fno-strict-aliasing -fwrapv"
  sed -i -E -e 's/^CC = .*/CC = gcc/; s/^CXX = .*/CXX = g++/' \
    -e "s#^(C|CXX)FLAGS = .*#\1FLAGS = $flags#; s/^CPPFLAGS = .*/CPPFLAGS = -D_GNU_SOURCE/" \
    -e 's/^LDFLAGS = .*/LDFLAGS =/' "$1/lib/pgxs/src/Makefile.global"
  echo '#include <locale.h>' >"$1/include/server/xlocale.h"
}

# use_prebuilt_postgres MAJOR-VERSION: sets PG_CONFIG.
use_prebuilt_postgres() {
  local prefix
  prefix=$(place_for_a_server "postgresql-$1")
  if [[ ! -f $prefix/include/server/xlocale.h ]]; then
    say "Fetching PostgreSQL $1 from conda-forge"
    rm -rf "$prefix"
    quietly micromamba create -y -p "$prefix" --override-channels -c conda-forge "postgresql=$1"
    use_our_compiler "$prefix"
  fi
  export PG_CONFIG=$prefix/bin/pg_config PRIVATE_POSTGRES=$prefix
}
