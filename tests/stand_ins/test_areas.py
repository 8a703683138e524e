import csv
from dataclasses import replace

import numpy as np
import pytest

from adjourn import stand_ins
from adjourn.errors import InputError
from adjourn.grid.case import Branch, Bus, Cost, Gen
from adjourn.grid.formulation import Formulation
from adjourn.grid.models.split import split
from adjourn.grid.partitioning.areas import partition
from adjourn.grid.reading.load import load_case
from adjourn.jobs.from_grid import case_job
from adjourn.problems.base import Iterate
from adjourn.status import Status
from benchmarks.absent import absences, run
from tests.commands import invoke_json
from tests.conftest import ROOT
from tests.grid.grids import areas_of, branch, bus, changed, dcline, gen, grid, meshed, polynomial
from tests.grid.plain_ac import ac_cost


def crossing(*inside, dclines=(), load=40):
    """Cheap power from area 1 reaches area 3 only through area 2, which has buses 2 to 4."""
    return grid(
        [
            bus(1, type=3),
            bus(2, area=2),
            bus(3, area=2, pd=load, qd=5),
            bus(4, area=2),
            bus(5, area=3, pd=100, qd=10),
        ],
        [gen(1), gen(3, pmax=30), gen(5)],
        [polynomial(0.01, 10, 0), polynomial(0.1, 15, 0), polynomial(0.01, 40, 0)],
        [branch(1, 2, rate_a=300), *inside, branch(4, 5, rate_a=300)],
        dclines,
    )


LOOP = (branch(2, 3), branch(3, 4), branch(2, 4, rate_a=82, shift=1))
INSIDES = {
    "a limit that comes to bind": crossing(*LOOP),
    "a limit that binds already": crossing(*LOOP[:2], branch(2, 4, rate_a=50)),
    "a loop of shorts": crossing(
        branch(2, 3), branch(2, 4, x=0, rate_a=60), branch(2, 4, x=0, rate_a=45)
    ),
    "an island": crossing(branch(2, 4), load=20),
    "a dcline": crossing(*LOOP[:2], branch(2, 4, rate_a=50), dclines=[dcline(2, 4, pmax=10)]),
}


@pytest.mark.parametrize("inside", INSIDES)
def test_an_absent_cut_vertex_still_conducts_within_its_limits(inside):
    (absence,) = absences(INSIDES[inside], [20], ["2"])
    assert absence.status is Status.CONVERGED
    assert absence.error < 1e-4


def test_each_area_of_a_mesh_can_be_absent_and_a_shortage_is_told():
    found = list(absences(meshed(), [3]))
    assert [it.status for it in found] == [Status.CONVERGED, Status.INFEASIBLE, Status.CONVERGED]
    assert max(it.error for it in found) < 1e-4


def test_a_gap_in_the_agreed_flow_does_not_leave_a_neighbor_short():
    case = grid(
        [bus(1, type=3), bus(2, area=2, pd=100)], [gen(1)], [polynomial(10, 0)], [branch(1, 2)]
    )
    job = case_job(case, partition(case), Formulation.DC)
    problem = job.problems["1"]
    short = np.array([1 - 5e-7 if it.kind == "flow" else 0 for it in problem.variables])
    iterate = problem.solve(short, np.full(2, 1e12), None)
    results = run(job, {"1": stand_ins.load(stand_ins.make(problem, problem, iterate))})
    assert {it.status for it in results.values()} == {Status.CONVERGED}


def pulled(problem, flow, start=None):
    """The answer with `flow` p.u. on the first tie, and all else drawn gently to `start`."""
    first = np.array([it.name == "branch 1 flow" for it in problem.variables])
    start = np.array([it.start for it in problem.variables]) if start is None else start
    return problem.solve(np.where(first, flow, start), np.where(first, 1e9, 1e4), None)


@pytest.mark.parametrize("model", [Formulation.DC_PGLIB, Formulation.AC])
def test_a_stand_in_answers_as_the_intervals_network_would_with_its_dispatch_held(model):
    if model is Formulation.AC:
        pytest.importorskip("casadi")
    case = crossing(*LOOP[:2], branch(2, 4, rate_a=80), branch(2, 4), branch(4, 5, x=0.2))
    problem = case_job(case, partition(case), model, series=True).problems["2"]
    now = problem.at({"branch 5 status": 0})
    last = pulled(now, 0.8)
    stand_ins.check(problem)
    stand_in = stand_ins.load(stand_ins.make(problem, now, last))

    values, held = now.read(last).values, changed(case, "branch", 5, Branch.STATUS, 0)
    for name, columns in (("p", [Gen.PMIN, Gen.PMAX]), ("q", [Gen.QMIN, Gen.QMAX])):
        if (power := values.get(f"generator_{name}")) is not None:
            held = changed(held, "gen", 2, columns, power * values["base_mva"])
    exact = split(held, areas_of(held), model)["2"]
    # The rating of 80 MW stops the second.
    for flow in (0.83, 2.0):
        found, expected = (pulled(it, flow, last.shared).shared for it in (stand_in, exact))
        move = np.abs(expected - last.shared).max()
        assert 0.02 < move < 1
        # What a tangent leaves out is a reactance times the square of the change in current.
        curved = 0.1 * move**2 * (model is Formulation.AC)
        assert found == pytest.approx(expected, abs=1e-5 + curved)


@pytest.mark.parametrize("load", [84, 88])
def test_an_ac_interval_ends_when_a_stand_in_holds_a_tie_just_under_its_rating(load, tmp_path):
    """The price falls from 32 to 10 $/MWh over a gap of 1 kW, which takes a very stiff penalty."""
    pytest.importorskip("casadi")
    path = ROOT / "examples" / "three_areas.m"
    (table := tmp_path / "loads.csv").write_text(f"time,area 2 load\n1,90\n2,{load}\n")
    flags = "--model", "ac", "--absent", "3:2", "--max-rounds", 150, "--out", tmp_path / "run"
    result = invoke_json("solve", path, "--series", table, "--in-process", *flags)
    with (tmp_path / "run" / "generators.csv").open(encoding="utf-8-sig") as file:
        agreed = list(csv.DictReader(file))[1]
    held = load_case(path)
    for name, columns in (("p_mw", [Gen.PMIN, Gen.PMAX]), ("q_mvar", [Gen.QMIN, Gen.QMAX])):
        held = changed(held, "gen", 2, columns, float(agreed[name]))
    held.bus[1:3, Bus.PD] *= load / 90
    assert result["intervals"][1]["objective"] == pytest.approx(ac_cost(held), rel=1e-5)


def left_by(case, agent="2") -> bytes:
    problem = split(case, areas_of(case), Formulation.DC)[agent]
    flows = np.array([1.0 if it.kind == "flow" else 0 for it in problem.variables])
    iterate: Iterate = problem.solve(flows, np.where(flows, 1e12, 1e-3), None)
    return stand_ins.make(problem, problem, iterate)


def test_a_stand_in_tells_no_cost_and_nothing_of_what_is_inside():
    """Bus 3's generator serves its load, so from outside there might be neither."""
    case = crossing(*LOOP, load=20)
    other = changed(crossing(*LOOP[::-1], load=29), "gencost", 2, Cost.FIRST + 1, 77)
    one, two = (stand_ins.load(left_by(it)).program for it in (case, other))
    assert one.rows.toarray() == pytest.approx(two.rows.toarray(), abs=1e-9)
    assert one.limits == pytest.approx(two.limits, abs=1e-5)
    assert not any((one.linear.any(), one.quadratic.nnz, one.offset, one.constants))
    assert {name.rpartition(" ")[0] for name in one.value_shapes} == {"branch 1", "branch 5"}
    assert left_by(case) == left_by(case)


def test_a_limit_that_the_ties_cannot_reach_is_left_out():
    def rows(rating):
        # A third tie, so that the inner limit is not parallel to a tie's.
        case = crossing(*LOOP[:2], branch(2, 4, rate_a=rating), branch(3, 6, rate_a=300))
        case = replace(case, bus=np.vstack((case.bus, bus(6, area=3))))
        return stand_ins.load(left_by(case)).program.limits.size

    assert rows(0) == rows(5000) == rows(100) - 2


def test_the_soc_model_is_refused_at_the_start():
    case = crossing(*LOOP)
    with pytest.raises(InputError, match="soc model has no stand-ins"):
        stand_ins.check(split(case, areas_of(case), Formulation.SOC)["2"])
