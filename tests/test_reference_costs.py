"""Real grids, split and solved with default settings, against MATPOWER's costs."""

import pytest

import adjourn
from adjourn.grid.reading.load import DEMO_CASE
from tests.commands import invoke_json

COSTS = {
    "pglib_opf_case24_ieee_rts.m": 61001.2403,
    "pglib_opf_case39_epri.m": 136816.156,
    "pglib_opf_case73_ieee_rts.m": 183003.721,
    "pglib_opf_case179_goc.m": 751888.454,
    "pglib_opf_case588_sdet.m": 310092.843,
}


@pytest.mark.parametrize("file", COSTS)
def test_the_files_own_areas_reach_the_reference_cost(cases, file):
    result = adjourn.solve(cases / file)
    assert result.status == "converged"
    assert result.objective == pytest.approx(COSTS[file], rel=1e-4)
    assert result.details["max_mismatch_mw"] <= 0.1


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


def test_basic_termination_stops_the_demo_one_diameter_after_its_solution():
    result = adjourn.solve(DEMO_CASE, termination="basic")
    assert (result.status, result.stop_round) == ("converged", result.solution_round + 7)
