# Each target sets up what it needs in a local virtual environment.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet
CYTHON := src/windfast/_core.pyx $(wildcard src/windfast/_kernels/*.pxi src/windfast/_kernels/*/*.pxi)
CORE := setup.py $(CYTHON) $(wildcard src/windfast/_simd/*)

# These two variables, where a machine sets them, hold NumPy's BLAS back.
FAIRLY := env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE

.PHONY: demo test test-lowest lint docs bench targets sanitize sanitize-quick fuzz check-wheel check-platforms check-arm check-windows clean

demo: $(VENV)/.built
	$(BIN)/python examples/demo.py
	$(BIN)/windfast fit examples/greensboro.csv --by season
	mkdir -p build && $(BIN)/windfast report examples/greensboro.csv -o build/report.html
	$(BIN)/python examples/make_grid.py build/wind.nc
	$(BIN)/windfast grid build/wind.nc --height 100 --by sector \
		-o build/maps.nc --picture build/maps.png

# A process for each core. Idle BLAS threads would spin, and take the others' time.
WORKERS ?= auto
PYTEST := -m pytest --quiet --numprocesses $(WORKERS) --dist worksteal
test: $(VENV)/.built $(VENV)/.group-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/python $(PYTEST)

# The tests on the lowest version of each dependency: the base install, then every extra.
# Those versions have wheels for Python 3.11, so PYTHON should be that.
test-lowest: $(VENV)/.group-lowest
	tools/check_lowest.sh $(BIN)/uv $(BIN)/python $(VENV)-lowest $(PYTEST)

lint: $(VENV)/.built $(VENV)/.group-test $(VENV)/.group-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(BIN):$$PATH" cython-lint $(CYTHON)
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/mypy
	$(BIN)/zizmor --offline --quiet .github

docs: $(VENV)/.group-docs
	$(BIN)/zensical build --clean --strict

# The other libraries hold some packages back, so they get an environment of their own.
bench:
	$(MAKE) VENV=$(VENV)-peers $(VENV)-peers/.built $(VENV)-peers/.group-peers
	$(FAIRLY) $(VENV)-peers/bin/python bench/sweep.py build/bench.png
	$(FAIRLY) $(VENV)-peers/bin/python bench/compiled.py

targets: $(VENV)/.built $(VENV)/.group-bench
	$(FAIRLY) $(BIN)/python -m pytest bench --benchmark-quiet

# The tests, on a copy of the core that checks bounds, addresses and undefined behaviour.
sanitize: $(VENV)/.built $(VENV)/.group-test
	tools/sanitize.sh $(BIN)/python

# The same for the tests that cross all the ways into the core, in about two minutes.
sanitize-quick: $(VENV)/.built $(VENV)/.group-test
	tools/sanitize.sh --or-skip $(BIN)/python --quiet tests/engine/test_door.py \
		tests/engine/test_batch_equals_series.py tests/engine/test_stored_numbers.py \
		tests/engine/test_running_total.py

# Each parser for FUZZ_SECONDS. An input that breaks one is left in build/fuzz.
FUZZ_SECONDS ?= 300
fuzz: $(VENV)/.built $(VENV)/.group-fuzz
	for target in text curve tab classic; do \
		$(BIN)/python tools/fuzz.py $$target build/fuzz/$$target -timeout=20 \
			-max_total_time=$(FUZZ_SECONDS) -artifact_prefix=build/fuzz/ || exit; \
	done

# PYTHONS may name further interpreters to test the wheel with.
check-wheel: $(VENV)/.group-release
	tools/check_wheel.sh $(BIN)/python $(PYTHONS)

check-platforms: $(VENV)/.group-release
	tools/check_platforms.sh $(BIN)/python

check-arm: $(VENV)/.group-release
	tools/check_arm.sh $(BIN)/python

check-windows: $(VENV)/.group-release
	tools/check_windows.sh $(BIN)/python

clean:
	rm -rf $(VENV) $(VENV)-peers $(VENV)-lowest build dist src/*.egg-info src/windfast/*.so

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
