# Every target sets up what it needs in .venv. PYTHIA and SOPHIA have wheels for Python 3.11 to 3.13.
SUITABLE := import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))
PYTHON ?= $(shell for name in python3 python3.13 python3.12 python3.11; do \
	$$name -c '$(SUITABLE)' 2> /dev/null && echo $$name && exit; done; echo python3)
VENV ?= .venv
WORKERS ?= 2
# Our matrices are small, and more threads only slow them down.
export OPENBLAS_NUM_THREADS ?= 1
BIN := $(VENV)/bin

# A strict editable install links file by file, so it is made again when the list of files changes.
SOURCES := $(shell find physics storage analysis cascade -type f -not -path '*/__pycache__/*' | sort | cksum | cut -d' ' -f1)
INSTALL := $(BIN)/python -m pip install --quiet --config-settings editable_mode=strict --editable
INSTALLED := $(VENV)/installed-$(SOURCES)
DEVELOPER_TOOLS := $(VENV)/developer-tools

.PHONY: demo demo-solved demo-recorded suitable-python docs install test test-quick lint browser test-install test-lowest bench paper yields

demo: install
	rm -rf runs/demo
	$(MAKE) --no-print-directory --jobs 2 demo-solved demo-recorded
	@echo "Neutrinos, γ rays and cosmic rays at Earth: runs/demo-flux.png"
	@echo "The lifetimes of dark matter that are excluded: runs/demo-exclusion.png"
	@echo "The flow of energy: runs/demo-flow.png"
	@echo "Report: runs/demo-report.html"

demo-solved:
	mkdir -p runs
	$(BIN)/nucascade bounds examples/decaying_relic.toml --masses "1e5 GeV" "1e16 GeV" --points 23 --combine \
	--plot runs/demo-exclusion.png --format csv > runs/demo-exclusion.csv
	$(BIN)/nucascade flux examples/cosmic_strings.toml --plot runs/demo-flux.png --format csv > runs/demo-flux.csv

demo-recorded:
	$(BIN)/nucascade run examples/cosmic_strings.toml --out runs/demo
	$(BIN)/nucascade budget runs/demo --plot runs/demo-flow.png
	$(BIN)/nucascade report runs/demo --out runs/demo-report.html

install: $(INSTALLED)

suitable-python:
	@$(PYTHON) -c '$(SUITABLE)' || { echo "nucascade needs Python 3.11, 3.12 or 3.13, for which PYTHIA and SOPHIA have wheels." \
	"Install one, as with 'uv python install 3.13' or conda, and name it: make PYTHON=/path/to/python3.13" >&2; false; }
	@$(PYTHON) -c 'import platform as p, sys; sys.exit((p.system(), p.machine()) not in {("Linux", "x86_64"), ("Darwin", "arm64")})' \
	|| { echo "PYTHIA has no wheel for this machine: use Linux on x86-64, in a container or WSL if need be." >&2; false; }

$(BIN)/python:
	@$(MAKE) --no-print-directory suitable-python
	$(PYTHON) -m venv $(VENV) || { rm -f $@; false; }

$(INSTALLED): pyproject.toml | $(BIN)/python
	rm -f $(VENV)/installed-*
	$(INSTALL) .
	touch $@

$(DEVELOPER_TOOLS): pyproject.toml | $(INSTALLED)
	$(INSTALL) '.[dev]'
	touch $@

test: lint browser
	$(BIN)/pytest --numprocesses $(WORKERS) --dist worksteal

test-quick: lint
	$(BIN)/pytest --numprocesses $(WORKERS) --dist worksteal --quick

lint: install $(DEVELOPER_TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict -p nucascade
	$(BIN)/lint-imports

# The report is tested in a real browser.
browser:
	@command -v chromium > /dev/null || { [ "$$(id -u)" = 0 ] && apt-get update -qq && apt-get install -qq -y chromium > /dev/null; } \
	|| { echo "The tests need Chromium on the PATH: sudo apt-get install chromium" >&2; false; }

test-install: suitable-python
	PYTHON=$(PYTHON) bash .ci/check-install

test-lowest: suitable-python browser
	PYTHON=$(PYTHON) WORKERS=$(WORKERS) bash .ci/check-lowest

docs: install $(DEVELOPER_TOOLS)
	PATH="$(abspath $(BIN)):$$PATH" NO_MKDOCS_2_WARNING=1 mkdocs build
	@echo "The manual: site/index.html. For search: $(BIN)/python -m http.server --bind 127.0.0.1 -d site"

bench: install
	$(BIN)/python benchmarks/speed.py
	for name in final_states cascade_table queries reweighting bounds solver; do $(BIN)/python benchmarks/$$name.py || exit; done

yields: install
	$(BIN)/python -m nucascade.engine.shipping physics/data

paper: install
	rm -rf runs/paper
	$(BIN)/python examples/paper/make_figures.py --runs runs/paper --out docs/figures --page docs/paper.md --workers $(WORKERS)
