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
      - run: apt-get update && apt-get install -y git ca-certificates
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory '*'
      - run: ${{ matrix.script }}
