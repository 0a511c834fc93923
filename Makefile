PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: run test test-slow test-browser test-cluster lint bench validation docs pin

run: $(READY)
	$(BIN)/predint run

test: $(READY)
	$(BIN)/pytest -q -n auto --maxprocesses 4

test-slow: $(READY)
	$(BIN)/pytest -q -m slow

test-browser: $(READY)
	$(BIN)/pytest -q -m browser

test-cluster: $(READY)
	tests/cluster/with_slurm.sh $(BIN)/pytest -q -m cluster

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(READY)
	$(BIN)/python -m tests.benchmarks.library
	$(BIN)/python -m tests.benchmarks.pipeline

validation: $(READY)
	$(BIN)/snakemake validation --workflow-profile workflow/profiles/default --cores all

docs: $(READY)
	$(BIN)/python -m predint_lib.config.reference

# Pins the newest releases that pyproject.toml allows.
pin:
	$(PYTHON) -m venv --clear .venv
	$(BIN)/pip install -q -e '.[dev,slurm]'
	$(BIN)/pip list --format=freeze --exclude-editable --exclude pip > requirements.txt

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q --disable-pip-version-check -r requirements.txt
	$(BIN)/pip install -q --disable-pip-version-check --no-deps -e .
	touch $@
