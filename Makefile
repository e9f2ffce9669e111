PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench agreement docs constraints

demo: .venv/installed
	$(BIN)/cosim run madeira

test: .venv/installed
	$(BIN)/pytest -n auto --maxprocesses 4

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/installed
	$(BIN)/python -m benchmarks.speed

agreement: .venv/installed
	$(BIN)/python -m benchmarks.agreement

docs: .venv/installed
	$(BIN)/python -m scenarios.schema.reference > docs/scenario.md

# Pin what is installed now.
constraints:
	$(BIN)/pip freeze --exclude-editable > constraints.txt

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev]'
	touch $@
