"""The demo's 22 daemons in harder conditions, against a central solve."""

import pytest

from tests.commands import invoke_json

pytestmark = pytest.mark.full_size


def test_five_colluding_liars_among_22_daemons_change_nothing():
    liars = ["10", "21", "26", "38", "60"]
    result = invoke_json("demo", "--faulty", ",".join(liars))
    honest = [each for agent, each in result["agents"].items() if agent not in liars]
    assert {(each["status"], each["stop_round"]) for each in honest} == {
        ("converged", result["solution_round"] + 35)
    }
    assert result["gap"] < 1e-4
    assert {suspect["agent"] for each in honest for suspect in each["suspects"]} == set(liars)


def test_22_daemons_on_few_cores_converge_without_a_barrier():
    assert invoke_json("demo", "--termination", "async", "--max-rounds", 2000)["gap"] < 1e-4
