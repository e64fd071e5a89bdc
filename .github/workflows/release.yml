# Builds and tests a wheel for each platform, and the sdist. A tag such as v0.1.0 also attaches
# them to a draft release. Nothing is published to a package index.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  wheel:
    name: Wheel on ${{ matrix.os }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: rustup toolchain install stable --profile minimal && rustup default stable
      - run: python -m pip install "maturin>=1.9.4,<2" uv
      - name: Build the manylinux wheel and the sdist
        if: runner.os == 'Linux'
        run: make wheel
      - name: Build the wheel
        if: runner.os != 'Linux'
        run: maturin build --release --out dist
      - name: Install the emulator of older processors
        if: runner.os == 'Linux' && runner.arch == 'X64'
        run: sudo apt-get update && sudo apt-get install -y --no-install-recommends qemu-user
      - run: python .ci/check_wheel.py dist
      - name: Test the kernels and the C library
        run: cargo test --quiet --workspace --exclude eegtime-python
      - name: Test the wheel
        run: |
          uv pip install --system --group test dist/eegtime-*.whl
          python -m pytest -n 3 --dist worksteal
        env:
          # The tests read their own files as UTF-8. Those of other code pages set their own.
          PYTHONUTF8: "1"
          OMP_NUM_THREADS: "1"
          OPENBLAS_NUM_THREADS: "1"
      - name: The tag must be the version
        if: github.ref_type == 'tag'
        run: ls dist/eegtime-"${GITHUB_REF_NAME#v}"-*.whl
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.os }}
          path: dist/*.whl
          if-no-files-found: error
      - uses: actions/upload-artifact@v4
        if: matrix.os == 'ubuntu-24.04'
        with:
          name: sdist
          path: dist/*.tar.gz
          if-no-files-found: error

  release:
    if: github.ref_type == 'tag'
    needs: wheel
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          path: dist
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" dist/* --draft --verify-tag --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
