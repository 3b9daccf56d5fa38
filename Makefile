PYTHON ?= python3
BIN = .venv/bin
PYTEST = $(BIN)/python -m pytest --numprocesses auto --dist worksteal
SCANS = tests/documents/test_source.py tests/documents/scans
QUERIES = $$(sed -n '/^```sql/,/^```$$/{/^```/d;p;}' README.md)

.PHONY: demo test test-quick lint test-portable benchmarks

# The commands of the README, and the corpus of the manual.
demo: .venv/installed
	$(BIN)/gapsql find runs samples/ecoli536.fa --where "period = 3 AND length >= 12"
	$(BIN)/gapsql query :memory: "$(QUERIES)"
	$(BIN)/gapsql load demo.duckdb samples/ecoli536.fa --alpha 3

test: .venv/installed-dev
	$(PYTEST)

# For use while editing: the tests of the folders that have changed since the last commit, up to the first failure.
test-quick: .venv/installed-dev
	$(BIN)/python -m pytest --exitfirst --failed-first $$($(BIN)/python tests/changed.py)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The kernels without AVX, and with a bounds check on every access, vector loads included.
test-portable: .venv/installed-dev
	NUMBA_CPU_NAME=generic $(PYTEST) tests/engine tests/jit $(SCANS) tests/api/test_functions.py
	NUMBA_BOUNDSCHECK=1 $(PYTEST) tests/engine tests/jit $(SCANS) tests/api/test_functions.py tests/extension/test_sql.py

benchmarks: .venv/installed
	$(BIN)/python -m pip install --quiet --editable '.[benchmarks]'
	$(BIN)/python -m benchmarks $(SECTIONS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[report]'
	$(BIN)/python -m compileall -q gapsql
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	$(BIN)/python -m compileall -q gapsql
	touch $@ .venv/installed
