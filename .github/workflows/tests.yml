name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  lint:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: astral-sh/setup-uv@v6
      - run: uv run ruff check .
      - run: uv run ruff format --check .
      - run: uv run lint-imports
      - run: uv run mypy
      - run: uv run sphinx-build -W --keep-going -q -c docs . site

  tests:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, shell: sh }
          - { os: macos-latest, shell: sh }
          - { os: windows-latest, shell: powershell } # 5.1, which comes with Windows
    runs-on: ${{ matrix.os }}
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v4
      - uses: astral-sh/setup-uv@v6
      - run: uv sync
      - name: Follow the tutorial, in a folder with a space and an accent
        run: uv run python tests/tutorial.py "$FOLDER" --shell ${{ matrix.shell }}
        shell: bash
        env:
          FOLDER: ${{ runner.temp }}/Zoë Ng
      - run: uv run pytest
        if: ${{ !cancelled() }}
