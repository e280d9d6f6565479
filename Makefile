# make run         build results/aro6/summary.csv on the built-in data
# make all         every scenario, the figures and the report
# make test        the quick tests
# make test-long   the longer tests, which CI runs after them
# make test-all    both, and those that CI leaves out
# make test-slurm  the test on a real one-node SLURM (see docs/how-to/cluster.md)
# make docs        the manual, as site/index.html
# make check       style and types
# make pins        resolve envs/ again from pyproject.toml, keeping the pins that still fit (needs uv)

PYTHON ?= python3
JOBS ?= 4
UV ?= uv
BIN := .venv/bin
READY := .venv/.installed
PYTEST := $(BIN)/python -m pytest -n 2 --dist loadfile --no-loadscope-reorder
WHEELS := If a package failed to build: the pins are for Python 3.11 to 3.13, on Linux or a Mac with Apple silicon. \
	On Linux on Arm, pymetis is compiled, which needs C and C++ compilers and the headers of Python. \
	For another Python, delete .venv and run make PYTHON=python3.13. See docs/how-to/install.md.

.PHONY: run all test test-long test-all test-slurm docs check venv pins

run: $(READY)
	$(BIN)/snakemake -j$(JOBS) results/aro6/summary.csv

all: $(READY)
	$(BIN)/snakemake -j$(JOBS)

test: $(READY)
	$(PYTEST) -m "not long and not slow"

test-long: $(READY)
	$(PYTEST) -m "long and not slow"

test-all: $(READY)
	$(PYTEST) --slow

test-slurm: $(READY)
	tests/workflow/with-slurm $(BIN)/python -m pytest tests/workflow/test_slurm.py

docs: $(READY)
	NO_MKDOCS_2_WARNING=1 $(BIN)/python -m mkdocs build --strict

check: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -m mypy

venv: $(READY)

$(READY): envs/requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 to 3.13 is needed: make PYTHON=python3.13")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile --no-deps -r envs/requirements.txt || { echo '$(WHEELS)' >&2; exit 1; }
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@

pins:
	$(UV) pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file envs/requirements.txt
	sed -i.old '/^      - /d' envs/environment.yaml && rm envs/environment.yaml.old
	sed 's/^/      - /' envs/requirements.txt >> envs/environment.yaml
