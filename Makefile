PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-slow test-long test-browser test-system test-faults test-wheel test-oldest lint docs findings benchmarks peers

run: .venv/installed
	$(BIN)/python -m pipeline +experiment=robust_unlabeled $(ARGS)

test: .venv/installed-dev
	$(BIN)/python -m pytest -n 2 --dist loadfile -q $(ARGS)

test-slow: .venv/installed-dev
	$(BIN)/python -m pytest -n 2 --dist loadfile -q -m slow $(ARGS)

test-long: .venv/installed-dev
	$(BIN)/python -m pytest -n 2 -q -m long $(ARGS)

# Needs Chromium.
test-browser: .venv/installed-dev
	$(BIN)/python -m pytest -q -m browser tests/pipeline $(ARGS)

# Needs root, Slurm, munge, iproute2 and strace.
test-system: .venv/installed-dev
	tests/pipeline/isolated.sh $(BIN)/python -m pytest -q -m system tests/pipeline $(ARGS)

# Breaks a copy of the code on purpose, and requires a test to fail for each fault.
test-faults: .venv/installed-dev
	$(BIN)/python tests/faults.py

test-wheel: .venv/installed-dev
	tests/wheel.sh

# The tests again, on the oldest version of each dependency that pyproject.toml allows.
test-oldest:
	$(PYTHON) -m venv .venv-oldest
	sed -n '/^dependencies/,/^]/s/ *"\([a-z0-9-]*\).*>=\(.*\)",/\1==\2/p' pyproject.toml >.venv-oldest/pins.txt
	.venv-oldest/bin/python -m pip install --quiet --constraint .venv-oldest/pins.txt --editable '.[dev]'
	.venv-oldest/bin/python -m pytest -n 2 --dist loadfile -q -m 'not long and not browser and not system' $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-dev
	$(BIN)/mkdocs build --strict

# Copies the summaries and figures in results/ into the docs, and rewrites their verdicts.
findings: .venv/installed
	$(BIN)/python docs/update_findings.py $(ARGS)

benchmarks: .venv/installed
	$(BIN)/python -m benchmarks $(ARGS)

peers:
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install -r benchmarks/peers/requirements.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))' \
		|| { echo 'crrt needs Python 3.11 to 3.13. Name one, as in: make PYTHON=python3.12'; exit 1; }
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed
