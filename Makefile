PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: kept-index demo test test-spark lint notebooks bench

demo: $(VENV)/installed
	@$(BIN)/cnsearch demo

test: $(VENV)/installed-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --quiet

test-spark: $(VENV)/installed-spark
	$(BIN)/pytest --quiet tests/spark

lint: $(VENV)/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# The second run shows that changing one line is enough for another database.
notebooks: $(VENV)/installed-dev
	$(BIN)/python notebooks/execute.py
	$(BIN)/python notebooks/execute.py --demo

bench: $(VENV)/installed-dev
	$(BIN)/python -m benchmarks --publish $(PARTS)

kept-index: $(VENV)/installed-dev
	$(BIN)/python -m tests.support.kept_index

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@ $(VENV)/installed

$(VENV)/installed-spark: $(VENV)/installed-dev
	$(BIN)/pip install --quiet --editable '.[dev,spark]'
	@touch $@
