PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: run test pytest lint format lock example

run: $(READY)
	$(BIN)/perennia run .

test: $(READY)
	$(MAKE) --jobs 2 lint pytest

pytest: $(READY)
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

# mypy takes the scripts apart from the package, since they are not modules of it.
lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --explicit-package-bases workflow/scripts
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/snakemake --lint

format: $(READY)
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .
	$(BIN)/snakefmt Snakefile workflow/rules

lock: $(READY)
	$(BIN)/python tools/pin.py

example: $(READY)
	$(BIN)/python -m perennia.example resources
	$(BIN)/python tools/config_reference.py > docs/config.md

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14) and "The pinned libraries need Python 3.11 to 3.13: try make PYTHON=python3.11" or 0)'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-deps --require-hashes -r requirements.lock
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@
