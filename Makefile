PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test test-quick lint bench pins compiled

demo: $(VENV)/.installed
	$(BIN)/pumplab demo $(ARGS)

# Three processes, because one of them is often waiting for a server or the clock.
test: compiled
	$(BIN)/python -m pytest --numprocesses 3 --dist worksteal $(ARGS)

test-quick: compiled
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal -m "not slow" $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: compiled
	$(BIN)/python -m tests.benchmark $(ARGS)

pins: $(VENV)/.installed-dev
	{ echo "# The tested versions; make pins writes them. Install with: pip install --constraint constraints.txt ."; \
	  $(BIN)/python -m pip list --format freeze --exclude pumplab --exclude pip; } > constraints.txt

# Where Python may not write bytecode, each of the many processes would compile the source again.
compiled: $(VENV)/.installed-dev
	$(BIN)/python -m compileall -q dashboard expectations pipelines pumplab transforms warehouse

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "pumplab needs Python 3.11 to 3.14." or None)'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing pumplab into $(VENV). The first time takes a few minutes."
	$(PIP) --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing pumplab and its test tools into $(VENV). The first time takes a few minutes."
	$(PIP) --editable '.[dev]'
	touch $@ $(VENV)/.installed
