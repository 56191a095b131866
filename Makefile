PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
SITE = build/site

.PHONY: demo docs test lint venv

venv: $(VENV)/.installed

demo: $(VENV)/.installed
	$(BIN)/mmsbkit demo

test: $(VENV)/.installed
	$(BIN)/python -m pytest -n 2 --dist loadfile $(PYTEST_FLAGS)

# Any warning fails the build. Read the site at $(SITE)/index.html; it needs no network.
docs: $(VENV)/.installed
	rm -rf $(SITE) build/doctrees
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs/site \
		--doctree-dir build/doctrees . $(SITE)

lint: $(VENV)/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[dev,docs]"
	touch $@
