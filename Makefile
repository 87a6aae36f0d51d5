# Each target does its own set-up, in .venv. Needs Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-boards lint clean package.json

demo: .venv/has-faultloc
	$(BIN)/faultloc demo

# The tests start Python many times, so they keep its bytecode even where the environment says not to.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest -n 2 --dist worksteal

test: .venv/has-test .venv/oldest
	@if command -v npm >/dev/null; then $(BIN)/python -m faultloc_hil.ulab_port; fi
	$(PYTEST) -m 'not board'

# The tests on an emulated Pico and Pico 2. docs/emulated-boards.md says where their MicroPython images go.
test-boards: .venv/has-test
	@if command -v npm >/dev/null; then $(BIN)/python -m faultloc_hil.rp2350_port; fi
	$(PYTEST) -m board

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

package.json: .venv/has-faultloc
	$(BIN)/python -m faultloc_hil.deploy.package > $@

clean:
	rm -rf .venv build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "faultloc needs Python 3.11 or later: name one with make PYTHON=...")'
	$(PYTHON) -m venv .venv

.venv/has-faultloc: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

# The compiler of the oldest MicroPython that the boards support, apart from the one that `deploy` uses.
.venv/oldest: | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --target $@ 'mpy-cross==1.23.*'

.venv/has-test .venv/has-lint: .venv/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@ .venv/has-faultloc
