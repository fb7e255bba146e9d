PYTHON ?= python3
VENV ?= .venv
SITE ?= build/docs
BIN := $(VENV)/bin

.PHONY: demo test lint docs tutorial bench

demo: $(VENV)/installed
	"$(BIN)/patchwave" demo

test: $(VENV)/installed-dev
	PYTHONDONTWRITEBYTECODE= "$(BIN)/python" -m pytest -n 2 --dist worksteal

lint: $(VENV)/installed-dev
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports"

docs: $(VENV)/installed-docs
	"$(BIN)/python" -m sphinx --builder html --fail-on-warning --quiet --conf-dir docs \
		--doctree-dir "$(SITE)/doctrees" . "$(SITE)/html"
	@echo "Open $(SITE)/html/index.html"

tutorial: $(VENV)/installed-docs
	"$(BIN)/python" docs/_site/rerun_tutorial.py

bench: $(VENV)/installed-bench
	"$(BIN)/python" -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv "$(VENV)"

$(VENV)/installed: pyproject.toml | $(BIN)/python
	"$(BIN)/python" -m pip install --quiet --editable .
	touch "$@"

$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	"$(BIN)/python" -m pip install --quiet --editable ".[$*]"
	touch "$@"
