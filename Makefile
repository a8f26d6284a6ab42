PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: install setup compare quick test lint check-wheel check-lowest speed

# `install` is enough for a table. `setup` adds all the rest to the same .venv.
install: .venv/.installed

setup: .venv/.ready

.venv/.installed: pyproject.toml constraints.txt
	@echo "Installing mec-hetnet and the packages that it needs into .venv, without torch." >&2
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	touch $@

.venv/.ready: .venv/.installed
	@echo "Installing torch and the tools for development. This takes a few minutes." >&2
	$(INSTALL) --editable '.[dev]'
	@echo "Compiling every kernel, so that no later run has to. This takes a few minutes." >&2
	$(BIN)/mec-hetnet compile
	touch $@

compare: install
	@echo "Comparing the policies. A first run compiles their kernels, in about a minute or less." >&2
	$(BIN)/mec-hetnet compare

quick: setup
	$(BIN)/python -m pytest --numprocesses 2 -m "not slow"

test: setup
	$(BIN)/python -m pytest --numprocesses 2

lint: setup
	$(BIN)/ruff check .
	@# People copy these, so they may import nothing private, and touch no private attribute.
	$(BIN)/ruff check --preview --select PLC2701,SLF001 examples train mec_env/extensions
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

check-wheel: setup
	bash .ci/check-wheel

check-lowest: install
	bash .ci/check-lowest

speed: setup
	$(BIN)/mec-hetnet speed --script train/maskable_ppo.py
