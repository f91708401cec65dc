# Needs only Python 3.11+ and make. Everything else lands in .tools/ and .venv/.
PYTHON ?= python3
UV := $(or $(shell command -v uv),.tools/bin/uv)
BIN := .venv/bin

.PHONY: demo app ui test lint benchmarks docs install tesseract

demo: install
	$(BIN)/fda-assets run --source demo

app: install
	$(BIN)/fda-assets serve --source demo --open

ui: install
	$(BIN)/fda-assets ui --source demo

test: install
	$(BIN)/pytest -n 2 --dist worksteal

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmarks: install
	$(BIN)/python -m benchmarks $(ONLY)

docs: install
	$(BIN)/python -m docs.generate

install: .venv/.installed tesseract

.venv/.installed: pyproject.toml | $(UV)
	$(UV) sync --python $(PYTHON) --compile-bytecode
	$(BIN)/python -m compileall -q fda_assets
	@touch $@

# Debian's Python may come without venv's pip, or without pip itself.
.tools/bin/uv:
	($(PYTHON) -m venv .tools && .tools/bin/pip install --quiet uv) \
		|| (rm -rf .tools && $(PYTHON) -m pip install --quiet --target .tools uv) \
		|| (echo "Python needs venv or pip: sudo apt-get install python3-venv"; exit 1)

tesseract:
	@command -v tesseract >/dev/null \
		|| { [ "$$(id -u)" = 0 ] && command -v apt-get >/dev/null \
			&& apt-get update -qq && apt-get install -y -qq tesseract-ocr >/dev/null; } \
		|| echo "Scans wait in the review queue until you run: $(if $(shell command -v brew),brew install tesseract,sudo apt-get install tesseract-ocr)"
