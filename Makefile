# Each target makes .venv if it is missing, and installs into it what that target needs.
PYTHON ?= python$(shell cat .python-version)
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable
# A kernel that cannot be compiled now is compiled at its first use.
COMPILE := $(BIN)/olocqs compile || echo "Going on without all kernels compiled."

.PHONY: demo install test lint pytest test-ray bench clean

demo: install
	$(BIN)/olocqs replay puma560

install: $(VENV)/.installed
	@$(COMPILE)

test: lint pytest

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

pytest: $(VENV)/.installed-dev
	@$(COMPILE)
	$(BIN)/python -m pytest -q -n 2 --dist loadfile

# The cluster's tests with the oldest Ray that is allowed and with the newest, each in its own venv.
RAY_oldest := ray==$(shell sed -n 's/.*"ray>=\([0-9.]*\).*/\1/p' pyproject.toml)
RAY_newest := ray

test-ray: test-ray-oldest test-ray-newest

test-ray-%: build/ray-%/.installed
	build/ray-$*/bin/olocqs compile
	build/ray-$*/bin/python -m pytest -q tests/farm/cluster

.PRECIOUS: build/ray-%/.installed
build/ray-%/.installed: pyproject.toml setup.py
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/python -m pip install --quiet --editable . psutil pytest '$(RAY_$*)'
	@touch $@

bench: $(VENV)/.installed-bench
	@$(COMPILE)
	$(BIN)/python benchmarks/run.py $(SECTIONS)

clean:
	rm -rf $(VENV) build dist *.egg-info

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 14))' || \
		{ echo "olocqs needs Python 3.14; name one with make PYTHON=/path/to/python"; exit 1; }
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(VENV)/.installed: pyproject.toml setup.py | $(VENV)/pyvenv.cfg
	@echo "Installing olocqs into $(VENV); the first time takes a minute or two."
	$(INSTALL) .
	@touch $@

$(VENV)/.installed-%: pyproject.toml setup.py | $(VENV)/pyvenv.cfg
	@echo "Installing olocqs[$*] into $(VENV); the first time takes a minute or two."
	$(INSTALL) '.[$*]'
	@touch $@ $(VENV)/.installed
