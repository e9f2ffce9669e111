PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint wheel bench bench-opendss bench-reading bench-studies agreement docs constraints

demo: .venv/ready
	$(BIN)/cosim run madeira

test: .venv/ready
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

wheel:
	PYTHON=$(PYTHON) .ci/wheel

bench: .venv/ready
	$(BIN)/python -m benchmarks.speed

bench-opendss: .venv/ready
	$(BIN)/python -m benchmarks.three_phase

bench-reading: .venv/ready
	$(BIN)/python -m benchmarks.reading

bench-studies: .venv/ready
	$(BIN)/python -m benchmarks.studies

agreement: .venv/ready
	$(BIN)/python -m benchmarks.agreement

docs: .venv/ready
	$(BIN)/python -m scenarios.schema.reference > docs/scenario.md

# Pin what is installed now.
constraints:
	$(BIN)/pip freeze --exclude-editable > constraints.txt

# numba's cache does not notice a change to a kernel in another file.
.venv/ready: .venv/installed $(shell find agents grids -name '*.py')
	@find agents grids -name '*.nb[ic]' -delete
	@touch $@

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev]'
	touch $@
