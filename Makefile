PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: run test lint benchmarks pin

run: .venv/installed
	$(BIN)/rubella analyze seir-ir
	$(BIN)/rubella plan Indonesia
	$(BIN)/rubella reproduce

test: .venv/installed-dev
	$(BIN)/pytest -q -n 2

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmarks: .venv/installed-dev
	$(PIP) -e ".[benchmarks]"
	$(BIN)/python benchmarks

# Needs uv.
pin:
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--extra sbml --extra dask --extra parquet --group dev pyproject.toml -o requirements-dev.txt

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml requirements-dev.txt | $(BIN)/python
	$(PIP) -c requirements-dev.txt -e .
	touch $@

.venv/installed-dev: pyproject.toml requirements-dev.txt | $(BIN)/python
	$(PIP) -r requirements-dev.txt -e .
	touch $@ .venv/installed
