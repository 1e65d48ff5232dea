# Every target sets up what it needs in $(VENV).

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CPP := ncdigraphs/kernels/cpp
BENCHMARKS ?= corpora counting crossing install labels parsing training validity

.PHONY: counts verify ontology test lint bench pictures installed dev kernels clean

counts: installed
	@$(BIN)/ncfst table $(ARGS)

verify: installed
	@$(BIN)/ncfst verify

ontology: installed
	@$(BIN)/ncfst ontology
	@mkdir -p build
	$(BIN)/ncfst ontology -o build/ontology.svg

test: dev
	$(BIN)/pytest -n auto --dist worksteal $(ARGS)

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/clang-format --dry-run --Werror $(CPP)/*.cpp $(CPP)/*.hpp
	$(BIN)/clang-tidy --quiet $(CPP)/*.cpp -- -std=c++17 -fno-exceptions -fno-rtti

bench: dev
	@status=0; for name in $(BENCHMARKS); do $(BIN)/python -m scripts.benchmarks.$$name || status=1; done; exit $$status

# The pictures in the README and the docs.
pictures: installed
	$(BIN)/ncfst ontology -o docs/ontology.svg
	$(BIN)/ncfst draw examples/owls.conllu --layer enhanced --sentence owls-2 --family multitree --latent -o docs/diagram.svg

installed: $(VENV)/installed
	@$(BIN)/python scripts/building/build_kernels.py

dev: $(VENV)/installed-dev
	@$(BIN)/python scripts/building/build_kernels.py

# Compiles what an edit of the C++ has made stale. ARGS=avx2 builds that instruction set alone.
kernels: | $(BIN)/python
	@$(BIN)/python scripts/building/build_kernels.py $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("ncfst needs Python 3.11 or later: make PYTHON=python3.11")'
	@echo "Setting up $(VENV)" >&2
	@$(PYTHON) -m venv --clear $(VENV) || { rm -f $@; exit 1; }

$(VENV)/installed: pyproject.toml | $(BIN)/python
	@$(BIN)/python scripts/building/check_prerequisites.py
	@$(BIN)/python -m pip install --quiet --editable . >&2
	@touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/python
	@$(BIN)/python scripts/building/check_prerequisites.py
	@$(BIN)/python -m pip install --quiet --editable '.[dev]' >&2
	@touch $@ $(VENV)/installed

$(VENV)/installed-lint: $(VENV)/installed-dev
	@$(BIN)/python -m pip install --quiet --editable '.[lint]' >&2
	@touch $@

clean:
	rm -rf $(VENV) build dist ncdigraphs/kernels/lib
