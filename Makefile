PYTHON ?= python3
VENV ?= .venv
PROGRAMS ?= 100000
BIN := $(VENV)/bin
READY := $(VENV)/.ready

ifeq ($(shell command -v uv),)
CREATE := $(PYTHON) -m venv
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
else
CREATE := uv venv --quiet --python $(PYTHON)
INSTALL := uv pip install --quiet --python $(BIN)/python --compile-bytecode --constraint constraints.txt
endif

.PHONY: figures test validate seeds soak fuzz lint docs bench setup

figures: $(READY)
	$(BIN)/snakemake --cores all

# One process more than two cores, as the tests of clusters mostly wait.
# Bytecode is written first, since hundreds of processes may not be allowed to keep theirs.
test: $(READY)
	$(BIN)/python -m compileall -q ecosweep
	$(BIN)/pytest --numprocesses 3 --dist worksteal $(PYTEST_ARGS)

validate: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m validation $(VALIDATE_ARGS)

seeds: $(READY)
	$(BIN)/pytest --numprocesses 2 -m seeds tests/papers

soak: $(READY)
	$(BIN)/pytest --numprocesses 4 -m soak tests/build

fuzz: $(READY)
	PYTHONPATH=tests $(BIN)/python -m support.fuzzing $(PROGRAMS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(READY)
	$(BIN)/python -c 'from ecosweep.build.catalogue import manual_page; print(manual_page(), end="")' > docs/models.md

bench: $(READY)
	$(INSTALL) --only-binary heyoka --editable '.[bench]'
	$(BIN)/python -m benchmarks $(ROWS)

setup: $(READY)

$(READY): pyproject.toml constraints.txt
	test -x $(BIN)/python || $(CREATE) $(VENV)
	$(INSTALL) --editable '.[dev]'
	$(BIN)/python -m compileall -q ecosweep
	touch $@
