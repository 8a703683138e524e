import sys

from tests.commands import run_command
from tests.conftest import ROOT


def test_the_example_stops_four_threads_together_on_the_mean():
    lines = run_command([sys.executable, ROOT / "examples" / "own_transport.py"]).splitlines()
    assert len(lines) == 4
    assert {line.split(": ")[1] for line in lines} == {
        "converged in round 23 with 5.0000, from round 16"
    }
