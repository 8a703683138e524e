import asyncio
import inspect
import os

import cvxpy as cp
import numpy as np
import pytest

import adjourn
from adjourn.simulation.group import Group
from tests.commands import SMALL_GRID_COST


def two_agents():
    """The nearest point to (0, 0) and (4, 2) with x[0] <= 1 is (1, 1), at a price of 4."""
    x, y = cp.Variable(2), cp.Variable(2)
    near = cp.Problem(cp.Minimize(cp.sum_squares(x)), [x[0] <= 1])
    far = cp.Problem(cp.Minimize(cp.sum_squares(y - np.array([4, 2]))))
    return {"near": adjourn.Agent(near, {"x": x}), "far": adjourn.Agent(far, {"x": y})}


@pytest.mark.parametrize("daemons", [False, True])
def test_solve_gives_values_duals_and_status_inside_a_running_event_loop(daemons):
    async def notebook_cell():
        return adjourn.solve(two_agents(), compare=True, daemons=daemons)

    result = asyncio.run(notebook_cell())
    assert result.status is adjourn.Status.CONVERGED
    assert result.values["far"]["x"] == pytest.approx([1, 1], abs=1e-3)
    assert result.duals["near"]["0"] == pytest.approx(4, abs=1e-2)
    assert result.prices["far"]["x"] == pytest.approx([-6, -2], abs=1e-2)
    assert result.central_objective == pytest.approx(12)
    assert result.gap < 1e-4
    assert result.estimated_gap == pytest.approx(result.cost_error / 12)
    assert 0 <= result.estimated_gap < 1e-3


def test_solve_takes_a_grid(small_grid, tmp_path):
    result = adjourn.solve(small_grid, areas=2, out=tmp_path / "out")
    assert result.objective == pytest.approx(SMALL_GRID_COST, rel=1e-4)
    assert len(result.details["agents"]) == 2
    assert (tmp_path / "out" / "buses.csv").exists()


def test_a_file_name_in_a_legacy_encoding_does_not_cost_the_result(small_grid, tmp_path):
    grid = small_grid.rename(tmp_path / os.fsdecode(b"z\xfcrich.m"))
    assert adjourn.solve(grid, out=tmp_path / "out").details["name"] == "z\ufffdrich"


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"termination": "soon"}, "termination"),
        ({"max_rounds": 0}, "max_rounds"),
        ({"links": [("near", ["far"])]}, "links: there is no agent"),
        ({"model": "ac"}, "model is an option for grids"),
    ],
)
def test_bad_arguments_are_named(arguments, named):
    with pytest.raises(adjourn.InputError, match=named):
        adjourn.solve(two_agents(), **arguments)


def test_help_shows_every_argument_and_a_slip_is_a_type_error():
    solve, prepare = (inspect.signature(f).parameters for f in (adjourn.solve, adjourn.prepare))
    assert solve["termination"].default == "fault-tolerant"
    assert solve.keys() - prepare.keys() == {"series", "deadline", "cold"}
    with pytest.raises(TypeError, match=r"prepare\(\) got an unexpected keyword argument 'cold'"):
        adjourn.prepare(problem=two_agents(), cold=True)


def test_the_public_names_are_these():
    assert dir(adjourn) == [
        "Agent",
        "InputError",
        "Prepared",
        "Progress",
        "ProxAgent",
        "Result",
        "Status",
        "ValueFault",
        "prepare",
        "solve",
    ]
    assert all(getattr(adjourn, name) for name in dir(adjourn))


def test_a_contradicted_result_comes_with_a_warning(monkeypatch):
    monkeypatch.setattr("adjourn.jobs.central.Central.objective", lambda *_, **__: 11.0)
    with pytest.warns(
        RuntimeWarning, match="but a central solve finds 11: a gap of 9.1e-02"
    ) as told:
        result = adjourn.solve(two_agents(), compare=True)
    assert told[0].filename == __file__
    assert result.status == "converged"
    assert result.details["contradiction"] == result.contradiction != ""


@pytest.mark.filterwarnings("error:the agents converged")
@pytest.mark.parametrize("loss", [cp.sum_squares, cp.norm1, cp.norm2])
def test_an_optimum_of_zero_is_not_taken_for_a_contradiction(loss):
    agents = {}
    for name, row in {"a": [1.0, 2.0], "b": [3.0, -1.0]}.items():
        x = cp.Variable(2)
        problem = cp.Problem(cp.Minimize(loss(np.array([row]) @ x - 7)))
        agents[name] = adjourn.Agent(problem, {"x": x})
    result = adjourn.solve(agents, compare=True)
    assert result.values["a"]["x"] == pytest.approx([3, 2], abs=1e-2)
    assert (result.status, result.contradiction) == ("converged", "")
    assert result.gap < 1e-3


def test_the_shared_values_returned_are_exactly_those_that_were_judged(monkeypatch):
    offers, hear = {}, Group.hear

    def overhear(group, letters):
        for sender, _, frame in letters:
            offers[sender, frame.round.number] = frame.round.offer
        return hear(group, letters)

    monkeypatch.setattr(Group, "hear", overhear)
    result = adjourn.solve(two_agents())
    for agent in ("near", "far"):
        judged = offers[agent, result.solution_round]
        assert result.values[agent]["x"].tolist() == judged.values[:]
        assert result.prices[agent]["x"].tolist() == judged.prices[:]


def test_a_series_gives_a_result_for_each_row_and_goes_on_after_an_infeasible_one(tmp_path):
    x, y, cap = cp.Variable(name="x"), cp.Variable(name="x"), cp.Parameter(name="cap", value=1.0)
    agents = {
        "near": adjourn.Agent(cp.Problem(cp.Minimize(cp.square(x)), [x >= 0, x <= cap]), [x]),
        "far": adjourn.Agent(cp.Problem(cp.Minimize(cp.square(y - 4))), [y]),
    }
    (tmp_path / "caps.csv").write_text("time,cap\n12:00,0.5\n12:05,-1\n12:10,3\n")
    result = adjourn.solve(agents, series=tmp_path / "caps.csv", compare=True)
    assert (result.status, result.reason) == ("infeasible", "infeasible in 1 of 3 intervals (2)")
    first, last = result.intervals[::2]
    assert [each.values["far"]["x"] for each in (first, last)] == pytest.approx([0.5, 2], abs=1e-3)
    assert (last.label, result.gap < 1e-4, result.contradiction) == ("12:10", True, "")
    assert result.intervals[1].details["fallback"] == {"number": 1, "label": "12:00"}


@pytest.mark.parametrize("more", [{"deadline": 5}, {"cold": True}, {"series": [1, 2]}])
def test_what_makes_no_series_is_refused(more):
    with pytest.raises(adjourn.InputError, match="series"):
        adjourn.solve(two_agents(), **more)
