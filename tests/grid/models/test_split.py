import itertools
from collections import Counter

import numpy as np
import pytest

from adjourn.errors import InputError
from adjourn.grid.case import Branch, Bus, Cost, Gen
from adjourn.grid.formulation import Formulation
from adjourn.grid.models.central import solve_central
from adjourn.grid.models.split import area_models, split
from adjourn.grid.reading.load import DEMO_CASE, load_case
from adjourn.grid.results import GridResult, assemble
from adjourn.jobs.job import Job
from adjourn.launching.runs import run_in_memory
from adjourn.planning.layout import lay_out
from adjourn.planning.options import Options
from adjourn.problems.base import SharedVariable
from tests.grid.grids import (
    areas_of,
    assert_obeys_physics,
    branch,
    changed,
    dcline,
    meshed,
    two_buses,
)

DC = Formulation.DC


@pytest.fixture(params=list(Formulation))
def formulation(request):
    if request.param is Formulation.AC:
        pytest.importorskip("casadi")
    return request.param


def shares(variables):
    names = {agent: {each.name for each in held} for agent, held in variables.items()}
    links = {(a, b): names[a] & names[b] for a, b in itertools.combinations(names, 2)}
    return {link: tuple(sorted(common)) for link, common in links.items() if common}


def run(case, formulation):
    problems = split(case, areas_of(case), formulation)
    links = shares({agent: problem.variables for agent, problem in problems.items()})
    job = Job(
        name="grid",
        problems=problems,
        shares=links,
        central_objective=None,
        tolerance=0.1,
        model=formulation.value,
    )
    return run_in_memory(job, lay_out(job, Options(max_rounds=2000)))


def first_solutions(problems):
    for agent, problem in problems.items():
        start, penalty = np.array([(it.start, it.penalty) for it in problem.variables]).T
        yield agent, problem.read(problem.solve(start, penalty, None))


def test_the_areas_together_find_the_central_solution(formulation):
    result = run(meshed(), formulation)
    assert result.status == "converged"
    assert result.objective == pytest.approx(solve_central(meshed(), formulation)[0], rel=1e-3)
    assert result.max_mismatch_mw <= 0.1
    if formulation is not Formulation.DC_PGLIB:
        assert_obeys_physics(meshed(), GridResult.model_validate(result.model_dump()), 0.3)


@pytest.mark.parametrize(
    ("formulation", "ties"),
    [
        (DC, [branch(1, 2, x=0, rate_a=70)]),
        (Formulation.SOC, [branch(1, 2, r=0, x=0, rate_a=70)]),
        (Formulation.DC_PGLIB, [branch(1, 2), branch(1, 2, x=0, angmin=-2, angmax=2)]),
        (DC, []),
    ],
)
def test_areas_agree_over_ties_without_reactance_and_without_ties(formulation, ties):
    case = two_buses(*ties)
    result = run(case, formulation)
    assert result.status == "converged"
    assert result.objective == pytest.approx(solve_central(case, formulation)[0], rel=2e-3)


def test_areas_joined_by_a_dcline_alone_each_keep_their_reference(formulation):
    result = run(two_buses(dclines=[dcline(1, 2, loss0=1)]), formulation)
    assert result.status == "converged"
    assert result.objective == pytest.approx(50 * 10 + 51 * 30, rel=1e-3)
    assert [each["angle_deg"] or 0 for each in result.buses] == [0, 0]


@pytest.mark.parametrize("textbook", [False, True])
def test_each_variable_is_described_alike_by_exactly_two_areas(formulation, textbook):
    problems = split(meshed(), areas_of(meshed()), formulation, textbook=textbook)
    assert list(problems) == ["1", "2", "3"]
    held = Counter(
        SharedVariable(it.name, it.shape, it.kind, it.penalty, it.start)
        for problem in problems.values()
        for it in problem.variables
    )
    assert set(held.values()) == {2}
    assert {"branch 2 flow", "dcline 1 flow"} < {variable.name for variable in held}
    assert ({variable.penalty for variable in held} == {1e4}) == textbook


@pytest.mark.parametrize("textbook", [False, True])
def test_only_ties_make_neighbors(textbook):
    case = load_case(DEMO_CASE)
    models = area_models(case, areas_of(case), DC, textbook=textbook)
    variables = {agent: model.variables for agent, model in models.items()}
    assert (len(models), len(shares(variables))) == (22, 36)


def test_an_area_holds_nothing_of_the_others_but_its_ties(formulation):
    other = changed(meshed(), "bus", 3, Bus.PD, 77)
    other = changed(changed(other, "bus", 3, Bus.BS, 3), "gen", 3, Gen.PMAX, 150)
    other = changed(changed(other, "branch", 5, Branch.X, 0.5), "gencost", 3, Cost.FIRST + 1, 9)
    first, second = (
        split(case, areas_of(case), formulation)["1"].to_arrays() for case in (meshed(), other)
    )
    np.testing.assert_equal(dict(first), dict(second))


def test_the_papers_criterion_tests_end_angles_alone():
    problem = split(meshed(), areas_of(meshed()), DC, textbook=True, angles_only=True)["3"]
    tested = {it.name: 0.1 * it.tolerance for it in problem.variables if it.tolerance < np.inf}
    assert tested == pytest.approx(
        {"angle of bus 4 in 2 and 3": 1e-2, "angle of bus 5 in 2 and 3": 1e-2}
    )
    assert {it.cost_tolerance for it in problem.variables} == {np.inf}


def test_the_papers_criterion_is_refused_without_angles():
    with pytest.raises(InputError, match="no angles"):
        split(meshed(), areas_of(meshed()), Formulation.SOC, angles_only=True)


def test_a_bus_in_no_area_is_named():
    with pytest.raises(InputError, match="bus 2 is in no area"):
        split(two_buses(), {1: "a"}, DC)


def test_the_result_lists_what_is_in_service_and_how_far_ties_disagree():
    solutions = dict(first_solutions(split(meshed(), areas_of(meshed()), DC)))
    result = assemble(solutions)
    assert [(each.id, each.area) for each in result.buses] == [
        (1, "1"),
        (3, "2"),
        (4, "2"),
        (5, "3"),
        (7, "1"),
    ]
    assert result.buses[0].angle_deg == pytest.approx(10)
    assert [each.row for each in result.generators] == [1, 3, 4]
    assert [each.row for each in result.branches] == [1, 2, 3, 4, 5, 7]
    assert [each.row for each in result.branches if each.mismatch_mw is None] == [1, 5]

    ours, theirs = (
        solutions[agent].values["base_mva"][0] * solutions[agent].values["branch_p"][position]
        for agent, position in (("1", 1), ("2", 0))
    )
    assert result.branches[1].model_dump(exclude_none=True) == {
        "row": 2,
        "from": 1,
        "to": 3,
        "from_area": "1",
        "to_area": "2",
        "p_mw": pytest.approx(ours),
        "mismatch_mw": pytest.approx(abs(ours - theirs)),
        "limit_mw": 50,
    }
    assert result.max_mismatch_mw >= abs(ours - theirs) > 1
