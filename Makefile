PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OLDEST ?= $(VENV)/oldest
WORKERS ?= -n auto --maxprocesses 4 --dist worksteal
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: run serve test test-slow test-long test-oldest lint wheel bench paper

# Roll out the example network, and write its report.
run: $(VENV)/plain.installed
	@test -e out/network/scenario.toml || $(BIN)/loko init out/network --example network >/dev/null
	@$(BIN)/loko run out/network/scenario.toml --db out/loko.db
	@$(BIN)/loko report latest --db out/loko.db -o out/report.html

# Open what `run` stored in the workbench.
serve: $(VENV)/serve.installed
	@test -e out/loko.db || $(MAKE) --no-print-directory run
	@$(BIN)/loko serve --db out/loko.db

test: $(VENV)/dev.installed
	OMP_NUM_THREADS=1 $(BIN)/pytest $(WORKERS) -m "not slow" $(ONLY)

# Real cities, killed processes, clusters, and the like.
test-slow: $(VENV)/dev.installed
	OMP_NUM_THREADS=1 $(BIN)/pytest $(WORKERS) -m slow $(ONLY)

# Many more random cases, and 200 kills on each database.
test-long: $(VENV)/dev.installed
	LOKO_SEEDS=200 LOKO_KILLS=200 OMP_NUM_THREADS=1 $(BIN)/pytest $(WORKERS) \
		tests/twin/test_timetables.py tests/twin/test_options.py tests/adapters/test_sync.py \
		tests/storage/test_crashes.py

# All tests, with each dependency at its lower bound. Later Pythons lack wheels for some.
test-oldest: $(OLDEST)/installed
	OMP_NUM_THREADS=1 $(OLDEST)/bin/pytest $(WORKERS) $(ONLY)

lint: $(VENV)/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# A plain install of the wheel must run the example, away from the checkout.
wheel: $(VENV)/dev.installed
	set -e; tmp=$$(mktemp -d); trap 'rm -rf "$$tmp"' EXIT; \
	$(BIN)/python -m build --wheel --outdir "$$tmp" . >/dev/null; \
	$(PYTHON) -m venv "$$tmp/venv"; \
	"$$tmp/venv/bin/pip" install --quiet -c constraints.txt "$$tmp"/*.whl; \
	cd "$$tmp"; venv/bin/loko init city --example city; venv/bin/loko run city; venv/bin/loko report; \
	venv/bin/loko map latest -o map.png; venv/bin/python -c "import loko; loko.init('files', example='register')"

# ONLY="city exact" picks parts. LOKO_DATA names a folder of real data; see docs/performance.md.
bench: $(VENV)/bench.installed
	$(BIN)/python -m benchmarks $(ONLY)

# Regenerate docs/reproduction.md and its plots.
paper: $(VENV)/bench.installed
	$(BIN)/python -m benchmarks.reproduction

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/plain.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	@touch $@

$(VENV)/%.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[$*]'
	@touch $@

$(OLDEST)/installed: pyproject.toml tests/lower_bounds.py
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/python tests/lower_bounds.py > $(OLDEST)/bounds.txt
	$(OLDEST)/bin/pip install --quiet --disable-pip-version-check -c $(OLDEST)/bounds.txt -e '.[dev]'
	@touch $@
