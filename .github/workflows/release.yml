# A tag such as v1.2.0 builds and tests a wheel for each system and Python, and drafts a release with them.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

env:
  # The same in every wheel, since some installers read one wheel's requirements for all.
  NUMBA: 0.68.1
  LLVMLITE: 0.50.0
  PYTHON: python

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, ubuntu-24.04-arm, macos-latest, windows-latest]
        python: ["3.11", "3.12", "3.13", "3.14"]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: The tag must be the package's version
        if: github.ref_type == 'tag'
        run: grep -F "__version__ = \"${GITHUB_REF_NAME#v}\"" sparselp/__init__.py
      - run: sh packaging/build "numba==$NUMBA" "llvmlite==$LLVMLITE"
      - name: Solve from the wheel, in another environment
        run: |
          python -m pip install dist/*.whl
          sparselp solve examples/production.lp --vertex 2>errors || { cat errors; exit 1; }
          if grep compiling errors; then exit 1; fi
      - run: sh packaging/test dist/*.whl -q --numprocesses=auto --dist=loadfile
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.system }}-${{ matrix.python }}
          path: dist/*.whl
      - if: matrix.system == 'ubuntu-latest' && matrix.python == '3.11'
        uses: actions/upload-artifact@v4
        with:
          name: source
          path: dist/*.tar.gz

  draft:
    if: github.ref_type == 'tag'
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          path: dist
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" dist/* --draft --verify-tag --repo "$GITHUB_REPOSITORY"
        env:
          GH_TOKEN: ${{ github.token }}
