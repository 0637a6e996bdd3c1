# shellcheck shell=bash
# Virtual environments for the tests, the linters and the benchmark.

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
