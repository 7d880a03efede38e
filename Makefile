# Every target works alone on a fresh clone: it makes .venv and installs what it needs.

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
RUN := $(BIN)/python -m
FUZZ_SECONDS ?= 30

.PHONY: demo test lint test-paths sanitize bench soak fuzz mutants sizes

demo: $(VENV)/has-package
	$(BIN)/framing demo

test: $(VENV)/has-test
	$(RUN) pytest -q -n auto --dist worksteal

lint: $(VENV)/has-lint $(VENV)/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-paths: $(VENV)/has-test
	$(RUN) tests.native.run paths -n auto

sanitize: $(VENV)/has-test
	$(RUN) tests.native.run sanitizers

bench: $(VENV)/has-bench
	$(RUN) benchmarks

soak: $(VENV)/has-package
	$(RUN) tests.stress.soak

fuzz: $(VENV)/has-fuzz $(VENV)/has-test
	$(RUN) tests.stress.fuzz $(FUZZ_SECONDS)
	$(RUN) tests.export.fuzz $(FUZZ_SECONDS)

mutants: $(VENV)/has-test
	$(RUN) tests.stress.mutants

sizes: $(VENV)/has-test
	$(RUN) tests.export.footprint

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

# Installing also builds the C extension in place.
$(VENV)/has-package: pyproject.toml setup.py $(wildcard framing/_native/src/*) | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/has-%: $(VENV)/has-package
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@
