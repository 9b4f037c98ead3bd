# The linters and the tests. .ci/run checks more, but needs a throwaway Debian machine.
name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  lint:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Install the pinned requirements
        run: |
          # shellcheck source=/dev/null
          source envs/activate.sh requirements-dev.txt
          echo "$VIRTUAL_ENV/bin" >>"$GITHUB_PATH"
      - run: ruff check .
      - run: ruff format --check .
      - run: mypy
      - run: snakefmt --check Snakefile workflow
      - run: snakemake --lint
      - run: shellcheck --shell=bash ./*.sh envs/*.sh .ci/*
      - run: mkdocs build --strict

  test:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      # The tests that need R, Chromium or LaTeX are skipped where the runner lacks them.
      - run: ./test.sh
