PYTHON ?= python3
BIN := .venv/bin
# Tests and benchmarks start hundreds of processes, which should not each compile the source.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint wheel-test bench
.PRECIOUS: .venv/installed-%

.venv/installed: pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

# Most modules of the extras are never imported, so they are not compiled ahead.
.venv/installed-%: .venv/installed
	$(BIN)/pip install --quiet --no-compile --editable '.[$*]'
	touch $@

demo: .venv/installed
	PATH="$(CURDIR)/$(BIN):$$PATH" ARBOREAL_DB=demo.db sh examples/demo.sh

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses 4 --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-test:
	PYTHON=$(PYTHON) sh .ci/wheel

bench: .venv/installed-bench
	$(BIN)/python -m benchmarks $(BENCH)
