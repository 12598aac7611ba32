# The README's test command, on the three systems. This workflow has not been run.
name: test

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: python3 scripts/test.py
        env:
          # Under CI a skipped test fails, and those that need JACK or LV2 are skipped off Linux.
          CI: ${{ runner.os == 'Linux' && 'true' || '' }}
