"""An interval converges only if all agents, or their rightful stand-ins, did so together."""

import pytest

from adjourn.errors import InputError
from adjourn.node.result import Array
from adjourn.results.interval_run import combine_interval
from adjourn.standing.consent import give_consent
from adjourn.status import Status


def whole(made, number, results, **more):
    more.setdefault("recall", lambda agent, earlier: made.interval(earlier)[agent])
    return combine_interval(made.manifest, number, results, **more)


def test_agents_that_converged_together_give_the_sum_of_their_costs(line):
    run = whole(line, 2, line.interval(2))
    assert (run.status, run.label, run.stand_ins) == ("converged", "12:02", [])
    assert run.objective == pytest.approx(2 * line.cost)


def test_one_missed_deadline_is_the_intervals(line):
    run = whole(line, 2, line.interval(2) | {"b": line.failed(2)["b"]})
    assert run.status == "deadline-missed"


@pytest.mark.parametrize(("passed", "status"), [([], "waiting"), (["b"], "unconfirmed")])
def test_a_missing_result_never_counts_as_converged(line, passed, status):
    results = line.interval(2)
    del results["b"]
    run = whole(line, 2, results, passed=passed)
    assert (run.status, run.objective, list(run.missing)) == (status, None, ["b"])


def test_a_result_of_another_interval_is_refused(line):
    with pytest.raises(InputError, match=r"/1 is that of agent b in .*/12"):
        whole(line, 1, line.interval(1) | {"b": line.interval(12)["b"]})


def test_the_absent_agents_held_cost_is_part_of_the_objective(line):
    run = whole(line, 5, line.interval(5, ["c"], "b", held=3))
    own = line.single["c"].cost
    assert (run.status, run.stand_ins) == ("converged", ["c"])
    assert (run.held_cost, run.objective) == pytest.approx((3 * own, 5 * line.cost - 2 * own))


def test_a_held_cost_that_is_not_at_hand_is_not_dropped(line):
    run = whole(line, 5, line.interval(5, ["c"], "b"), recall=lambda *_: None)
    assert (run.status, run.objective) == ("converged", None)
    assert "agent c in interval 4 is not at hand" in run.reason


def test_what_a_cut_off_agent_tried_does_not_count(line):
    alone = line.interval(5, ["b"], "c")["c"].model_copy(update={"status": Status.DEADLINE_MISSED})
    run = whole(line, 5, {"c": alone} | line.interval(5, ["c"], "b"))
    assert (run.status, run.stand_ins) == ("converged", ["c"])


def sign_for_another(line, results):
    forged = give_consent(line.keys["b"], "c", "b", 4)
    for each in results.values():
        each.stand_ins = [forged]


def lose_the_stand_in(line, results):
    results["b"].deputized = {}


def fail_the_stand_in(line, results):
    results["b"].deputized["c"].status = Status.ROUND_LIMIT


def reuse_an_earlier_stand_in(line, results):
    results["b"].deputized = line.interval(4, ["c"], "b")["b"].deputized


def differ_on_who_is_absent(line, results):
    results["a"] = line.interval(5)["a"]


def converge_as_the_absent_agent_too(line, results):
    results["c"] = line.interval(5)["c"]


@pytest.mark.parametrize(
    "spoil",
    [
        sign_for_another,
        lose_the_stand_in,
        fail_the_stand_in,
        reuse_an_earlier_stand_in,
        differ_on_who_is_absent,
        converge_as_the_absent_agent_too,
    ],
)
def test_a_stand_in_must_be_rightful_and_of_this_interval(line, spoil):
    results = line.interval(5, ["c"], "b")
    spoil(line, results)
    assert not whole(line, 5, results).vouched


def test_a_deputys_own_part_has_its_own_cost_alone(line):
    run = whole(line, 5, {"b": line.interval(5, ["c"], "b")["b"]}, missing={})
    assert (run.status, run.others, list(run.agents)) == ("converged", ["a", "c"], ["b"])
    assert run.objective == pytest.approx(5 * line.single["b"].cost)


@pytest.mark.parametrize("absent", "123")
def test_an_absent_area_shows_its_held_dispatch_and_no_stale_price(grid, absent):
    full = whole(grid, 1, grid.interval(1))
    results = grid.interval(2, [absent], "3" if absent == "1" else "1")
    run, blind = whole(grid, 2, results), whole(grid, 2, results, recall=lambda *_: None)
    theirs = [each | {"held_from": 1} for each in full.generators if each["area"] == absent]
    assert [each for each in run.generators if "held_from" in each] == theirs
    assert len(run.generators) == len(full.generators)
    assert {bus["area"] for bus in run.buses} == set("123") - {absent}
    assert (blind.buses, blind.branches) == (run.buses, run.branches)

    angles = {bus["id"]: bus["angle_deg"] for bus in full.buses}
    shifts = [bus["angle_deg"] - angles[bus["id"]] for bus in run.buses]
    assert shifts == pytest.approx([shifts[0]] * len(shifts))
    assert shifts[0] == 0 or "reference_bus" in run.buses[0]


def test_a_fallback_model_has_its_own_cost_even_if_that_is_zero(line):
    results = line.interval(5, ["c"], "b")
    results["b"].deputized["c"].duals = {"0": Array(shape=(), data=[1.0])}
    assert whole(line, 5, results).held_cost == 0
