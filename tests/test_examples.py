"""The examples of users' own problems give the answer that cvxpy finds for the whole."""

import functools
import operator
import runpy

import cvxpy as cp
import numpy as np
import pytest

import adjourn
from tests.conftest import ROOT

EXAMPLES = ROOT / "examples"


def solve_whole(agents):
    """Fills in the values and duals of the agents' own cvxpy objects."""
    copies, ties = {}, []
    for variable in (variable for agent in agents.values() for variable in agent.shared):
        ties.append(variable == copies.setdefault(variable.name(), variable))
    whole = functools.reduce(operator.add, (agent.problem for agent in agents.values()))
    return cp.Problem(whole.objective, whole.constraints + ties).solve(cp.CLARABEL)


def assert_close(found, expected):
    assert found == pytest.approx(expected, abs=2e-3 * np.abs(expected).max() + 1e-4)


@pytest.mark.full_size
@pytest.mark.parametrize("name", ["regression", "coordination"])
def test_an_example_matches_cvxpy_in_memory_and_as_daemons(name, capsys):
    example = runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
    assert capsys.readouterr().out.startswith("converged")
    result, agents = example["result"], example["agents"]()

    objective = solve_whole(agents)
    assert result.objective == pytest.approx(objective, rel=1e-4)
    assert result.central_objective == pytest.approx(objective, rel=1e-6)
    for agent_id, agent in agents.items():
        for variable in agent.problem.variables():
            assert_close(result.values[agent_id][variable.name()], variable.value)
        for index, constraint in enumerate(agent.problem.constraints):
            assert_close(result.duals[agent_id][str(index)], constraint.dual_value)

    deployed = adjourn.solve(EXAMPLES / f"{name}.toml", daemons=True)
    assert (deployed.status, deployed.objective) == ("converged", result.objective)
    np.testing.assert_equal(deployed.values, result.values)


def test_each_step_of_the_controller_matches_cvxpy():
    neighborhood = runpy.run_path(str(EXAMPLES / "mpc.py"))["Neighborhood"]()
    costs = []
    for result in neighborhood.control(3):
        costs.append(solve_whole(neighborhood.agents))
        assert result.objective == pytest.approx(costs[-1], rel=1e-4)
        for power in neighborhood.agents["feeder"].shared:
            assert_close(result.values[power.name()][power.name()], power.value)
    assert costs[0] > costs[1] > costs[2]
