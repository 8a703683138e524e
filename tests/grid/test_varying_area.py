import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from adjourn.errors import InputError, MismatchError
from adjourn.grid.case import Branch, Gen
from adjourn.grid.formulation import Formulation
from adjourn.grid.models.central import solve_central
from adjourn.grid.models.varying import split_varying
from adjourn.grid.partitioning.areas import Partition
from adjourn.grid.results import GridResult, assemble
from adjourn.grid.writing import case_text
from adjourn.jobs.from_grid import area_part, case_job
from adjourn.problems import storage
from adjourn.problems.base import SolveError
from adjourn.status import Status
from tests.grid.editing import dc_cost, edited
from tests.grid.grids import (
    areas_of,
    assert_obeys_physics,
    branch,
    bus,
    changed,
    gen,
    grid,
    meshed,
    polynomial,
)
from tests.grid.owners import owners_of, run_job

DC, SOC = Formulation.DC, Formulation.SOC
NOTHING = np.empty(0)


@pytest.fixture(params=list(Formulation))
def formulation(request):
    if request.param is Formulation.AC:
        pytest.importorskip("casadi")
    return request.param


def ring():
    """Two areas. Branches 2 and 3 are parallel ties, and 7 and generator 4 are spare."""
    return grid(
        [
            bus(1, type=3),
            bus(2, pd=40, qd=10),
            bus(3, pd=60, qd=12),
            bus(4, pd=90, qd=20, area=2),
            bus(5, pd=30, qd=5, area=2),
            bus(6, area=2),
        ],
        [gen(1, pmax=250), gen(4, pmin=20), gen(6, pmax=80), gen(3, status=0, pmax=50)],
        [polynomial(10, 0), polynomial(30, 200), polynomial(20, 0), polynomial(5, 40)],
        [
            branch(1, 2, b=0.04),
            branch(2, 4, rate_a=40, b=0.05),
            branch(4, 2, x=0.2, rate_a=30),
            branch(1, 3, rate_a=120),
            branch(3, 5, rate_a=50),
            branch(4, 5),
            branch(2, 3, status=0),
            branch(5, 6, b=0.03),
        ],
    )


INTERVALS = [
    {},
    {"area 1 load": 120.0, "area 2 load": 100.0},
    {"area 2 load": 140.0, "bus 5 load": 10.0, "bus 6 load": 15.0},
    {"gen 1 pmax": 90.0, "gen 3 pmin": 70.0},
    {"gen 2 pmax": 0.0},
    {"gen 2 status": 0, "gen 4 status": 1, "gen 1 pmax": np.inf},
    {"branch 2 status": 0},
    {"branch 2 status": 0, "branch 3 status": 0, "branch 7 status": 1},
    {"branch 8 status": 0},
    {"branch 2 status": 0, "branch 3 status": 0, "branch 5 status": 0},
    {"branch 1 status": 0, "branch 6 status": 0},
]


def whole(case, formulation):
    return split_varying(case, dict.fromkeys(areas_of(case), "central"), formulation)["central"]


def job_of(case, formulation, area_of=None, **options):
    return case_job(case, Partition(area_of or areas_of(case)), formulation, series=True, **options)


def run_at(job, values):
    problems = {
        agent: problem.at({name: values[name] for name in values if name in problem.inputs})
        for agent, problem in job.problems.items()
    }
    return run_job(replace(job, problems=problems), 2000)


def grid_of(result):
    return GridResult.model_validate(result.model_dump())


def test_each_interval_is_the_edited_case(formulation):
    problem, iterate = whole(ring(), formulation), None
    for values in INTERVALS if formulation is DC else INTERVALS[2::2]:
        case, now = edited(ring(), values), problem.at(values)
        cost, expected = solve_central(case, formulation)
        iterate = now.solve(NOTHING, NOTHING, iterate)
        assert iterate.cost == pytest.approx(cost, rel=1e-7), values
        result = assemble({"central": now.read(iterate)})
        for table in ("branches", "generators"):
            rows = [[each.row for each in getattr(it, table)] for it in (result, expected)]
            assert rows[0] == rows[1]
        if formulation is not Formulation.DC_PGLIB:
            assert_obeys_physics(case, result, 1e-4)
        if formulation is DC:
            assert iterate.cost == pytest.approx(dc_cost(case), rel=1e-9)
            angles = [[each.angle_deg for each in it.buses] for it in (result, expected)]
            assert angles[0] == pytest.approx(angles[1], abs=1e-7)


def test_odd_elements_switch_too(formulation):
    case = changed(changed(meshed(), "branch", 3, Branch.ANGMIN, 0), "branch", 3, Branch.ANGMAX, 0)
    problem = whole(case, formulation)
    for values in (
        {"gen 3 status": 0, "gen 2 status": 1},
        {"branch 5 status": 0, "branch 6 status": 1},
        {"gen 2 status": 1, "gen 4 pmax": 0.0, "branch 2 status": 0},
    ):
        cost = problem.at(values).solve(NOTHING, NOTHING, None).cost
        assert cost == pytest.approx(solve_central(edited(case, values), formulation)[0], rel=1e-6)


def test_a_dispatchable_load_keeps_the_power_factor_of_its_new_limit():
    case = grid(
        [bus(1, type=3), bus(2)],
        [gen(1), gen(2, pmin=-50, pmax=0, qmin=-25, qmax=0)],
        [polynomial(10, 0), polynomial(40, 0)],
        [branch(1, 2)],
    )
    now = whole(case, SOC).at({"gen 2 pmin": -100.0})
    load = assemble({"central": now.read(now.solve(NOTHING, NOTHING, None))}).generators[1]
    assert (load.p_mw, load.q_mvar) == pytest.approx((-100, -25), abs=1e-5)


@pytest.mark.parametrize("model", [DC, SOC])
def test_areas_agree_with_ties_open(model):
    job = job_of(ring(), model)
    for values in INTERVALS[-2:] if model is DC else INTERVALS[6:7]:
        result, case = run_at(job, values), edited(ring(), values)
        assert result.status is Status.CONVERGED
        assert result.objective == pytest.approx(solve_central(case, model)[0], rel=1e-4)
        assert result.objective == pytest.approx(job.central_at(values), rel=1e-4)
        assert_obeys_physics(case, grid_of(result), 0.2)


@pytest.mark.parametrize("load_mw", [1e-3, 1e4])
def test_converged_holds_for_loads_far_from_the_files(load_mw):
    case = ring()
    case.gen[:, [Gen.PMIN, Gen.PMAX]], case.branch[:, Branch.RATE_A] = (0, 1e6), 0
    values = {"area 1 load": load_mw, "area 2 load": load_mw, "gen 1 pmax": 1.5 * load_mw}
    case.gencost[:, -1] = 0
    result = run_at(job_of(case, DC), values)
    assert result.status is Status.CONVERGED
    assert result.objective == pytest.approx(dc_cost(edited(case, values)), rel=1e-4)


def test_an_island_that_cannot_serve_its_load_is_infeasible():
    problem = whole(ring(), DC)
    before = problem.solve(NOTHING, NOTHING, None)
    for values in ({"branch 4 status": 0, "branch 5 status": 0}, {"area 1 load": 900.0}):
        with pytest.raises(SolveError) as caught:
            problem.at(values).solve(NOTHING, NOTHING, before)
        assert caught.value.status is Status.INFEASIBLE


def test_an_agent_with_part_of_an_area_takes_its_share():
    job = job_of(ring(), DC, {1: "a", 2: "a", 3: "b", 4: "b", 5: "b", 6: "c"})
    holders = {
        name: [a for a, own in job.inputs.items() if name in own] for name in job.inputs["b"]
    }
    assert (holders["area 1 load"], holders["area 2 load"]) == (["a", "b"], ["b"])
    assert (holders["branch 8 status"], holders["bus 3 load"]) == (["b", "c"], ["b"])
    values = {"area 1 load": 150.0}
    assert run_at(job, values).objective == pytest.approx(dc_cost(edited(ring(), values)), rel=1e-4)


def test_the_papers_method_takes_loads_and_no_branch():
    job, values = job_of(ring(), DC, textbook=True), {"area 1 load": 80.0, "gen 4 status": 1}
    assert not any(name.startswith("branch") for name in job.inputs["1"])
    assert job.central_at(values) == pytest.approx(dc_cost(edited(ring(), values)))


def test_owners_switch_a_tie_by_their_own_rows(tmp_path):
    parts = {}
    for agent, case in owners_of(ring()).items():
        (tmp_path / "area.m").write_text(case_text(case))
        parts[agent] = area_part(tmp_path / "area.m", agent, DC)
    varying = {agent: part.for_series() for agent, part in parts.items()}
    job = replace(job_of(ring(), DC), shares={("1", "2"): parts["1"].shares["2"]})

    def run(**values):
        problems = {a: it.at(values.get(f"at_{a}", {})) for a, it in varying.items()}
        return run_job(replace(job, problems=problems))

    result = run(at_1={"branch 2 status": 0, "gen 2 status": 1}, at_2={"branch 1 status": 0})
    case = edited(ring(), {"branch 2 status": 0, "gen 4 status": 1})
    assert result.objective == pytest.approx(dc_cost(case), rel=1e-4)
    assert_obeys_physics(case, grid_of(result), 0.2)
    with pytest.raises(MismatchError, match="the status of tie 2-4 is 0 at agent 1 and 1 at"):
        run(at_1={"branch 2 status": 0})


@cache
def awkward():
    case = changed(changed(ring(), "gen", 4, Gen.PMIN, 99), "branch", 5, Branch.STATUS, 0)
    case = changed(case, "branch", 3, Branch.ANGMAX, 30)
    case.bus[5, 6] = 3
    return split_varying(case, {**areas_of(case), 6: "2"}, SOC)


@pytest.mark.parametrize(
    ("agent", "name", "value", "message"),
    [
        ("1", "gen 1 status", 2, "gen 1 status is 2, but must be 0 or 1"),
        ("1", "branch 1 status", 0.5, "must be 0 or 1"),
        ("1", "bus 2 load", np.inf, "must be a finite number of MW"),
        ("1", "gen 1 pmax", np.nan, "must be a finite number of MW"),
        ("1", "gen 1 pmin", 300, "gen 1 pmin is 300, above its pmax of 250"),
        ("1", "bus 4 load", 1, "no input 'bus 4 load'"),
        ("1", "gen 4 status", 1, "gen row 4: PMIN is above PMAX"),
        ("2", "branch 5 status", 1, "Put it in service there"),
        ("2", "branch 2 status", 0, "parallel branches that differ"),
        ("2", "area 3 load", 5, "no load there"),
    ],
)
def test_an_input_that_cannot_be_used_is_named(agent, name, value, message):
    problem = awkward()[agent]
    problem.at(problem.inputs)
    with pytest.raises(InputError, match=message):
        problem.at({name: value})


def test_a_stored_area_varies_without_cvxpy(tmp_path):
    problem, values = whole(ring(), DC), INTERVALS[7]
    storage.save(problem, tmp_path / "problem.npz")
    assert storage.digest(storage.load(tmp_path / "problem.npz")) == storage.digest(problem)
    code = (
        "import sys, pathlib, numpy; from adjourn.problems import storage;"
        f"problem = storage.load(pathlib.Path(sys.argv[1])).at({values});"
        "print(problem.solve(numpy.empty(0), numpy.empty(0), None).cost, 'cvxpy' in sys.modules)"
    )
    said = subprocess.check_output(
        [sys.executable, "-c", code, tmp_path / "problem.npz"], timeout=60
    )
    cost = problem.at(values).solve(NOTHING, NOTHING, None).cost
    assert said.decode().split() == [repr(cost), "False"]
