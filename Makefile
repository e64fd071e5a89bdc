# Each target does its own set-up. It needs Python 3.11 or later and Rust.

VENV := .venv
# On Windows, run make from a POSIX shell such as Git Bash.
ifeq ($(OS),Windows_NT)
PYTHON ?= python
BIN := $(VENV)/Scripts
EXE := .exe
SEPARATOR := ;
else
PYTHON ?= python3
BIN := $(VENV)/bin
SEPARATOR := :
endif
FLOORS := target/floors-venv
MATURIN := $(BIN)/maturin$(EXE)
# Cargo runs its own jobs, and would warn of make's.
CARGO := MAKEFLAGS= MFLAGS= cargo
export VIRTUAL_ENV := $(CURDIR)/$(VENV)
export PYO3_PYTHON := $(CURDIR)/$(BIN)/python$(EXE)
export PATH := $(CURDIR)/$(BIN)$(SEPARATOR)$(PATH)

# Zig links against glibc 2.17, so the wheel also suits systems older than the one that built it.
ifeq ($(shell uname -s),Linux)
PORTABLE := --zig --compatibility manylinux2014
endif

.PHONY: demo test test-rust test-python test-arm test-wheel test-floors docs figures bench build wheel clean

demo: build
	$(BIN)/eegtime demo

# The two halves run side by side, as each has stretches that keep only one processor busy.
test: $(VENV)/test.stamp
	$(MAKE) -j2 test-rust test-python

test-rust: $(MATURIN)
	cargo fmt --check
	$(CARGO) test --quiet --workspace --exclude eegtime-python
	$(CARGO) clippy --quiet --profile test --workspace --all-targets -- -D warnings
	RUSTDOCFLAGS=-Dwarnings $(CARGO) doc --quiet --profile test -p eegtime-core --no-deps

test-python: build $(VENV)/test.stamp
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/sphinx-build -q -W --keep-going docs target/site
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 3 --dist worksteal

test-arm:
	MAKEFLAGS= MFLAGS= .ci/test_arm

# Every check, on the wheel in place of a development build, so the extension is compiled once.
# It has its own environment, and leaves the editable install in .venv as it is.
test-wheel:
	$(MAKE) test VENV=target/wheel-venv FROM_WHEEL=1

# The Python tests, with the lowest version that pyproject.toml allows of everything that users install.
test-floors: wheel
	$(BIN)/uv venv --quiet --clear --python $(PYTHON) $(FLOORS)
	$(BIN)/python .ci/floors.py > $(FLOORS)/floors.txt
	$(BIN)/uv pip install --quiet --python $(FLOORS) -r $(FLOORS)/floors.txt --group checks dist/eegtime-*.whl
	OMP_NUM_THREADS=1 $(FLOORS)/$(notdir $(BIN))/pytest -n 3 --dist worksteal -W ignore::DeprecationWarning

# The manual as a site, in target/site. A link that leads nowhere is an error.
docs: build $(VENV)/docs.stamp
	$(BIN)/sphinx-build -q -E -W --keep-going docs target/site

# Redraws the figures of the worked studies, from the recordings in ../shared/data.
figures: build $(VENV)/test.stamp
	EEGTIME_WRITE_FIGURES=1 $(BIN)/pytest -q tests/test_docs.py -k studies

# The default table, which goes into docs/performance.md. ONLY=hjorth runs every benchmark whose
# name has that word, and ONLY=test runs them all. Everything is first compiled to bytecode, as pip
# would have done, so that no command's time includes that.
bench: build $(VENV)/bench.stamp
	-$(BIN)/python -m compileall -qq -j 0 python $(VENV)
	$(if $(ONLY),$(BIN)/pytest benches -q -k "$(ONLY)",$(BIN)/python -m benches.table)

ifdef FROM_WHEEL
build: wheel
	$(BIN)/python .ci/check_wheel.py dist
	$(BIN)/uv pip install --quiet --reinstall-package eegtime dist/eegtime-*.whl
else
build: $(MATURIN)
	$(MATURIN) develop --release --uv --quiet
endif

# The wheel is built from the sdist, which shows that the sdist is complete.
wheel: $(MATURIN)
	$(if $(PORTABLE),$(BIN)/uv pip install --quiet "maturin[zig]")
	rm -f dist/eegtime-*
	$(MATURIN) build --release --sdist --out dist $(PORTABLE)

$(MATURIN):
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check "maturin>=1.9.4,<2" uv

$(VENV)/%.stamp: pyproject.toml | $(MATURIN)
	$(BIN)/uv pip install --quiet --group $*
	touch $@

clean:
	rm -rf .venv target dist eegtime-demo python/eegtime/_native*.so
