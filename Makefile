# Every target sets up what it needs. docs/install.md says what that is.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: setup test demo bench fit lint format docs pictures clean

setup:
	@$(PYTHON) tools/set_up.py "$(VENV)"

# The kernels are compiled first, so that no two tests compile the same one.
test: setup
	"$(BIN)/pf_localization" warm
	"$(BIN)/python" -m pytest -n 2 --dist worksteal $(ARGS)

demo: setup
	"$(BIN)/python" -m pf_localization.ros.demo $(ARGS)

bench: setup
	"$(BIN)/python" -m benchmarks $(ARGS)

fit: setup
	"$(BIN)/python" -m benchmarks.fitting $(ARGS)

lint: setup
	"$(BIN)/python" -m ruff check .
	"$(BIN)/python" -m ruff format --check .
	"$(BIN)/lint-imports" --no-cache --no-logo
	"$(BIN)/python" -m mypy

format: setup
	"$(BIN)/python" -m ruff check --fix-only .
	"$(BIN)/python" -m ruff format .

docs: setup
	"$(BIN)/python" tools/parameter_page.py

pictures: setup
	"$(BIN)/python" tools/pictures.py $(ARGS)

clean:
	rm -rf .venv build dist *.egg-info .hypothesis .mypy_cache .pytest_cache .ruff_cache
