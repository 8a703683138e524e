"""Running `adjourn` as a user does."""

import json
import subprocess
import sys
from pathlib import Path

from typer.testing import CliRunner

from adjourn_cli.main import app

ADJOURN = [sys.executable, "-m", "adjourn_cli"]

SMALL_GRID = (Path(__file__).parent.parent / "examples" / "three_areas.m").read_text()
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
