# shellcheck shell=bash disable=SC2154  # workspace.sh sets root, build, workspace and objects
# The test suites, and one count of their results.

passed=0 failed=0 skipped=0

# run_suite PASSED FAILED SKIPPED COMMAND...: counts the lines of output that match each pattern.
# A runner that fails without naming a test, or that passes none, counts as one failure.
run_suite() {
  local log=$workspace/suite.log status=0 passes failures
  "${@:4}" 2>&1 | tee "$log" || status=$?
  passes=$(grep -Ec "$1" "$log" || true)
  failures=$(grep -Ec "$2" "$log" || true)
  if ((failures == 0 && (status != 0 || passes == 0))); then
    failures=1
  fi
  passed=$((passed + passes))
  failed=$((failed + failures))
  skipped=$((skipped + $(grep -Ec "$3" "$log" || true)))
}

need_test_libraries() {
  need_header gtest/gtest.h libgtest-dev
  need_header rapidcheck.h librapidcheck-dev
  need_python
}

build_and_run_core_tests() {
  local compiler=${CXX:-g++} emulator key
  read -ra emulator <<<"${CORE_EMULATOR:-}"
  key=$(cksum <<<"${CORE_FLAGS:-}")
  local directory=$build/core-tests-${compiler##*/}-${key%% *}
  mkdir -p "$directory"
  with_progress "Building the core's tests" \
    make -C "$directory" -f "$root/test/core/Makefile" -j "$(getconf _NPROCESSORS_ONLN)" &&
    RC_PARAMS="seed=1 max_success=200" "${emulator[@]}" "$directory/core_tests"
}

# run_core_tests [COMMAND]...: by default it builds and runs them.
run_core_tests() {
  run_suite '^\[ +OK \]' '^\[ +FAILED +\].* ms\)$' '^\[ +SKIPPED \].* ms\)$' \
    "${@:-build_and_run_core_tests}"
}

# These two run them beside the other suites, which leave a processor idle now and then.
start_core_tests() {
  set -m # in a process group of its own, which an early exit can end
  build_and_run_core_tests >"$workspace/core.log" 2>&1 </dev/null &
  core_job=$!
  set +m
  trap '[[ -z $core_job ]] || kill -- "-$core_job" 2>/dev/null || true; remove_workspace' EXIT
}

finish_core_tests() {
  local outcome=true
  wait "$core_job" || outcome=false
  core_job=
  run_core_tests show_core_log "$outcome"
}

show_core_log() { cat "$workspace/core.log" && "$1"; }

# run_regress_tests [MAKE ARGUMENT]...: against the server that start_server started.
run_regress_tests() {
  local failed_before=$failed
  run_suite '\.\.\. ok |^ok [0-9]' '\.\.\. FAILED|^not ok [0-9]' '\.\.\. skipped' \
    make_extension -s "$@" installcheck
  if ((failed > failed_before)); then
    cat "$objects/regression.diffs" || true
  fi
}

use_test_python() { use_python "$build/python-test" "$root/test/requirements.txt"; }

# run_server_tests [PYTEST ARGUMENT]...
run_server_tests() {
  mkdir -p "$workspace/tests"
  chmod 755 "$workspace/tests"
  CASCADE_WORKSPACE=$workspace/tests PG_CONFIG=$PG_CONFIG PYTHONPYCACHEPREFIX=$build/bytecode \
    run_suite '::.* PASSED|\] PASSED ' '::.* (FAILED|ERROR)|\] (FAILED|ERROR) ' \
    '::.* SKIPPED|\] SKIPPED ' pytest_in_two_parts "$@"
}

# The tests that watch the clock run after the rest, and alone. Status 5 means that none was chosen.
pytest_in_two_parts() {
  local status=0 pytest=(pytest -v -rs --color=no -p no:cacheprovider --rootdir "$root")
  # Tests often wait, for locks or for servers. The folders' own order leaves short ones for last.
  "${pytest[@]}" -m 'not alone' -n 3 --dist loadfile --no-loadscope-reorder "$root/test/server" \
    "$@" || (($? == 5)) || status=1
  "${pytest[@]}" -m alone "$root/test/server" "$@" || (($? == 5)) || status=1
  return $status
}

report_totals() {
  ((skipped == 0)) || echo "$skipped skipped, for the reasons shown above"
  echo "$passed passed, $failed failed"
  ((failed == 0))
}
