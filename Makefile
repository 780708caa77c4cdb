# Every target sets up what it needs in .venv, given Python 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-slow test-lowest lint lint-js bench docs site pictures clean

demo: $(VENV)/.installed
	$(BIN)/coherent run mediterranean

test: $(VENV)/.installed-dev
	$(BIN)/pytest -n auto --dist loadfile -q

test-slow: $(VENV)/.installed-dev
	$(BIN)/pytest -m slow -n auto -q

# The main job, on the lowest version of each dependency that pyproject.toml allows.
LOWEST := $(VENV)-lowest
test-lowest:
	test -x $(LOWEST)/bin/pip || $(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest.py > $(LOWEST)/pins.txt
	$(LOWEST)/bin/pip install --quiet --no-compile --only-binary :all: -r $(LOWEST)/pins.txt -e .
	$(LOWEST)/bin/coherent --help > /dev/null
	$(LOWEST)/bin/coherent init data/*.nc > $(LOWEST)/sea.yaml
	$(LOWEST)/bin/coherent run $(LOWEST)/sea.yaml --no-cache --out $(LOWEST)/sea \
		--set 'domain={x: [16, 22], y: [33, 36], shape: [90, 54]}' --set spectrum.count=12
	$(LOWEST)/bin/python -c 'import coherent; assert len(coherent.load("$(LOWEST)/sea").table)'
	$(LOWEST)/bin/coherent run tests/results/stored/release-0.1/transfer/config.yaml --no-cache \
		--out $(LOWEST)/transfer --set report.figures=true

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The reports' scripts. Only this target needs Node.
lint-js:
	npm install --prefix .ci/javascript --no-package-lock --no-audit --no-fund --silent
	.ci/javascript/node_modules/.bin/eslint --config .ci/javascript/eslint.config.mjs coherent/report

# The peers get an environment of their own. Name cases with CASES="seba meshes".
bench:
	test -x $(VENV)-bench/bin/pip || $(PYTHON) -m venv $(VENV)-bench
	$(VENV)-bench/bin/pip install --quiet -e . -r benchmarks/requirements.txt
	$(VENV)-bench/bin/python -m benchmarks $(CASES)

docs: $(VENV)/.installed
	$(BIN)/python -m coherent.config.schema > docs/reference.md

# The manual, as site/index.html.
site: $(VENV)/.installed-docs
	$(BIN)/mkdocs build --strict

pictures: $(VENV)/.installed
	$(BIN)/python -m tests.tutorials

clean:
	rm -rf site $(VENV) $(VENV)-bench $(LOWEST)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile -e .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile -e '.[dev]'
	touch $@ $(VENV)/.installed

$(VENV)/.installed-docs: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile -e '.[docs]'
	touch $@ $(VENV)/.installed
