"""Running `adjourn` as a user does."""

import json
import subprocess
import sys

from typer.testing import CliRunner

from adjourn_cli.main import app

ADJOURN = [sys.executable, "-m", "adjourn_cli"]

# Three areas in a line. The tie into area 3 is congested, so the cost is 150 MW at 10 $/MWh
# from bus 1 and 50 MW at 40 $/MWh from bus 4.
SMALL_GRID = """function mpc = small
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    1 3   0 0 0 0 1 1 0 230 1 1.1 0.9;
    2 1  50 0 0 0 2 1 0 230 1 1.1 0.9;
    3 1  40 0 0 0 2 1 0 230 1 1.1 0.9;
    4 2 110 0 0 0 3 1 0 230 1 1.1 0.9;
];
mpc.gen = [
    1 0 0 100 -100 1 100 1 300 0;
    4 0 0 100 -100 1 100 1 100 0;
];
mpc.branch = [
    1 2 0.01 0.1 0 500 0 0 0 0 1 -360 360;
    2 3 0.01 0.1 0 500 0 0 0 0 1 -360 360;
    3 4 0.01 0.1 0  60 0 0 0 0 1 -360 360;
];
mpc.gencost = [
    2 0 0 2 10 0;
    2 0 0 2 40 0;
];
"""
SMALL_GRID_COST = 3500.0


def invoke(*arguments):
    """In this process, which is quicker. An exception that would be a traceback is raised."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def invoke_json(*arguments, exit_code=0):
    result = invoke(*arguments, "--json")
    assert result.exit_code == exit_code, result.output
    return json.loads(result.stdout)


def run_command(command, *, timeout=300, **options):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=timeout, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
