PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin
KERNELS := $(shell grep -rlE 'optimizer.compiled|numba' optimizer pipeline --include='*.py')

export DO_NOT_TRACK := 1
export PREFECT_SERVER_ANALYTICS_ENABLED := false

.PHONY: run test test-slow lint

run: .venv/installed .venv/compiled
	@$(BIN)/python -m flows.optimize_feed $(if $(FEED),"$(FEED)")

test: .venv/installed-dev .venv/compiled
	$(BIN)/pytest -m "not slow" --numprocesses logical --maxprocesses 4 --dist loadfile

test-slow: .venv/installed-dev .venv/compiled
	$(BIN)/pytest -m slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	@touch $@ .venv/installed

# numba's cache notices a change to a kernel's own file, but not to the kernels that it calls.
.venv/compiled: $(KERNELS) | $(BIN)/python
	@find optimizer pipeline -name '*.nb[ic]' -delete
	@touch $@
