import cvxpy as cp
import numpy as np
import pytest

from benchmarks.known import Mark, applications, central, judge
from tests.benchmarks.known.cases import reported_at

# The last small seed of each model and outcome.
SEEDS = {d.traits: d.seed for d in map(applications.describe, range(200)) if d.agents <= 4}
SOLVABLE = [seed for traits, seed in SEEDS.items() if len(traits) == 1]


def raw_optimum(case):
    central.solve(central.in_one_piece(case.plain))
    return {
        name: {
            variable.name(): variable.value * unit + origin
            for variable in agent.problem.variables()
            for unit, origin in [case.units[variable.name()]]
        }
        for name, agent in case.plain.items()
    }


@pytest.mark.parametrize("seed", SOLVABLE)
def test_the_plain_optimum_is_right_in_raw_units_and_a_moved_one_is_not(seed):
    case = applications.make(seed)
    values = raw_optimum(case)
    objective = reported_at(case, values)
    assert judge(case, "converged", objective, values).error < 1e-6
    assert judge(case, "converged", objective, values).mark is Mark.RIGHT
    name = case.agents["a0"].shared[0].name()
    values["a0"][name] = values["a0"][name] - 20 * case.units[name][0]
    assert judge(case, "converged", objective, values).breach > 1


@pytest.mark.parametrize("seed", sorted(set(SEEDS.values()) - set(SOLVABLE)))
def test_no_agent_alone_can_tell_that_there_is_no_solution(seed):
    case = applications.make(seed, restated=False)
    assert np.isnan(case.optimum)
    for agent in case.agents.values():
        near = [cp.abs(variable) <= 100 for variable in agent.shared]
        alone = cp.Problem(agent.problem.objective, agent.problem.constraints + near)
        assert central.solve(alone)[0] == "converged"
