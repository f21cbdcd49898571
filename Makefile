PYTHON ?= python3
VENV ?= .venv

.PHONY: demo test lint kernels compare

demo: $(VENV)/.installed
	$(VENV)/bin/python -m metasearch.simulation --experiment demo-data
	$(VENV)/bin/metasearch run demo-data/*.mzML --fasta demo-data/proteins.fasta --design demo-data/design.csv \
		--engines builtin -o demo-results --overwrite

test: $(VENV)/.installed-test
	$(VENV)/bin/pytest -n auto --dist loadscope --no-loadscope-reorder

lint: $(VENV)/.installed-lint
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports

compare: $(VENV)/.installed
	$(if $(BASE),,$(error Name the commit to compare with, as in: make compare BASE=HEAD))
	@$(VENV)/bin/python -m benchmarks.compare $(BASE) $(if $(NEW),--new $(NEW)) $(if $(CASES),--cases $(CASES)) \
		$(if $(SEEDS),--seeds $(SEEDS)) --flags="$(FLAGS)"

kernels: $(VENV)/.installed
	$(VENV)/bin/python .ci/list_kernels.py

$(VENV)/bin/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/python -m pip install --quiet --editable ".[$*]"
	touch $@
