PYTHON ?= python3
SCALE ?= default
OTHER_BLAS ?= $(if $(filter x86_64,$(shell uname -m)),Nehalem,ARMV8)
WORKERS := -n 2 --dist worksteal
BIN := .venv/bin
INSTALLED := .venv/installed
DEVELOPER := .venv/installed-dev
AUTHOR := .venv/installed-site
PEER := .venv/installed-bench

.PHONY: run test test-rounding lint verify docs pictures site bench figures clean FORCE

run: $(INSTALLED)
	$(BIN)/stochcfd run configs/piston_strat.yaml
	$(BIN)/stochcfd plot runs/piston_strat

test: lint
	$(BIN)/pytest $(WORKERS)

lint: $(DEVELOPER)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

verify: $(DEVELOPER)
	$(BIN)/stochcfd verify
	$(BIN)/pytest $(WORKERS) -m verify
	$(MAKE) test-rounding

# The quick tests again, with another processor's rounding: an older BLAS kernel, and no fused multiply-adds.
test-rounding: $(DEVELOPER)
	OPENBLAS_CORETYPE=$(OTHER_BLAS) NUMBA_CPU_NAME=generic $(BIN)/pytest $(WORKERS)

docs: $(DEVELOPER)
	$(BIN)/python -m docs.generate

# ONLY=nozzle draws one picture. RUNS=folder keeps the runs there, and reuses those that it finds.
pictures: $(INSTALLED)
	$(BIN)/python -m docs.draw $(ONLY) $(if $(RUNS),--runs $(RUNS))
	$(BIN)/python -m docs.generate

site: $(AUTHOR)
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --doctree-dir .sphinx_cache docs site

# ONLY=piston runs one benchmark.
bench: $(PEER)
	$(BIN)/python -m benchmarks $(ONLY)

figures: $(INSTALLED)
	$(BIN)/stochcfd figure all --scale $(SCALE)

# One figure or table, such as piston-fig2. `stochcfd figure` lists them.
define PAPER
$(1)-%: $$(INSTALLED) FORCE
	$$(BIN)/stochcfd figure $$@ --scale $$(SCALE)
endef
$(foreach paper,piston supersensitivity wedge dbfe,$(eval $(call PAPER,$(paper))))

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

$(DEVELOPER): $(INSTALLED)
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

$(AUTHOR): $(INSTALLED)
	$(BIN)/pip install --quiet --editable '.[site]'
	touch $@

# PyClaw is built from source, and needs gfortran.
$(PEER): $(DEVELOPER)
	$(BIN)/pip install --quiet --editable '.[bench]' || echo "PyClaw did not build (is gfortran installed?)"
	$(BIN)/python -c "import clawpack" && touch $@ || true

clean:
	rm -rf .venv site .sphinx_cache .mypy_cache .ruff_cache .pytest_cache .import_linter_cache .hypothesis
