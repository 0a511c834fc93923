PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
CONDA ?= micromamba
CONDA_ENV := $(CURDIR)/.venv/conda
LOWEST := .venv/lowest
LOWEST_TESTS := tests/first_release tests/second_release tests/reading tests/report tests/plotting tests/cli tests/pipeline/test_portable.py
TEST_TOOLS := hypothesis odfpy openpyxl pytest pytest-xdist xlwt

.PHONY: run test test-slow test-browser test-cluster test-lowest test-conda lint bench validation docs pin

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

# Installs the lowest release of each dependency that pyproject.toml allows, and runs the tests that lean on them most.
# SLURM's plugin is left out: it needs a later NumPy, and test-cluster runs its lowest release.
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	sed -n '/^dependencies/,/^slurm/{/^slurm/!p}' pyproject.toml | grep -oE '[a-z0-9-]+>=[0-9.]+' | sed 's/>=/==/' > $(LOWEST)/pins.txt
	$(LOWEST)/bin/pip install -q --disable-pip-version-check -r $(LOWEST)/pins.txt -e . $(TEST_TOOLS)
	$(LOWEST)/bin/pytest -q -n auto --maxprocesses 4 $(LOWEST_TESTS)

# Builds the shipped conda environment from conda-forge alone, and runs the example in it. With --no-index, pip can
# replace none of its libraries, so this fails where a bound shuts out conda-forge's build.
test-conda: $(READY)
	rm -rf $(CONDA_ENV) $(CONDA_ENV)-work
	$(CONDA) env create --quiet --yes --prefix $(CONDA_ENV) --file workflow/envs/predint.yaml
	$(BIN)/python -m build --wheel --outdir $(CONDA_ENV)-work . > /dev/null
	$(CONDA_ENV)/bin/pip install -q --no-index $(CONDA_ENV)-work/*.whl
	cd $(CONDA_ENV)-work && for command in init run export selftest; do $(CONDA_ENV)/bin/predint $$command || exit; done

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(READY)
	$(BIN)/python -m tests.benchmarks.library
	$(BIN)/python -m tests.benchmarks.pipeline
	$(BIN)/python -m tests.benchmarks.many_files
	$(BIN)/python -m tests.benchmarks.send
	$(BIN)/python -m tests.benchmarks.assess
	$(BIN)/python -m tests.benchmarks.documents
	$(BIN)/python -m tests.benchmarks.questions
	$(BIN)/python -m tests.benchmarks.release

validation: $(READY)
	$(BIN)/snakemake validation --workflow-profile workflow/profiles/default --cores all

docs: $(READY)
	$(BIN)/python -m predint_lib.config.reference

# Pins the newest releases that pyproject.toml allows. On Windows, SLURM's plugin would keep Snakemake from starting.
pin:
	$(PYTHON) -m venv --clear .venv
	$(BIN)/pip install -q -e '.[dev,slurm]'
	$(BIN)/pip list --format=freeze --exclude-editable --exclude pip \
		| sed '/plugin-slurm/s/$$/; sys_platform != "win32"/' > requirements.txt

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q --disable-pip-version-check -r requirements.txt
	$(BIN)/pip install -q --disable-pip-version-check --no-deps -e .
	touch $@
