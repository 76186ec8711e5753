PYTHON ?= python3
BIN := .venv/bin
# Wheels only: pip then takes an older release where the newest would need a compiler.
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --only-binary :all:
UNPINNED := echo "A pinned version has no wheel for this machine, so pip will choose."
LOWEST := .venv-lowest

.PHONY: run test test-lowest lint benchmarks pin

run: .venv/installed
	$(BIN)/rubella analyze seir-ir
	$(BIN)/rubella plan Indonesia
	$(BIN)/rubella reproduce

test: .venv/installed-dev
	$(BIN)/pytest -q -n 2

# The tests, with the lowest version of each dependency that pyproject.toml allows.
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/pip install --quiet --disable-pip-version-check uv
	$(LOWEST)/bin/uv pip compile --quiet --python $(LOWEST) --resolution lowest-direct \
		--only-binary :all: --extra sbml --extra dask --extra parquet pyproject.toml -o $(LOWEST)/pins.txt
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST) -r $(LOWEST)/pins.txt --group dev -e .
	$(LOWEST)/bin/pytest -q -n 2

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmarks: .venv/installed-dev
	$(BIN)/python benchmarks/peers.py
	$(BIN)/python benchmarks

# Needs uv.
pin:
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--extra sbml --extra dask --extra parquet --group dev pyproject.toml -o requirements-dev.txt

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml requirements-dev.txt | $(BIN)/python
	$(PIP) -c requirements-dev.txt -e . || { $(UNPINNED); $(PIP) -e .; }
	touch $@

.venv/installed-dev: pyproject.toml requirements-dev.txt | $(BIN)/python
	$(PIP) -r requirements-dev.txt -e . \
		|| { $(UNPINNED); $(PIP) "pip>=25.1" && $(PIP) -e ".[sbml,dask,parquet]" --group dev; }
	touch $@ .venv/installed
