PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo check test lint docs bench

demo: $(VENV)/.core
	$(BIN)/gpu-infoclust demo -o demo-out

# BLAS threads that spin would starve the other processes.
test: $(VENV)/.tools
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4

check: lint
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q --numprocesses auto --maxprocesses 4 -m "not slow"

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.tools
	$(BIN)/mkdocs build --strict

# DATA names the folder of real data, and ONLY picks benchmarks as pytest's -k does. MORE is
# for --prove and --genomes.
bench: $(VENV)/.tools
	$(BIN)/pytest bench --benchmark-quiet $(if $(DATA),--data $(DATA)) $(if $(ONLY),-k "$(ONLY)") $(MORE)

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.tools: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[docs,lint,test]"
	touch $@ $(VENV)/.core
