PYTHON ?= python3
SCENARIO ?= cascade
BIN := .venv/bin
INSTALL := $(BIN)/pip install --disable-pip-version-check --quiet --constraint requirements.lock
TEST_PACKAGES := baresip-core chromium espeak-ng postgresql
CALL_TESTS := tests/calls tests/chaos
SERVER_TESTS := tests/console tests/service

.PHONY: demo test test-calls test-servers test-rest lint accuracy bench bench-console chaos lock test-packages

# At a terminal it stays up for the console. In a script it ends with the scenario.
demo: .venv/installed
	@once=--once; if [ -t 0 ] && [ -t 1 ]; then once=; fi; exec $(BIN)/rotorcall demo --scenario $(SCENARIO) $$once

# Real calls mostly wait, so the other tests run beside them, at a priority that cannot make a call stutter.
test: .venv/installed-dev test-packages
	$(BIN)/rotorcall setup
	@$(MAKE) --no-print-directory --keep-going --jobs=3 test-calls test-servers test-rest

test-calls:
	$(BIN)/pytest -q -p no:cacheprovider $(CALL_TESTS)

test-servers:
	nice $(BIN)/pytest -q -p no:cacheprovider $(SERVER_TESTS)

test-rest:
	nice $(BIN)/pytest -q $(addprefix --ignore=,$(CALL_TESTS) $(SERVER_TESTS))

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

accuracy: .venv/installed
	$(BIN)/python -m benchmarks.accuracy

bench: .venv/installed build/stock/installed
	$(BIN)/python -m benchmarks.speed

build/stock/installed: benchmarks/speed/stock-requirements.txt
	$(PYTHON) -m venv build/stock
	build/stock/bin/pip install --disable-pip-version-check --quiet --requirement $<
	@touch $@

chaos: .venv/installed test-packages
	$(BIN)/python -m benchmarks.chaos

bench-console: .venv/installed
	$(BIN)/python -m benchmarks.console

# Pins the newest versions that pyproject.toml allows.
lock:
	$(PYTHON) -m venv --clear build/lock
	build/lock/bin/pip install --quiet --editable '.[dev,vosk]'
	build/lock/bin/pip freeze --exclude-editable > requirements.lock

# Without these, the tests that need them skip and say so.
test-packages:
	@if command -v apt-get >/dev/null && ! dpkg -s $(TEST_PACKAGES) >/dev/null 2>&1; then \
		if [ "$$(id -u)" = 0 ]; then apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qq -y $(TEST_PACKAGES); \
		else echo "To run every test: sudo apt-get install $(TEST_PACKAGES)"; fi; \
	fi

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Rotorcall needs Python 3.11 or later. Name one: make PYTHON=python3.11"; exit 1; }
	@$(PYTHON) -m venv .venv || { echo "On Debian: sudo apt-get install python3-venv"; exit 1; }

.venv/installed: pyproject.toml requirements.lock | $(BIN)/pip
	@echo "Installing the Python packages into .venv (about a minute)..."
	@$(INSTALL) --editable .
	@touch $@

.venv/installed-dev: pyproject.toml requirements.lock | $(BIN)/pip
	@echo "Installing the Python packages into .venv (about a minute)..."
	@$(INSTALL) --editable '.[dev,vosk]'
	@touch .venv/installed $@
