PYTHON ?= python3
SCENARIO ?= cascade
BIN := .venv/bin
INSTALL := $(BIN)/pip install --disable-pip-version-check --quiet --constraint requirements.lock
TEST_PACKAGES := age baresip-core chromium-headless-shell dovecot-imapd dovecot-submissiond espeak-ng glewlwyd openssl postgresql
# Without what they recommend, which includes an NFS client and a recording daemon.
CARRIER_PACKAGES := iproute2 kamailio kamailio-tls-modules nftables rtpengine-daemon vde-switch vde-wirefilter
CALL_TESTS := tests/calls tests/chaos
BROWSER_TESTS := tests/console
SERVER_TESTS := tests/backup tests/intake tests/service tests/texts
PYTEST := $(BIN)/pytest -q -rfE
# Makes these targets at once and, whether or not they pass, ends with what their tests skipped.
side_by_side = export ROTORCALL_SKIPS=$$(mktemp -d); \
	$(MAKE) --no-print-directory --keep-going --jobs=4 $(1); status=$$?; \
	$(BIN)/python -m tests.skips; rm -r "$$ROTORCALL_SKIPS"; exit $$status

.PHONY: demo check promises fuzz test test-calls test-browser test-servers test-rest test-cascade test-dialog lint manual accuracy bench bench-console carrier-lab chaos chaos-defects surge lock test-packages

# At a terminal it stays up for the console. In a script it ends with the scenario.
demo: .venv/installed
	@once=--once; if [ -t 0 ] && [ -t 1 ]; then once=; fi; exec $(BIN)/rotorcall demo --scenario $(SCENARIO) $$once

# Real calls mostly wait, so the other tests run beside them, at a priority that cannot make a call stutter.
# Tests start many processes, and with PYTHONDONTWRITEBYTECODE each would compile the source anew.
test: .venv/installed-dev test-packages
	$(BIN)/python -m compileall -q gateway benchmarks
	$(BIN)/rotorcall setup
	+@$(call side_by_side,test-calls test-browser test-servers test-rest)

check: .venv/installed-dev
	+@export ROTORCALL_EXAMPLES=5; $(call side_by_side,lint test-cascade test-dialog)

promises: .venv/installed-dev
	ROTORCALL_EXAMPLES=1000 $(PYTEST) tests/cascade/test_promises.py

fuzz: .venv/installed-dev
	ROTORCALL_EXAMPLES=20000 $(PYTEST) tests/intake/test_fuzz.py

# Seeding faults into the rules tests the state-machine test itself, and takes as long as all the rest.
test-cascade:
	$(PYTEST) tests/rules tests/cascade --deselect tests/cascade/test_promises.py::test_a_broken_rule_is_caught

test-dialog:
	$(PYTEST) -p no:cacheprovider tests/understanding tests/dialog

test-calls:
	$(PYTEST) -p no:cacheprovider $(CALL_TESTS)

test-browser:
	nice $(PYTEST) -p no:cacheprovider $(BROWSER_TESTS)

test-servers:
	nice $(PYTEST) -p no:cacheprovider $(SERVER_TESTS)

test-rest:
	nice $(PYTEST) $(addprefix --ignore=,$(CALL_TESTS) $(BROWSER_TESTS) $(SERVER_TESTS))

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

# Strictly: a dead link or anchor, or a page that the navigation lacks, fails it.
manual: .venv/installed
	NO_MKDOCS_2_WARNING=1 $(BIN)/python -m mkdocs build --strict

accuracy: .venv/installed
	$(BIN)/python -m benchmarks.accuracy

bench: .venv/installed build/stock/installed build/peer/installed
	$(BIN)/python -m benchmarks.speed

build/%/installed: benchmarks/speed/%-requirements.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --disable-pip-version-check --quiet --requirement $<
	@touch $@

carrier-lab: .venv/installed test-packages
	$(BIN)/python -m benchmarks.carrier

chaos: .venv/installed test-packages
	$(BIN)/python -m benchmarks.chaos

chaos-defects: .venv/installed test-packages
	$(BIN)/python -m benchmarks.chaos --defects

# A part of it: make surge SURGE="--only fog --database sqlite --times 1"
surge: .venv/installed test-packages
	$(BIN)/python -m benchmarks.surge $(SURGE)

bench-console: .venv/installed
	$(BIN)/python -m benchmarks.console

# Pins the newest versions that pyproject.toml allows.
lock:
	$(PYTHON) -m venv --clear build/lock
	build/lock/bin/pip install --quiet --editable '.[dev,vosk]'
	build/lock/bin/pip freeze --exclude-editable > requirements.lock

# Without these, the tests that need them skip and say so.
test-packages:
	@if command -v apt-get >/dev/null && ! dpkg -s $(TEST_PACKAGES) $(CARRIER_PACKAGES) >/dev/null 2>&1; then \
		if [ "$$(id -u)" = 0 ]; then .ci/install-packages $(TEST_PACKAGES) && \
			.ci/install-packages --no-install-recommends $(CARRIER_PACKAGES); \
		else echo "To run every test: sudo make test-packages"; fi; \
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
