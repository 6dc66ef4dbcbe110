name: CI

on:
  push:
    branches: [main]
    tags: ['v*']
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  # With every program that the tests use, no skip, each I/O path, and the sanitizers.
  everything:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    container:
      image: node:20-bookworm
      # Docker's default profile refuses io_uring.
      options: --init --security-opt seccomp=unconfined
    steps:
      - uses: actions/checkout@v5
      - uses: mamba-org/setup-micromamba@v2
      - run: bash .ci/run

  suite:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, windows-2025]
        node: [20, 22, 24, 26]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      # The tests compare the bytes of files.
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: ${{ matrix.node }}
          cache: npm
      - run: npm ci
      - if: runner.os != 'Windows'
        run: npm test && npm run test:package
      # Without the addon's own tests, and the package's, which start POSIX programs. The job "tarball" installs on Windows.
      - if: runner.os == 'Windows'
        shell: bash
        run: |
          npm test -- \
            --exclude 'test/engine/{addon,events,fairness,input,io-paths,shortcuts,usual-head}.test.ts'
        env:
          PICOVEB_ENGINE: node

  pack:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      # The oldest Node, so that its headers name nothing that a supported one lacks.
      - uses: actions/setup-node@v5
        with:
          node-version: 20
          cache: npm
      - uses: mamba-org/setup-micromamba@v2
      - run: |
          micromamba create -y -p "$RUNNER_TEMP/zig" -c conda-forge zig=0.15.2
          mkdir "$RUNNER_TEMP/bin"
          ln -s "$RUNNER_TEMP/zig/bin/zig" "$RUNNER_TEMP/bin/zig"
          echo "$RUNNER_TEMP/bin" >> "$GITHUB_PATH"
      - run: npm ci
      # Unlike "npm pack", this fails without zig.
      - run: npm run build:binaries
      - run: |
          mkdir release
          npm pack --pack-destination release
          cp test/package/serves.mjs release
      - uses: actions/upload-artifact@v4
        with:
          name: release
          path: release
          if-no-files-found: error

  # Each of the tarball's binaries serves on its own platform, and Windows without one.
  tarball:
    needs: pack
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
        node: [20, 26]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 10
    steps:
      - uses: actions/download-artifact@v5
        with:
          name: release
      - uses: actions/setup-node@v5
        with:
          node-version: ${{ matrix.node }}
      - shell: bash
        run: npm install ./picoveb-*.tgz && node serves.mjs
        env:
          PICOVEB_ENGINE: ${{ runner.os == 'Windows' && 'node' || 'native' }}

  alpine:
    needs: pack
    strategy:
      matrix:
        node: [20, 26]
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    container: node:${{ matrix.node }}-alpine
    steps:
      - uses: actions/download-artifact@v5
        with:
          name: release
      - run: apk add openssl && npm install ./picoveb-*.tgz && node serves.mjs
        env:
          PICOVEB_ENGINE: native

  release:
    if: github.ref_type == 'tag'
    needs: [everything, suite, tarball, alpine]
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0
      - uses: actions/download-artifact@v5
        with:
          name: release
      # The file is missing where the tag is not the package's version.
      - run: gh release create "$GITHUB_REF_NAME" "picoveb-${GITHUB_REF_NAME#v}.tgz" --draft --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}
      - run: |
          git config user.name 'github-actions[bot]'
          git config user.email '41898282+github-actions[bot]@users.noreply.github.com'
          node scripts/release-branch.js picoveb-*.tgz
          git push origin release
