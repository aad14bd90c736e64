PYTHON ?= python3
HOST ?= 127.0.0.1
PORT ?= 8000
BIN := .venv/bin

.PHONY: serve install test format openapi lock

serve: .venv/.runtime
	$(BIN)/spikegap serve --host $(HOST) --port $(PORT)

install: .venv/.runtime

test: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/pytest -n auto --maxprocesses 4

format: .venv/.dev
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

openapi: .venv/.runtime
	$(BIN)/python -m service.schemas > openapi/openapi.json

# Needs uv. Existing pins are kept; pass UPGRADE=--upgrade to move them.
LOCK = uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-annotate \
	--custom-compile-command "make lock" $(UPGRADE)
lock:
	$(LOCK) --extra dask --group dev --output-file requirements/dev.txt
	$(LOCK) --constraint requirements/dev.txt --output-file requirements/runtime.txt

$(BIN)/python:
	$(PYTHON) -m venv .venv

# Compiling all of the test tools ahead of use would take most of a minute.
.venv/.dev: PIP_FLAGS := --no-compile
.venv/.runtime .venv/.dev: .venv/.%: requirements/%.txt pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet $(PIP_FLAGS) --requirement $<
	$(BIN)/pip install --quiet --no-deps --editable .
	touch $@
