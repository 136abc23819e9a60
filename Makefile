PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test test-quick lint bench pins

# Without stored bytecode, each of the many processes would compile the source again.
unexport PYTHONDONTWRITEBYTECODE

demo: $(VENV)/.installed
	$(BIN)/pumplab demo $(ARGS)

# Three processes, because one of them is often waiting for a server or the clock.
test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest --numprocesses 3 --dist worksteal $(ARGS)

test-quick: $(VENV)/.installed-dev
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal -m "not slow" $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.installed-dev
	$(BIN)/python -m tests.benchmark $(ARGS)

pins: $(VENV)/.installed-dev
	{ echo "# The tested versions; make pins writes them. Install with: pip install --constraint constraints.txt ."; \
	  $(BIN)/python -m pip list --format freeze --exclude pumplab --exclude pip; } > constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "pumplab needs Python 3.11 to 3.14." or None)'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing pumplab into $(VENV). The first time takes a few minutes."
	$(PIP) --editable .
	touch $@

# Most installed modules are never imported, and compiling them all takes minutes.
$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing pumplab and its test tools into $(VENV). The first time takes a few minutes."
	$(PIP) --no-compile --editable '.[dev]'
	touch $@ $(VENV)/.installed
