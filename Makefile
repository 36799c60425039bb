PYTHON ?= python3
export PATH := $(CURDIR)/.venv/bin:$(PATH)

# uv installs several times faster than pip, so it is used if it is there.
UV := $(shell command -v uv)
# The newest releases of these have no wheels for some Macs, and would have to be compiled.
WHEELS = --only-binary llvmlite --only-binary numba --only-binary rasterio
install = $(if $(UV),uv pip install $(WHEELS) --compile-bytecode --python $(1),$(1)/bin/pip install --prefer-binary) --quiet

.PHONY: demo lab warm test test-slow test-lowest lint docs benchmark figures papers-page lessons

demo: .venv/installed
	mkdir -p output
	.venv/bin/papermill notebooks/batch/strain_map.ipynb output/report.ipynb -p output_dir output
	@echo "The first map is made. Compiling the other methods, so that none of them makes you wait later."
	.venv/bin/strainkit warm
	@echo "The map is output/map.png, the grid output/strain.nc and the report output/report.ipynb"

# The server starts above the notebooks, so that their links reach the manual.
lab: .venv/installed
	.venv/bin/jupyter lab --notebook-dir=. --LabApp.default_url=/lab/tree/notebooks/start_here.ipynb

warm: .venv/installed-dev
	.venv/bin/strainkit warm

# The tests already run on every core, so threads within each would only crowd them.
test test-slow test-lowest: export OMP_NUM_THREADS = 1

test: .venv/installed-dev
	.venv/bin/pytest -n auto --dist worksteal --maxprocesses 4 -m "not slow"

test-slow: .venv/installed-dev
	.venv/bin/pytest -n auto --dist worksteal --maxprocesses 2 -m slow

# Each "name>=version" in pyproject.toml is held at that version. These tests call every public name, make every kind
# of result, and read and write every format. They run on one core, so that each method is compiled only once.
LOWEST = tests/test_docstrings.py tests/test_compatibility.py tests/test_jit.py tests/data tests/io
test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	sed -n '/^dependencies/,/^dev/p' pyproject.toml | grep -oE '"[^"]+>=[^"]+"' \
		| sed -E 's/"|\[.*\]//g; s/>=/==/' > .venv-lowest/lowest.txt
	$(call install,.venv-lowest) --constraint .venv-lowest/lowest.txt --editable ".[dev]"
	PATH=$(CURDIR)/.venv-lowest/bin:$$PATH NUMBA_CACHE_DIR=$(CURDIR)/.venv-lowest/numba \
		.venv-lowest/bin/pytest -m "not slow" $(LOWEST) \
		-W ignore::DeprecationWarning -W ignore::PendingDeprecationWarning

lint: .venv/installed-dev node_modules
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports --no-cache
	npm run --silent lint

# From nothing each time, so that no stale page or picture hides a warning.
docs: .venv/installed-dev
	rm -rf build/docs docs/api docs/gallery
	.venv/bin/sphinx-build -M html docs build/docs --fail-on-warning --quiet
	@echo "The site is build/docs/html/index.html"

# Each part runs alone too, as in `make benchmark-insar`. `make benchmark-speed OPTIONS="-p against COMMIT"` also times
# the common jobs with that commit.
PARTS = speed accuracy peaks insar velocities slip catalogue earthquakes locking posterior
notebook_of = $(if $(filter speed,$(1)),benchmark,$(if $(filter posterior,$(1)),posterior_checks,benchmark_$(1)))

benchmark: $(PARTS:%=benchmark-%)

benchmark-%: .venv/installed-dev
	mkdir -p output
	.venv/bin/papermill notebooks/batch/$(call notebook_of,$*).ipynb output/benchmark_$*.ipynb -p output_dir output $(OPTIONS)

QUALITY ?= full
PAPERS = okazaki_2021 shen_2015 pagani_2021 fukuda_2008

figures: .venv/installed
	mkdir -p output
	for name in $(PAPERS); do \
		.venv/bin/papermill notebooks/papers/$$name.ipynb output/$$name.ipynb \
			-p quality $(QUALITY) -p output_dir output/$$name || exit; \
	done

papers-page: figures
	.venv/bin/python tools/make_papers_page.py output

lessons: .venv/installed-dev
	.venv/bin/python tools/make_lessons.py

node_modules: package.json
	npm install --silent --no-package-lock --no-audit --no-fund
	touch $@

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(call install,.venv) --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(call install,.venv) --editable ".[dev]"
	touch $@
