PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test test-long lint bench

demo: $(VENV)/.product
	$(BIN)/lpf demo

test: MARK = not long
test-long: MARK = long

# The tests start many processes, and where Python may not write bytecode each would compile the source.
test test-long: $(VENV)/.development
	$(BIN)/python -m compileall -q lpforecast flows tasks warehouse lpf_core
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder -m "$(MARK)"

lint: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.development
	$(BIN)/python -m tests.benchmarks $(ONLY)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "lpf needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --constraint constraints.txt --editable '.[dashboard]'
	touch $@

# The old DuckDB, in a folder of its own, shows that the warehouse opens in the drivers of other dashboards.
$(VENV)/.development: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --constraint constraints.txt --editable '.[dev]'
	$(INSTALL) --upgrade --only-binary :all: --target $(VENV)/duckdb-1.1 duckdb==1.1.3 \
		|| echo "DuckDB 1.1 has no build for this Python, so its test will be skipped."
	touch $@
