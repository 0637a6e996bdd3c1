name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    # The formatters and linters differ between releases, so the distribution is fixed.
    container: debian:12
    strategy:
      fail-fast: false
      matrix:
        script: [.ci/run, scripts/matrix, scripts/packages]
    steps:
      - run: apt-get update && apt-get install -y git ca-certificates curl bzip2
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # scripts/packages upgrades the first release
      # For the other versions of PostgreSQL.
      - uses: mamba-org/setup-micromamba@v2
        with:
          micromamba-binary-path: /usr/local/bin/micromamba
          init-shell: none
      - run: git config --global --add safe.directory '*'
      - run: ${{ matrix.script }}
