PYTHON ?= python3
BIN := .venv/bin

.PHONY: setup compare test lint check-wheel speed

setup: .venv/.ready

# It compiles the kernels too, so that the first real run does not have to.
.venv/.ready: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	$(BIN)/mec-hetnet compile
	touch $@

compare: setup
	$(BIN)/mec-hetnet compare

test: setup
	$(BIN)/python -m pytest --numprocesses 2

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

check-wheel: setup
	bash .ci/check-wheel

speed: setup
	$(BIN)/mec-hetnet speed --script train/maskable_ppo.py
