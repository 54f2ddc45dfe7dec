PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin

export DO_NOT_TRACK := 1
export PREFECT_SERVER_ANALYTICS_ENABLED := false
# uv leaves bytecode to the first import. Were it not kept, every process would compile the libraries again.
unexport PYTHONDONTWRITEBYTECODE

# uv is several times as fast as pip. It does not read pip's settings, so it is handed pip's index, if there is one.
PIP := $(BIN)/python -m pip
PIP_INDEX = $$($(PIP) config list | sed -n "s/^[^=]*\.index-url='\(.*\)'/\1/p" | head -n 1)
define install
@echo "Installing Syncbus and its libraries into .venv"
@(seconds=0; while sleep 1 && kill -0 $$$$ 2>/dev/null; do \
  [ $$(((seconds += 1) % 8)) = 0 ] && echo "Still installing, $$seconds s"; done) & \
trap "kill $$!" EXIT; index=$(PIP_INDEX); \
{ $(PIP) install --quiet uv && \
  env $${index:+"UV_DEFAULT_INDEX=$$index"} $(BIN)/uv pip install --quiet --python $(BIN)/python --editable "$(1)"; } || \
{ echo "uv could not install them. Trying pip, which takes a few minutes"; $(PIP) install --editable "$(1)"; }
endef

.PHONY: run test test-slow lint

run: .venv/installed
	@echo "Starting Syncbus"
	@$(BIN)/python -m flows.make_run $(if $(FEED),"$(FEED)")

test: .venv/installed-dev
	$(BIN)/pytest -m "not slow" --numprocesses logical --maxprocesses 4 --dist loadgroup --no-loadscope-reorder

# One process more than a small machine has cores, since these tests often wait for a server.
test-slow: .venv/installed-dev
	$(BIN)/pytest -m slow --numprocesses 3 --dist loadgroup --no-loadscope-reorder

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	@echo "Making a Python environment in .venv"
	@$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(call install,.)
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(call install,.[dev])
	@touch $@ .venv/installed
