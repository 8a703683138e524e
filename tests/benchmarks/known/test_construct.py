from collections import Counter

import cvxpy as cp
import numpy as np
import pytest

from benchmarks.known import central, describe, judge, make
from benchmarks.known.draw import FAMILIES, TRAITS
from tests.benchmarks.known.cases import reported_at, seed_with

SOLVABLE = [t for t in TRAITS if t not in ("infeasible", "unbounded", "barely", "far-conflict")]


def solvable(description):
    return description.expected == "converged"


def within_a_solvers_reach(description):
    return "loose" not in description.traits and (description.margin or 1) > 1e-4


@pytest.mark.full_size
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("trait", [trait for trait in TRAITS if trait != "loose"])
def test_a_central_solve_finds_the_constructed_outcome(family, trait):
    case = make(seed_with(trait, family, within_a_solvers_reach), restated=False)
    status, optimum = central.solve(central.in_one_piece(case.agents))
    assert status == case.description.expected
    assert optimum == pytest.approx(case.optimum, abs=1e-5 * case.size, nan_ok=True)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("trait", ["infeasible", "unbounded"])
def test_no_agent_alone_can_tell_that_there_is_no_solution(family, trait):
    case = make(seed_with(trait, family, within_a_solvers_reach), restated=False)
    for agent in case.agents.values():
        near = [cp.abs(variable) <= 10 for variable in agent.shared]
        alone = cp.Problem(agent.problem.objective, agent.problem.constraints + near)
        alone.solve(solver=cp.CLARABEL)
        assert alone.status == "optimal"


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("trait", SOLVABLE)
def test_rounding_in_raw_units_is_far_below_what_the_judge_allows(family, trait):
    case = make(seed_with(trait, family, solvable))
    values = case.to_raw(case.plain.point)
    judgment = judge(case, "converged", reported_at(case, values), values)
    assert judgment.error < 1e-5
    assert judgment.breach < 1e-2


@pytest.mark.parametrize("family", FAMILIES)
def test_the_raw_constraints_hold_at_the_same_points_as_the_plain_ones(family):
    case = make(seed_with("offsets", family, solvable))
    rng, seen = np.random.default_rng(0), set()
    for _ in range(20):
        values = case.to_raw(case.plain.point + rng.normal(0, 0.1, case.plain.point.size))
        reported_at(case, values)
        for name, agent in case.agents.items():
            holds = all(np.all(each.violation() == 0) for each in agent.problem.constraints)
            assert holds == (case.breach(name, values[name]) == 0)
            seen.add(holds)
    assert seen == {True, False}


def test_a_seed_always_gives_the_same_problem():
    first, second = make(3), make(3)
    assert first.optimum == second.optimum
    assert [str(agent.problem) for agent in first.agents.values()] == [
        str(agent.problem) for agent in second.agents.values()
    ]


def test_the_seeds_cover_every_kind():
    described = [describe(seed) for seed in range(2000)]
    assert {each.agents for each in described} == set(range(2, 21))
    assert {each.topology for each in described} == {"chain", "star", "mesh"}
    traits = Counter(trait for each in described for trait in each.traits)
    assert min(traits[trait] for trait in TRAITS) > 80
    assert traits["infeasible"] + traits["unbounded"] == pytest.approx(400, rel=0.15)
