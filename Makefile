PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
PAPER := $(BIN)/snakemake -s workflow/paper.smk --cores $(CORES)

.PHONY: run test test-slurm lint docs paper paper-quick pins

run: .venv/installed
	$(BIN)/lrdpg run --configfile config.yaml

test: .venv/installed-dev
	$(BIN)/python -m pytest -n auto --dist worksteal

# Needs root and SLURM's daemons; see docs/reference/architecture.md.
test-slurm: .venv/installed-dev
	$(BIN)/python -m pytest -m slurm tests/workflow/test_slurm.py

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

docs: .venv/installed-dev
	$(BIN)/mkdocs build --strict

# Give POLBLOGS=path/to/polblogs.gml on the command line for the last panel of Figure 4.
paper: .venv/installed
	$(PAPER) $(if $(POLBLOGS),--config "polblogs=$$POLBLOGS")

paper-quick: .venv/installed
	$(PAPER) --config preset=quick $(if $(POLBLOGS),"polblogs=$$POLBLOGS")

# Rewrites the pinned requirements from pyproject.toml. Needs uv.
PIN := uv pip compile pyproject.toml --quiet --python-version 3.11 --no-header --no-annotate
pins:
	$(PIN) -o envs/requirements.txt
	$(PIN) --extra dev -c envs/requirements.txt -o envs/requirements-dev.txt

# Every job is a new process, so bytecode is compiled even where Python is told not to write it.
.venv/installed: envs/requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "lrdpg needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --compile -r envs/requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	$(BIN)/python -m compileall -q lrdpg
	@touch $@

.venv/installed-dev: .venv/installed envs/requirements-dev.txt
	$(BIN)/python -m pip install --quiet --compile -r envs/requirements-dev.txt
	@touch $@
