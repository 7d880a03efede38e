# Every target works alone on a fresh clone: it makes .venv and installs what it needs.

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
RUN := $(BIN)/python -m
OLDEST := build/oldest
FUZZ_SECONDS ?= 30
FAULTS ?= 3

.PHONY: demo test test-slow lint test-paths sanitize oldest bench soak explore fuzz mutants sizes arduino

demo: $(VENV)/has-package
	$(BIN)/framing demo

# Many tests start the command, which must not compile the package each time.
test: $(VENV)/has-test
	$(RUN) compileall -q framing
	$(RUN) pytest -q -n auto --dist worksteal -m "not slow"

test-slow: $(VENV)/has-test
	$(RUN) pytest -q -n auto --dist worksteal -m slow

lint: $(VENV)/has-lint $(VENV)/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-paths: $(VENV)/has-test
	$(RUN) tests.native.run paths -n auto

sanitize: $(VENV)/has-test
	$(RUN) tests.native.run sanitizers

# The tests of every command, on the oldest versions that pyproject.toml allows.
oldest: $(OLDEST)/installed
	$(OLDEST)/bin/python -m pytest -q -n auto tests/cli

bench: $(VENV)/has-bench
	$(RUN) benchmarks

soak: $(VENV)/has-package
	$(RUN) tests.stress.soak
	$(RUN) tests.stress.soak --auto

explore: $(VENV)/has-test
	$(RUN) tests.stress.explore --faults $(FAULTS)

fuzz: $(VENV)/has-fuzz $(VENV)/has-test
	$(RUN) tests.stress.fuzz $(FUZZ_SECONDS)
	$(RUN) tests.export.fuzz $(FUZZ_SECONDS)

mutants: $(VENV)/has-test
	$(RUN) tests.stress.mutants

sizes: $(VENV)/has-test
	$(RUN) tests.export.footprint

arduino: $(VENV)/has-test
	$(RUN) tests.export.arduino.measure

$(OLDEST)/installed: PIP = $(OLDEST)/bin/pip install --quiet --disable-pip-version-check
$(OLDEST)/installed: pyproject.toml setup.py $(wildcard framing/_native/src/* framing/_native/src/*/*)
	$(PYTHON) -m venv --clear $(OLDEST)
	$(PYTHON) -m tests.compatibility.oldest > $(OLDEST)/versions.txt
	$(PIP) --requirement $(OLDEST)/versions.txt
	$(PIP) --constraint $(OLDEST)/versions.txt --no-build-isolation --editable '.[test]'
	@touch $@

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

# Installing also builds the C extension in place.
$(VENV)/has-package: pyproject.toml setup.py $(wildcard framing/_native/src/* framing/_native/src/*/*) | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/has-%: $(VENV)/has-package
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@
