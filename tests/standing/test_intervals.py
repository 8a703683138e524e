import functools
from dataclasses import replace

import pytest

from adjourn.errors import AnotherRunError
from adjourn.node.create import create_node
from adjourn.termination import Mode
from tests.standing.ring import AGENTS, Ring, row, value_of
from tests.standing.stage import Stage

PATH = ("ab", "bc")


def assert_right(ring, number):
    for link in PATH:
        for agent in link:
            assert ring.results[agent][number].status == "converged"
            assert ring.value(agent, number, link) == pytest.approx(
                value_of(link, number), abs=0.02
            )


@pytest.mark.parametrize("mode", Mode)
def test_each_interval_has_its_own_answer_and_counts_its_rounds_from_one(mode):
    ring = Ring(3, PATH, termination=mode)
    ring.run()
    for number in (1, 2, 3):
        assert_right(ring, number)
    first, _, last = ring.results["a"].values()
    assert last.stop_round < 2 * first.stop_round
    assert len({result.run_id for result in ring.results["a"].values()}) == 3
    assert all(host.result.status == "converged" for host in ring.hosts.values())


def test_an_infeasible_interval_is_reported_with_the_last_schedule_and_the_next_one_runs():
    ring = Ring(4, PATH, rows={"c": [row(1), row(2, floor_c=200.0), row(3, floor_c=300.0)]})
    ring.run()
    for agent in "abc":
        assert ring.statuses(agent) == ["converged", "infeasible", "infeasible", "converged"]
        assert ring.results[agent][3].fallback.values == ring.results[agent][1].values
    assert_right(ring, 4)
    whole = ring.hosts["a"].result
    assert (whole.status, whole.series.converged, whole.series.intervals) == ("infeasible", 2, 4)


def test_a_bad_row_costs_one_interval_and_every_agent_names_it():
    ring = Stage(3, released=2)
    ring.rows["b"][1] = replace(ring.rows["b"][1], fault="day.csv, line 3: no number")
    ring.play(3)
    for agent in AGENTS:
        assert ring.statuses(agent) == ["converged", "refused", "converged"]
        assert "agent b: day.csv, line 3" in ring.results[agent][2].reason
    # An ended series must not look like one that is suspended.
    assert ring.hosts["a"].result.status == "unconfirmed"


def test_rows_of_different_times_are_not_solved_together():
    ring = Stage(2, released=1)
    for agent, rows in ring.rows.items():
        rows[0] = replace(rows[0], label="t0" if agent == "b" else "t1")
    ring.play(2)
    for agent in AGENTS:
        assert ring.statuses(agent) == ["refused", "converged"]
        assert "do not line up" in ring.results[agent][1].reason


def test_agents_wait_for_a_row_that_one_of_them_lacks():
    ring = Stage(2, released=1)
    ring.release(2, "a", "b", "d")
    ring.wait(60)
    assert ring.statuses("a") == ["converged"]
    assert ring.hosts["b"].waiting_for == ("c",)
    ring.play(2)
    assert all(ring.results[agent][2].vouched for agent in AGENTS)


@functools.cache
def undisturbed():
    ring = Ring(3, PATH)
    ring.run()
    return ring


@pytest.mark.parametrize("share", [0, 0.2, 0.45, 0.8])
def test_a_crash_at_any_moment_changes_no_answer(share):
    calm, ring = undisturbed(), Ring(3, PATH)
    ring.schedule(share * calm.now + 0.1, lambda: ring.crash("b"))
    ring.schedule(share * calm.now + 9, lambda: ring.restart("b"))
    ring.run()
    for agent, results in calm.results.items():
        for number, expected in results.items():
            result = ring.results[agent][number]
            assert (result.values, result.stop_round) == (expected.values, expected.stop_round)


def test_an_agent_that_has_lost_its_journal_joins_the_next_interval():
    ring = Stage(4, released=2)
    ring.play(2)
    ring.release(4)
    ring.wait(8)
    ring.crash("b")
    ring.restart("b", with_journal=False)
    ring.play(4)
    assert ring.statuses("a") == ["converged", "converged", "refused", "converged"]
    assert ring.results["b"][4].vouched


def test_a_row_that_changes_under_a_crashed_agent_is_not_mixed_with_the_old():
    ring = Stage(2)
    ring.wait(8)
    ring.crash("b")
    ring.rows["b"][0] = replace(ring.rows["b"][0], values={"row": 55})
    ring.restart("b")
    ring.play(2)
    assert ring.statuses("d") == ["refused", "converged"]
    assert "the row has changed" in ring.results["d"][1].reason


def test_a_missed_deadline_gives_the_last_schedule_and_delays_nothing():
    ring = Stage(4, released=1, deadline=50.0)
    ring.play(1)
    ring.crash("c")
    began = ring.now
    ring.play(3)
    assert ring.now - began == pytest.approx(100, abs=6)
    for agent in "abd":
        assert ring.statuses(agent) == ["converged", "deadline-missed", "deadline-missed"]
        assert ring.results[agent][3].fallback.interval == 1
    assert "without agent c" in ring.results["b"][2].reason
    ring.restart("c")
    ring.play(4)
    assert all(ring.results[agent][4].vouched for agent in AGENTS)
    assert ring.hosts["a"].result.series.missed_deadlines == 2


def test_a_partner_with_fewer_rows_is_named():
    ring = Ring(2, PATH)
    ring.crash("c")
    ring.total = 1
    ring.restart("c")
    ring.run()
    assert "the series of agent c ends with row 1" in ring.hosts["b"].fault


def test_the_journal_does_not_grow_with_the_intervals():
    ring = Ring(12, links=("ab",), released=0)
    sizes = []
    for number in (3, 12):
        ring.play(number)
        sizes.append(len(ring.hosts["a"].checkpoint().data))
    assert sizes[1] < 1.2 * sizes[0]


def test_a_series_and_a_single_run_refuse_each_others_records():
    ring = Ring(1, PATH)
    spec, problem = ring.layout.specs["a"], ring.job.problems["a"]
    with pytest.raises(AnotherRunError, match="a series"):
        create_node(spec, problem, [ring.hosts["a"].checkpoint()])
    with pytest.raises(AnotherRunError, match="a series"):
        ring._host("a", [create_node(spec, problem).checkpoint()])
