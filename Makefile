# Each target sets up what it needs, in environments inside this folder.
PYTHON ?= python3
BIN := .venv/bin

SOURCES := core/src workbench/src $(wildcard plugins/*/*/src)
DEFAULT_SET := $(shell cat default-set.txt)
EXTRAS := $(filter-out $(DEFAULT_SET) %firedrake,$(wildcard plugins/*/*))
BUILD_INPUTS := default-set.txt $(addsuffix /pyproject.toml,$(DEFAULT_SET)) $(shell find plugins -name '*.[ch]' -not -path '*/build/*')
empty :=
SOURCE_PATH := $(subst $(empty) $(empty),:,$(SOURCES))

.PHONY: demo test lint firedrake test-firedrake bench dist reference

demo: .venv/installed
	$(BIN)/nudgepf run sks-demo

test: lint
	OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

lint: .venv/test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	MYPYPATH=$(SOURCE_PATH) $(BIN)/mypy $(SOURCES)
	PYTHONPATH=$(SOURCE_PATH) $(BIN)/python scripts/check-imports.py

firedrake:
	scripts/setup-firedrake

test-firedrake: firedrake
	OMP_NUM_THREADS=1 .venv-firedrake/bin/pytest tests/with_firedrake

bench: .venv/test-tools .venv-particles/installed .venv-dapper/installed firedrake
	$(BIN)/python -m benchmarks

dist: .venv/test-tools
	$(BIN)/python scripts/build-dist

reference: .venv/installed
	$(BIN)/python scripts/write-reference.py

$(BIN)/python:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --upgrade 'pip>=25.1'

# One copy of setuptools serves every build: an isolated one for each takes far longer.
.venv/installed: $(BUILD_INPUTS) | $(BIN)/python
	@echo "Installing nudgepf into .venv and compiling its solver; this takes a minute or two."
	@$(BIN)/python -m pip install --quiet 'setuptools>=77'
	@$(BIN)/python -m pip install --quiet --no-build-isolation $(addprefix --editable ./,$(DEFAULT_SET))
	@touch $@

.venv/test-tools: pyproject.toml $(addsuffix /pyproject.toml,$(EXTRAS)) | .venv/installed
	$(BIN)/python -m pip install --quiet --group test $(addprefix --editable ./,$(EXTRAS))
	@touch $@

# The rival in one benchmark, kept apart since it holds NumPy back.
.venv-particles/installed:
	$(PYTHON) -m venv .venv-particles
	.venv-particles/bin/python -m pip install --quiet particles
	@touch $@

# The rival in the letkf benchmark, kept apart since it pins many packages.
.venv-dapper/installed:
	$(PYTHON) -m venv .venv-dapper
	.venv-dapper/bin/python -m pip install --quiet 'dapper==1.7.1'
	@touch $@
