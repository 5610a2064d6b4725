# Every target does its own set-up. PYTHON must be 3.11 or later.
PYTHON ?= $(firstword $(foreach name,python3 python3.15 python3.14 python3.13 python3.12 python3.11,\
	$(shell $(name) -c 'import sys; sys.version_info >= (3, 11) and print("$(name)")' 2>/dev/null)))
VENV ?= .venv
BIN := $(VENV)/bin
HOST ?= 127.0.0.1
PORT ?= 8000
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile
# The pinned versions have wheels up to Python 3.14. A later one takes the newest that have any.
PINS = $(shell $(BIN)/python -c 'import sys; sys.version_info < (3, 15) and print("--constraint constraints.txt")')
PIP = $(BIN)/python -m pip install --quiet --disable-pip-version-check --prefer-binary $(PINS)
export TRANCHERY_PEERS_PYTHON ?= $(CURDIR)/.venv-peers/bin/python

.PHONY: install serve test validate lint bench stress check-image snapshot stored-database constraints

install: $(VENV)/.installed

serve: install
	$(BIN)/tranchery serve --host $(HOST) --port $(PORT)

test: $(VENV)/.developed
	$(PYTEST) -m "not validation"

# The papers' tables, the search for false errors, and other slow checks.
validate: $(VENV)/.developed
	$(PYTEST) -m validation

lint: $(VENV)/.developed
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# SUITES="service curves" runs only those.
bench: $(VENV)/.developed $(TRANCHERY_PEERS_PYTHON)
	$(BIN)/python -m benchmarks $(SUITES)

# SIZE=0.1 is a tenth of the load. CHECKS="crashes limits" runs only those.
stress: $(VENV)/.developed
	$(BIN)/python -m benchmarks.stress --size $(or $(SIZE),1) $(CHECKS)

# Build the Dockerfile and price in it, with Docker or else buildah. BASE names another base image.
check-image:
	bash .ci/check-image

# Record today's routes, fields, public names, flags, settings and example answers, which later versions must keep.
snapshot: $(VENV)/.developed
	$(BIN)/python -m tests.compatibility.record openapi surface answers

# Record a database of today's format, which later versions must open and replay.
stored-database: $(VENV)/.developed
	$(BIN)/python -m tests.compatibility.record database

# Pin what is installed.
constraints: $(VENV)/.developed
	$(BIN)/python -m pip freeze --exclude-editable > constraints.txt

$(BIN)/python:
	$(if $(PYTHON),,$(error Python 3.11 or later is needed; name it with PYTHON=))
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable .
	touch $@

$(VENV)/.developed: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable ".[dev]"
	touch $@ $(VENV)/.installed

# FinancePy holds numba and numpy back, so the peers get an environment of their own.
$(CURDIR)/.venv-peers/bin/python:
	$(PYTHON) -m venv .venv-peers
	$@ -m pip install --quiet --disable-pip-version-check financepy==1.1.2 QuantLib==1.44 || { rm -r .venv-peers; exit 1; }
