PYTHON ?= python3
VENV ?= .venv

.PHONY: demo test slow lint kernels

demo: $(VENV)/.installed
	$(VENV)/bin/metasearch run sample_data/spectra.mgf.gz --fasta sample_data/proteins.fasta -o demo-results --overwrite

test: $(VENV)/.installed-test
	$(VENV)/bin/pytest -n auto --dist loadscope

slow: $(VENV)/.installed-test
	$(VENV)/bin/pytest -m slow

lint: $(VENV)/.installed-lint
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports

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
