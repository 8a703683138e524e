# Each target makes the environment that it needs from plain python3.
PYTHON ?= python3
# WITH_UV=yes installs much sooner, but uv reads none of pip's settings.
INSTALL := $(if $(WITH_UV),uv pip install,pip install --no-compile) --quiet
DEMO := .venv-demo
DEV := .venv

.PHONY: demo test test-full-size test-compose test-systemd test-installs lint protos compose bench clean

demo: $(DEMO)/ready
	$(DEMO)/bin/adjourn demo

test: $(DEV)/ready
	$(DEV)/bin/pytest -n auto --dist worksteal -m 'not full_size'

test-full-size: $(DEV)/ready
	$(DEV)/bin/pytest -n auto --dist worksteal -m full_size

test-compose: $(DEV)/ready
	$(DEV)/bin/pytest tests/deploy/in_containers.py -v -k '$(ONLY)'

test-systemd: $(DEV)/ready
	$(DEV)/bin/pytest tests/deploy/under_systemd.py -v

test-installs: $(DEV)/ready
	$(DEV)/bin/python scripts/check_installs.py $(ONLY)

lint: $(DEV)/ready
	$(DEV)/bin/ruff check
	$(DEV)/bin/ruff format --check
	$(DEV)/bin/mypy
	$(DEV)/bin/lint-imports
	$(DEV)/bin/python scripts/generate_protos.py --check

protos: $(DEV)/ready
	$(DEV)/bin/python scripts/generate_protos.py

compose: $(DEV)/ready
	$(DEV)/bin/python scripts/generate_compose.py

bench: $(DEV)/ready
	$(DEV)/bin/python -m benchmarks $(ONLY)

clean:
	rm -rf $(DEMO) $(DEV) build dist

$(DEMO)/ready: EXTRAS :=
$(DEV)/ready: EXTRAS := [ac,cases,dev,formats]
$(DEMO)/ready $(DEV)/ready: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Adjourn needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(@D)
	$(if $(WITH_UV),$(@D)/bin/python -m pip install --quiet uv)
	$(@D)/bin/python -m $(INSTALL) --editable '.$(EXTRAS)'
	$(if $(EXTRAS),$(@D)/bin/python -m $(INSTALL) --no-deps --group generator)
	@# pip would compile on one core, and the libraries' own tests too.
	@-$(@D)/bin/python -m compileall -qq -j 0 -x /tests/ $(@D)/lib agent cli
	touch $@
