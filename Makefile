# Needs only Python 3.11 or later. Everything is installed into .venv.
PYTHON ?= python3
BIN := .venv/bin

# The pinned versions have wheels for Pythons before this one. It and later ones get the newest
# versions that have wheels.
UNPINNED_FROM := (3, 15)
PINS = $(shell $(BIN)/python -c 'import sys; print("-c constraints.txt" * (sys.version_info < $(UNPINNED_FROM)))')
install = $(BIN)/python -m pip install --quiet --disable-pip-version-check --prefer-binary $(PINS) -e $(1) \
  || { echo "If a library has no wheel for this Python yet, run 'make clean' and then make with an older one, as in PYTHON=python3.13." >&2; exit 1; }

.PHONY: run test lint bench stacks clean

# At a terminal, the viewer starts the run from the browser, and has time to break things.
run: .venv/.run
	@if [ -t 0 ] && [ -t 1 ]; then viewer="--open --wait $(if $(ARGS),,--set duration_s=120)"; fi; \
	  $(BIN)/motefield run --dashboard 0 $$viewer $(ARGS)

# Tests of real processes mostly wait for the clock, so four at once suit even two cores.
# They start hundreds of interpreters, which should not each compile the source or start threads.
test: .venv/.test
	PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 4 --dist loadgroup $(ARGS)

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.test
	$(BIN)/python benchmarks/compare.py $(ARGS)

# OpenThread and raft-rs, as nodes. Motefield itself needs neither.
stacks:
	@for tool in cargo cmake c++ rustfmt; do command -v $$tool >/dev/null || \
	  { echo "The stacks need $$tool. docs/stacks.md says what to install." >&2; exit 1; }; done
	cd examples/stacks && cargo build --release

clean:
	rm -rf .venv examples/stacks/target

# Debian and Ubuntu ship Python without ensurepip. The system's pip can then fill the environment.
.venv/.made:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: try make PYTHON=python3.11")'
	@$(PYTHON) -m venv .venv >/dev/null 2>&1 \
	  || { $(PYTHON) -m venv --without-pip .venv && $(PYTHON) -m pip --python $(BIN)/python install --quiet pip; } \
	  || { echo "This Python has neither venv nor pip. On Debian or Ubuntu: apt install python3-venv" >&2; exit 1; }
	@touch $@

.venv/.run: .venv/.made pyproject.toml constraints.txt
	@echo "Installing Motefield into .venv"
	@$(call install,.)
	@touch $@

.venv/.test: .venv/.run
	@echo "Installing what the tests need"
	@$(call install,'.[test]')
	@touch $@

.venv/.lint: .venv/.test
	@echo "Installing the linters"
	@$(call install,'.[lint]')
	@touch $@
