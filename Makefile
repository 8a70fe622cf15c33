# make gen [SPEC="a.toml b.toml"] [OUT=dir] [BACKEND=python,numpy,c] [ONLY=estimate,interval]
#          [SHARED_RUNTIME=1]
#                         write and build the files
# make check [the same]   fail if they are stale
# make test | test-full | test-oldest | lint | bench | clean
#
# Each target first installs what it needs into .venv. With no SPEC, the examples in generated/.

PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
OLDEST := $(VENV)/oldest
PYTEST := -m pytest -n auto --dist worksteal

# These reach momentc through the environment, so neither make nor the shell reads their text.
unexport SPEC OUT BACKEND ONLY SHARED_RUNTIME
export MOMENTC_MAKE_SPEC := $(or $(value SPEC),specs/skewness.toml specs/relative_lift.toml examples/small_skewness.toml)
export MOMENTC_MAKE_OUT := $(or $(value OUT),generated)
export MOMENTC_MAKE_BACKEND := $(or $(value BACKEND),python numpy c)
export MOMENTC_MAKE_ONLY := $(value ONLY)
export MOMENTC_MAKE_SHARED_RUNTIME := $(value SHARED_RUNTIME)

.PHONY: gen check test test-full test-oldest lint bench clean
.NOTPARALLEL:

gen: $(VENV)/has-base
	@$(BIN)/python -m momentc.cli.make

check: $(VENV)/has-base
	@$(BIN)/python -m momentc.cli.make --check

test: $(VENV)/has-test
	$(BIN)/python $(PYTEST)

test-full: $(VENV)/has-test-full
	$(BIN)/python $(PYTEST) -m slow
	@$(MAKE) --no-print-directory test-oldest

# No Python package bears on the C, its optimisation, the spec's language, a formula, the cache, or
# what `only` leaves out. Kept builds are not used: another cffi made them.
test-oldest: $(OLDEST)/ready
	MOMENTC_TEST_CACHE= MOMENTC_TEST_OPTIMISED= $(OLDEST)/bin/python $(PYTEST) \
		$(patsubst %,--ignore tests/%,frontend optimiser building/test_cache.py test_combinations.py) \
		$(patsubst %,--ignore tests/calculus/test_%.py,brackets bias equations_oracle) \
		$(patsubst %,--ignore tests/backends/test_%.py,c_source routines only) \
		$(patsubst %,--ignore tests/backends/test_%.py,outputs_generated equations_files) \
		--deselect tests/calculus/test_against_oracle.py::test_catalogue

lint: $(VENV)/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/has-bench
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/columns.py
	$(BIN)/python benchmarks/compile_times.py
	$(BIN)/python benchmarks/first_answer.py
	$(BIN)/python benchmarks/wide.py
	$(BIN)/python benchmarks/tables.py
	$(BIN)/python benchmarks/scaling.py
	$(BIN)/python benchmarks/sql.py
	$(BIN)/python benchmarks/explain_times.py
	$(BIN)/python benchmarks/run_speed.py
	$(BIN)/python benchmarks/run_memory.py
	$(BIN)/python benchmarks/interval_coverage.py
	$(BIN)/python benchmarks/wide_coverage.py
	$(BIN)/python benchmarks/rate_coverage.py
	$(BIN)/python benchmarks/experiments.py
	$(BIN)/python benchmarks/models.py
	$(BIN)/python benchmarks/ranks.py
	$(BIN)/python benchmarks/dependent_coverage.py
	$(BIN)/python benchmarks/hard_designs.py
	$(BIN)/python benchmarks/warning_rates.py
	$(BIN)/python benchmarks/dependent_speed.py
	$(BIN)/python benchmarks/equations_speed.py
	$(BIN)/python benchmarks/equations_coverage.py

clean:
	rm -rf $(VENV) build *.egg-info generated/*/*.so

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "momentc needs Python 3.11 or later; name one with PYTHON=...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable '.$(if $(filter-out base,$*),[$*])'
	@touch $@

$(OLDEST)/ready: pyproject.toml scripts/oldest_versions.py | $(BIN)/pip
	$(PYTHON) -m venv --clear $(OLDEST)
	$(PYTHON) scripts/oldest_versions.py > $(OLDEST)/constraints.txt
	$(OLDEST)/bin/python -m pip install --quiet --constraint $(OLDEST)/constraints.txt --editable '.[test]'
	@touch $@
