PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-minimum lint docs bench

demo: $(VENV)/installed
	$(BIN)/decimaint demo

# Two processes with a thread each fill two cores.
test: $(VENV)/installed-test
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal

# The test tools have no minimums, so they come second, at their newest, and may not move what is installed.
MINIMUM := .venv-minimum
test-minimum:
	$(PYTHON) -m venv --clear $(MINIMUM)
	$(MINIMUM)/bin/python -m pip install --quiet uv
	$(MINIMUM)/bin/uv pip compile --quiet --python $(MINIMUM) --resolution lowest-direct --all-extras pyproject.toml \
		--output-file $(MINIMUM)/minimums.txt
	$(MINIMUM)/bin/uv pip install --quiet --python $(MINIMUM) -r $(MINIMUM)/minimums.txt --editable . --group test
	$(MINIMUM)/bin/pytest -q -n 2 $(PYTEST_ARGUMENTS)

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Every page is read afresh, so that no warning hides in the cache.
docs: $(VENV)/installed-docs
	$(BIN)/sphinx-build -q -E -W --keep-going -b html docs docs/_build/html
	@echo "Open docs/_build/html/index.html"

BENCHMARKS ?= speed plant orders policies analyses regret trials promise schedules machines wear pooling calibration
bench: $(VENV)/installed-bench
	for name in $(BENCHMARKS); do echo "## $$name"; $(BIN)/python benchmarks/$$name.py || exit; done

# Dependency groups need pip 25.1.
$(VENV)/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "decimaint needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --upgrade "pip>=25.1"
	$(BIN)/python -m pip install --quiet --editable ".[app,genetic]"
	touch $@

$(VENV)/installed-%: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --group $*
	touch $@
