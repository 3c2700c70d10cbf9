PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: demo test check lint wheel bench soak snapshots screenshot

demo: $(READY)
	$(BIN)/circdesk demo

test: $(READY)
	$(BIN)/pytest -q -n 3

check: lint test

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel: $(READY)
	bash .ci/check-installs $(BIN)/python

bench: $(READY)
	$(BIN)/python -m benchmarks

soak: $(READY)
	CIRCDESK_EFFORT=soak $(BIN)/pytest -q -n 3

snapshots: $(READY)
	$(BIN)/pytest -q tests/tui --snapshot-update

screenshot: $(READY)
	$(BIN)/python -m docs.screenshot

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@
