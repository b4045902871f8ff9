PYTHON ?= python3
# .ci/run has an environment of its own, and sets these two.
BIN := .venv/bin
READY := .venv/.dev

.PHONY: demo test lint bench docs clean

demo: .venv/.demo
	$(BIN)/streamfilt run pipelines/demo.yaml

test: $(READY)
	$(BIN)/pytest -n 2

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.dev
	$(BIN)/python benchmarks/run.py

# What is generated from the stages' declarations. A test fails when these are out of date.
docs: .venv/.dev
	$(BIN)/streamfilt stages --markdown > docs/stages.md
	$(BIN)/streamfilt schema > streamfilt/pipeline.schema.json
	$(BIN)/python -m streamfilt.config.stubs

clean:
	rm -rf out dist
	find streamfilt tests -name __pycache__ -prune -exec rm -rf {} +

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.demo: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@
