PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
export PYTHONUTF8 := 1

.PHONY: run today quick test lint docs manual

run: $(READY)
	$(BIN)/snakemake --cores 8 all

today: $(READY)
	$(BIN)/snakemake --cores 8 all --configfile config/today.yaml

quick: $(READY)
	$(BIN)/snakemake --cores 8 all --configfile config/quick.yaml

test: $(READY)
	$(BIN)/pytest -n 2

lint: manual
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/snakefmt --check Snakefile rules
	$(BIN)/snakemake --lint
	$(BIN)/python scripts/build_config_reference.py --check

docs: $(READY)
	$(BIN)/python scripts/build_config_reference.py

manual: $(READY)
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/mkdocs build

# Snakemake copies this file alone, so it cannot refer to requirements.txt.
envs/environment.yaml: envs/requirements.txt
	{ sed '/- pip:/q' $@; sed -n 's/^[A-Za-z].*/      - &/p' $<; } >$@.new
	mv $@.new $@

$(READY): envs/requirements.txt pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "firmcap needs Python 3.11 or later: make PYTHON=python3.11")'
	test -d .venv || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r envs/requirements.txt
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps -e .
	$(BIN)/python -m compileall -q model
	touch $@
