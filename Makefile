# PyBullet has wheels for Python 3.11; on a later one, pip compiles it.
PYTHON ?= $(shell command -v python3.11 >/dev/null && python3.11 -c '' 2>/dev/null && echo python3.11 || echo python3)
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: demo docs test pytest gate lint wheel lowest system-libraries

demo: .venv/base
	$(BIN)/caltwin demo

# The checks that use one core run in pairs. The quick ones go first, so that they fail early.
test: .venv/all system-libraries
	$(MAKE) --jobs 2 lint docs
	$(MAKE) pytest
	$(MAKE) --jobs 2 wheel lowest gate

pytest: .venv/all
	$(BIN)/pytest --numprocesses auto --dist worksteal

gate: .venv/all
	$(BIN)/caltwin check

lint: .venv/all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, in build/site. A broken link or a faulty docstring fails the build.
docs: .venv/docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

wheel: .venv/all
	bash .ci/check-install

lowest: .venv/all
	bash .ci/check-install --lowest

system-libraries:
	@bash .ci/system-libraries

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/base: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable ".[twin]"
	@touch $@

.venv/docs: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable ".[docs]"
	@touch $@

.venv/all: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable ".[rl,cloud,hardware,bags,cluster,search,dev,docs]"
	@touch $@ .venv/base .venv/docs
