import re
import sys
from typing import get_args

import pytest

from adjourn.admm.settings import Method
from adjourn.grid.formulation import Formulation
from adjourn.node.spec import DEFAULT_MAX_ROUNDS
from adjourn.termination import Mode
from adjourn_cli import options
from adjourn_cli.main import COMMANDS
from adjourn_cli.output import format_table
from tests.commands import invoke, run_command
from tests.conftest import ROOT


def test_help_loads_none_of_the_heavy_libraries():
    loaded = run_command(
        [sys.executable, "-c", "import sys, adjourn_cli.main; print(*sys.modules)"]
    )
    assert not {"numpy", "grpc", "cvxpy", "pydantic", "google.protobuf"} & set(loaded.split())


def test_the_spelled_out_choices_are_the_librarys():
    assert get_args(get_args(options.Termination)[0]) == tuple(Mode)
    assert get_args(get_args(options.Method)[0]) == tuple(Method)
    assert get_args(get_args(get_args(options.Model)[0])[0]) == tuple(Formulation)
    assert str(DEFAULT_MAX_ROUNDS) in get_args(options.MaxRounds)[1].help


@pytest.mark.parametrize("name", [command.__name__ for command in COMMANDS])
def test_the_reference_has_every_command_and_flag(name):
    shown = invoke(name, "--help")
    assert shown.exit_code == 0
    reference = (ROOT / "docs" / "commands.md").read_text()
    flags = set(re.findall(r"^  (--[a-z-]+)", shown.stdout, re.MULTILINE))
    assert f"adjourn {name}" in reference
    assert flags
    assert not {flag for flag in flags if not re.search(rf"{flag}(?![a-z-])", reference)}


@pytest.mark.parametrize("command", ["collect", "status", "verify", "report"])
def test_a_path_that_the_system_refuses_is_bad_input(command):
    refused = invoke(command, "x" * 300)
    assert (refused.exit_code, "too long" in refused.stderr) == (2, True)


def test_names_cannot_steer_the_terminal():
    assert format_table(["agent"], [["a\x1b[2J\nb"]]) == "agent\na\\x1b[2J\\nb"
