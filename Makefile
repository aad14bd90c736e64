PYTHON ?= python3
HOST ?= 127.0.0.1
PORT ?= 8000
BIN := .venv/bin
# For the test of a generated client, which skips without Node.
TYPESCRIPT := tests/service/http/typescript
NODE_TOOLS := $(if $(shell command -v npm),$(TYPESCRIPT)/node_modules)

# The tests start dozens of servers, and without the cache each would compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: serve install test lint pytest format openapi lock

serve: .venv/.runtime
	$(BIN)/spikegap serve --host $(HOST) --port $(PORT)

install: .venv/.runtime

# Side by side: mypy uses one core, and many tests wait on servers.
test: .venv/.dev
	$(MAKE) --no-print-directory --jobs 2 lint pytest

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

pytest: .venv/.dev $(NODE_TOOLS)
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

format: .venv/.dev
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

openapi: .venv/.runtime
	$(BIN)/python -m service.http.schemas > openapi/openapi.json

# Needs uv. Existing pins are kept; pass UPGRADE=--upgrade to move them.
LOCK = uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-annotate \
	--custom-compile-command "make lock" $(UPGRADE)
lock:
	$(LOCK) --all-extras --group dev --output-file requirements/dev.txt
	$(LOCK) --extra formats --constraint requirements/dev.txt --output-file requirements/runtime.txt

$(TYPESCRIPT)/node_modules: $(TYPESCRIPT)/package-lock.json
	cd $(TYPESCRIPT) && npm ci --ignore-scripts --no-audit --no-fund --loglevel error
	touch $@

# The pip that comes with Python 3.11 takes twice as long to install the pins.
$(BIN)/python:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet pip==26.3.1

# The pins are complete, so pip needn't resolve them. It would compile on one core, the libraries' own tests included;
# only a server is compiled ahead, so that its first start is quick.
.venv/.runtime .venv/.dev: .venv/.%: requirements/%.txt pyproject.toml estimator/version.py | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile --no-deps --requirement $<
	-$(if $(filter runtime,$*),$(BIN)/python -W ignore -m compileall -qq -j 0 -x /tests/ .venv/lib)
	$(BIN)/pip install --quiet --no-deps --editable .
	touch $@
