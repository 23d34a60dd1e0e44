PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest --dist worksteal
# Tests and benchmarks start hundreds of processes, which should not each compile the source.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo quick test lint docs wheel-test bench
.PRECIOUS: .venv/installed-%

.venv/pyvenv.cfg:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed")'
	$(PYTHON) -m venv .venv

# Most modules of our dependencies are never imported, so they are not compiled ahead.
.venv/installed-%: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/pip install --quiet --no-compile --editable '.[$*]'
	touch $@

demo: .venv/installed-plot
	PATH="$(CURDIR)/$(BIN):$$PATH" ARBOREAL_DB=demo.db sh examples/demo.sh

quick: lint
	$(PYTEST) --numprocesses auto --maxprocesses 4 tests/unit

# These tests often wait for other processes, so even two cores have room for four of them.
test: .venv/installed-dev
	$(BIN)/python tests/support/postgres_programs.py
	$(PYTEST) --numprocesses 4

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-dev
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs build/site
	@echo "The manual is at build/site/index.html"

wheel-test:
	PYTHON=$(PYTHON) sh .ci/wheel

bench: .venv/installed-bench
	$(BIN)/python -m benchmarks $(BENCH)
