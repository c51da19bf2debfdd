PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test check tables

run: .venv/ready
	$(BIN)/uce compare bank-of-england

# Where bytecode is not cached, every Ray actor would compile the sources anew.
test: .venv/ready
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest

check: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

tables: .venv/ready
	$(BIN)/python -m tests.combinations

.venv/ready: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed. Name one: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
