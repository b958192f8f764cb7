name: Wheels

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  wheels:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, windows-2022]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - name: Build and test the wheels
        run: pipx run "cibuildwheel>=3,<4" examples/python --output-dir dist
      - name: Build the sdist
        if: matrix.os == 'ubuntu-24.04'
        run: pipx run build --sdist examples/python --outdir dist
      - uses: actions/upload-artifact@v4
        with:
          name: python-${{ matrix.os }}
          path: dist
