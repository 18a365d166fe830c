# Each target sets up what it needs in a local virtual environment.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet
CORE := setup.py $(wildcard src/windfast/_core.pyx src/windfast/_kernels/* src/windfast/_simd/*)

.PHONY: demo test lint bench clean

demo: $(VENV)/.built
	$(BIN)/python examples/demo.py
	$(BIN)/windfast fit examples/greensboro.csv --by season
	mkdir -p build && $(BIN)/windfast report examples/greensboro.csv -o build/report.html

test: $(VENV)/.built $(VENV)/.group-test
	$(BIN)/python -m pytest

lint: $(VENV)/.built $(VENV)/.group-test $(VENV)/.group-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(BIN):$$PATH" cython-lint src/windfast/_core.pyx src/windfast/_kernels/*.pxi
	$(BIN)/mypy

# These two variables, where a machine sets them, hold NumPy's BLAS back.
bench: $(VENV)/.built $(VENV)/.group-bench
	env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE $(BIN)/python -m pytest bench

clean:
	rm -rf $(VENV) build dist src/*.egg-info src/windfast/*.so

$(VENV)/.created:
	$(PYTHON) -m venv $(VENV)
	$(PIP) "pip>=25.1"
	touch $@

$(VENV)/.built: $(VENV)/.created pyproject.toml $(CORE)
	$(PIP) --editable ".[all]"
	touch $@

$(VENV)/.group-%: $(VENV)/.created pyproject.toml
	$(PIP) --group $*
	touch $@
