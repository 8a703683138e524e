from dataclasses import replace

import numpy as np
import pytest

from adjourn.grid.case import Branch, Bus
from adjourn.grid.formulation import Formulation
from adjourn.grid.models.central import solve_central
from adjourn.grid.results import assemble
from adjourn.planning.layout import lay_out
from adjourn.planning.options import Options
from adjourn.simulation.network import MemoryNetwork
from tests.grid.grids import branch, bus, changed, gen, grid, polynomial
from tests.grid.owners import job_of, owners_of

# Areas 1 and 3 have an inner bus each, and area 3 has an island too.
CASE = grid(
    [
        bus(10, type=2),
        bus(11),
        bus(20, pd=80, qd=10, area=2, type=3, va=5),
        bus(30, pd=30, area=3),
        bus(31, area=3),
        bus(32, pd=10, area=3),
    ],
    [gen(10), gen(31), gen(32)],
    [polynomial(0.1, 10, 0), polynomial(0.1, 20, 0), polynomial(5, 0)],
    [branch(10, 11), branch(11, 20), branch(11, 20, x=0.3), branch(20, 30), branch(30, 31)],
)


def solutions_of(case, formulation):
    cases = owners_of(case)
    cases["2"] = replace(
        cases["2"], branch=cases["2"].branch[::-1][:, [1, 0, *range(2, len(Branch))]]
    )
    # Area 3 gives its inner bus the number of area 1's.
    for table, row, column in (("bus", 2, Bus.ID), ("gen", 1, 0), ("branch", 2, Branch.TO)):
        cases["3"] = changed(cases["3"], table, row, column, 10)
    job = job_of(cases, formulation)
    results = MemoryNetwork(lay_out(job, Options()).specs, job.problems).run()
    return {agent: result.solution() for agent, result in results.items()}


@pytest.fixture(scope="module")
def solutions():
    return solutions_of(CASE, Formulation.DC)


def references(result):
    return [(each.reference_area, each.reference_bus) for each in result.buses]


@pytest.mark.parametrize("formulation", [Formulation.DC, Formulation.SOC])
def test_all_owners_pooled_give_the_central_result(formulation):
    pooled = assemble(dict(reversed(solutions_of(CASE, formulation).items())))
    central = solve_central(CASE, formulation)[1]
    assert [(each.area, each.id) for each in pooled.buses] == [
        *[("1", 10), ("1", 11), ("2", 20)],
        *[("3", 10), ("3", 30), ("3", 32)],
    ]
    expected = [central.buses[at] for at in (0, 1, 2, 4, 3, 5)]
    for ours, theirs in zip(pooled.buses, expected, strict=True):
        assert (ours.angle_deg, ours.lmp) == pytest.approx((theirs.angle_deg, theirs.lmp), abs=1e-2)
    assert [(it.area, it.row, it.from_bus, it.to_bus) for it in pooled.branches] == [
        *[("1", 1, 10, 11), ("1", 2, 11, 20), ("1", 3, 11, 20)],
        *[("2", 1, 30, 20), ("3", 2, 30, 10)],
    ]
    flows = [each.p_mw for each in central.branches]
    flows[3] = central.branches[3].p_to_mw or -flows[3]
    assert [each.p_mw for each in pooled.branches] == pytest.approx(flows, abs=1e-2)
    assert [it.mismatch_mw is not None for it in pooled.branches] == [False, *[True] * 3, False]
    assert pooled.max_mismatch_mw < 0.01


def test_pooled_angles_count_from_the_marked_reference_of_each_island(solutions):
    assert references(assemble(solutions)) == [("2", 20)] * 5 + [("3", 32)]


def test_one_owner_has_its_own_elements_and_its_ties(solutions):
    alone = assemble({"1": solutions["1"]})
    assert [each.id for each in alone.buses] == [10, 11]
    assert references(alone) == [("1", 10)] * 2
    assert [each.angle_deg for each in alone.buses] == pytest.approx(
        [0, -np.degrees(alone.generators[0].p_mw / 100 * 0.1)]
    )
    assert [(it.to_area, it.mismatch_mw) for it in alone.branches] == [("1", None)] + [
        ("2", None)
    ] * 2
    assert alone.max_mismatch_mw is None


def test_owners_who_share_an_absent_neighbor_can_pool(solutions):
    some = assemble({agent: solutions[agent] for agent in "13"})
    assert [(each.area, each.row) for each in some.generators] == [("1", 1), ("3", 1), ("3", 2)]
    assert len(some.branches) == 5
    assert some.max_mismatch_mw is None


def test_a_plans_result_has_none_of_the_owners_keys(solutions):
    plan, owners = (
        solve_central(CASE, Formulation.DC)[1].model_dump(),
        assemble(solutions).model_dump(),
    )
    assert set(owners["buses"][0]) - set(plan["buses"][0]) == {"reference_area", "reference_bus"}
    assert set(owners["branches"][0]) - set(plan["branches"][0]) == {"area"}
