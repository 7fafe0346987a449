PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
TOOLS := .venv/tools
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: reproduce quick test lint explore lab html benchmark benchmark-nearest results notebooks pins

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "pdba needs Python 3.11 or newer")'
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	touch $@

$(TOOLS): $(READY)
	$(INSTALL) '.[test]'
	touch $@

reproduce: $(READY)
	$(BIN)/pdba reproduce $(ARGS)

quick: $(READY)
	$(BIN)/pdba reproduce --quick

test: $(TOOLS)
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadscope $(ARGS)

lint: $(TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

explore: $(READY)
	$(BIN)/pdba explore

lab: $(READY)
	$(INSTALL) '.[peers]'
	$(BIN)/pdba lab

html: $(READY)
	$(BIN)/pdba export

benchmark: $(TOOLS)
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PYTHONPATH=tests $(BIN)/python benchmarks/speed.py $(ARGS)

benchmark-nearest: $(TOOLS)
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PYTHONPATH=tests $(BIN)/python benchmarks/nearest.py $(ARGS)

# For maintainers: these three change committed files.
results: $(TOOLS)
	$(BIN)/python tools/refresh.py results $(ARGS)

notebooks: $(TOOLS)
	$(BIN)/python tools/refresh.py notebooks $(ARGS)

pins:
	$(PYTHON) -m venv --clear .venv
	$(BIN)/python -m pip install --quiet --editable '.[test]'
	$(BIN)/python -m pip freeze --exclude-editable > constraints.txt
