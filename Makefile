# Needs only Python 3.11 or later. Everything else is fetched on first use, into .venv/ and .tools/.
PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
SCRIPT := PYTHONPATH=. $(BIN)/python
export ONDAC_TOOLS ?= $(CURDIR)/.tools

.PHONY: run test lint format artifacts bench constraints

run: $(INSTALLED)
	@$(BIN)/ondac-tui

test: lint
	$(SCRIPT) .ci/artifacts.py --check
	$(BIN)/pytest -n 2 --dist worksteal

lint: $(INSTALLED)
	$(BIN)/ruff check . .ci
	$(BIN)/ruff format --check . .ci
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(SCRIPT) .ci/solidity_style.py

format: $(INSTALLED)
	$(BIN)/ruff format . .ci
	$(SCRIPT) .ci/solidity_style.py --format

artifacts: $(INSTALLED)
	$(SCRIPT) .ci/artifacts.py

# One of them: make bench BENCHMARKS=benchmarks/gas.py
BENCHMARKS ?= $(shell grep -l '^if __name__ == "__main__"' benchmarks/*.py)
bench: $(INSTALLED)
	@set -e; for script in $(BENCHMARKS); do echo "== $$script"; $(SCRIPT) $$script; done

constraints: $(INSTALLED)
	$(BIN)/pip freeze --exclude-editable > .ci/constraints.txt

$(INSTALLED): pyproject.toml .ci/constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Needs Python 3.11 or later: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --disable-pip-version-check --constraint .ci/constraints.txt --editable '.[dev]'
	@touch $@
