#!/bin/sh
# install.sh WHEELS EXTRAS: the Dockerfile's build step, which puts /source into /opt/adjourn.
set -eu

if [ -n "$1" ]; then
    if [ ! -d "/source/$1" ]; then
        echo "WHEELS=$1: there is no such folder within the checkout" >&2
        exit 2
    fi
    # pip would split a path at its spaces.
    ln -s "/source/$1" /wheels
    export PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels
fi
python3 -m venv /opt/adjourn
/opt/adjourn/bin/pip install --no-cache-dir --no-compile --disable-pip-version-check \
    --progress-bar off "/source${2:+[$2]}"
install -m 755 /source/deploy/service.sh /opt/adjourn/bin/adjourn-service
install -m 755 /source/deploy/demo.sh /opt/adjourn/bin/adjourn-demo
install -m 644 /source/deploy/demo_ending.py /opt/adjourn/

# The libraries' test suites are most of their files.
find /opt/adjourn/lib -type d -name tests -prune -exec rm -r {} +

# A container cannot write bytecode, and Python's images ship none even for the standard library.
# Importing Adjourn once compiles what it uses, and spares the image the rest.
PYTHONPYCACHEPREFIX=/opt/adjourn/bytecode /opt/adjourn/bin/python - <<'PYTHON'
import contextlib, importlib, pkgutil
import adjourn, adjourn_cli.main

for module in pkgutil.walk_packages(adjourn.__path__, "adjourn."):
    with contextlib.suppress(ModuleNotFoundError):  # an extra that was not asked for
        importlib.import_module(module.name)
PYTHON
