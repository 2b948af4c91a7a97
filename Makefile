# Every target first sets up a virtual environment, so Python 3.11 or later and make are enough.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := -m pytest --numprocesses auto --maxprocesses 8
CONDA ?= $(shell command -v micromamba || command -v mamba || command -v conda)

.PHONY: tables league test test-versions test-lowest test-newest lint bench bench-cores bench-avx2 calibration
.PHONY: four-decimals coverage install-with-uv

tables: $(VENV)/installed-core  ## Regenerate and audit the papers' tables
	$(BIN)/mcengine reproduce --out tables

four-decimals: $(VENV)/installed-core  ## Regenerate the five default forms' critical values to four decimals
	$(BIN)/mcengine run mcengine/examples/four-decimals.toml --out tables/four-decimals
	$(BIN)/mcengine show tables/four-decimals/critical_values.parquet \
		--out tables/four-decimals/critical_values.md > /dev/null

league: $(VENV)/installed-core  ## Regenerate the league table of all the tests
	$(BIN)/mcengine run mcengine/examples/league.toml --out tables/league
	for name in complete falling turning censored; do \
		$(BIN)/mcengine show tables/league/$$name.parquet --out tables/league/$$name.md > /dev/null || exit 1; \
	done

docs/power.png: $(VENV)/installed-core  ## The picture in the README
	$(BIN)/mcengine power nbul ubact nbuc2 nbul-paper ubact-paper nbuc2-paper \
		--against weibull:2 --n 5:50:5 --plot $@

test: $(VENV)/installed-test
	$(BIN)/python $(PYTEST)

test-versions: test-lowest test-newest

test-lowest: $(BIN)/uv  ## The tests on the oldest Python and libraries that pyproject.toml allows
	$(call test-on,3.11,lowest-direct)

test-newest: $(BIN)/uv  ## The tests on conda-forge's newest Python, or on NEWEST=path/to/python
ifndef NEWEST
	$(or $(CONDA),$(error Install micromamba, mamba or conda, or give NEWEST=path/to/python)) \
		create --quiet --yes --prefix $(abspath $(VENV)/python) --override-channels --channel conda-forge python
endif
	$(call test-on,$(or $(NEWEST),$(VENV)/python/bin/python),highest)

define test-on
	$(BIN)/uv venv --clear --python $(1) $(VENV)/$@
	$(BIN)/uv pip install --python $(VENV)/$@/bin/python --resolution $(2) --editable ".[test]"
	$(VENV)/$@/bin/python $(PYTEST)
endef

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/installed-bench
	$(BIN)/python benchmarks/run.py

bench-cores: $(VENV)/installed-core  ## Measure the speed-up on 2, 4, 8 ... of this machine's cores
	$(BIN)/python benchmarks/run.py curve --out benchmarks/results/cores.parquet

bench-avx2: $(VENV)/installed-bench  ## The same with AVX-512 off, for the peers too
	NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES=+avx2,+fma,+bmi2 OPENBLAS_CORETYPE=Haswell \
	NPY_DISABLE_CPU_FEATURES="X86_V4 AVX512_ICL AVX512_SPR" \
	$(BIN)/python benchmarks/run.py --out benchmarks/results/speed-avx2.parquet

calibration: $(VENV)/installed-core  ## Regenerate the size and power of tests on data, and the coverage of the Weibull fit
	$(BIN)/python benchmarks/calibration.py
	$(BIN)/python benchmarks/weibull_fit.py

coverage: $(VENV)/installed-core  ## Measure how often the intervals of --digits hold the true value
	$(BIN)/python benchmarks/digits_coverage.py

install-with-uv: $(BIN)/uv  ## Install what test and lint need, faster than they would with pip
	$(BIN)/uv pip install --quiet --python $(BIN)/python --editable ".[test,lint]"
	touch $(VENV)/installed-test $(VENV)/installed-lint

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(BIN)/uv: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv

$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".$(if $(filter core,$*),,[$*])"
	touch $@
