"""Links that come and go: what each mode needs to stop, and what holds when it is not given."""

import random
from dataclasses import replace

import networkx as nx
import pytest

from adjourn.errors import InputError
from adjourn.simulation.guarantees import converged_rounds, violations
from adjourn.simulation.outcome import stopped_early
from adjourn.simulation.scenario import read_scenario
from adjourn.simulation.schedule import ChangingLink, windows_needed
from adjourn.simulation.scripted import Simulation
from adjourn.termination import Mode, create
from adjourn.termination.wire import Report
from tests.conftest import ROOT
from tests.termination.helpers import PATH, Lone, common_ending, endings, play, random_edges

TURNS = read_scenario(ROOT / "examples" / "changing-links.json")
LOST = read_scenario(ROOT / "examples" / "lost-link.json")


def run(scenario, mode, **changes):
    return Simulation(scenario.varied(termination=mode, **changes)).run()


def down(edge, *ranges):
    return {"edge": tuple(edge), "down": ranges}


@pytest.mark.parametrize(
    ("mode", "solution", "stop"),
    [
        ("basic", 20, 22),
        ("fault-tolerant", 24, 30),
        ("async", 20, 22),
        ("certified", 20, 24),
        ("certified-async", 20, 24),
    ],
)
def test_all_stop_together_although_no_round_is_connected(mode, solution, stop):
    assert common_ending(run(TURNS, mode, faults=[])) == ("converged", solution, stop)


@pytest.mark.parametrize("mode", Mode)
def test_an_outage_far_longer_than_the_window_only_delays_and_nobody_is_named(mode):
    schedule = [down("bc", (1, 50))]
    played = play(mode, PATH, {"a": 1, "b": 1, "c": 52}, schedule=schedule, window=2)
    assert common_ending(played)[:2] == ("converged", 52)
    assert not any(each.view().suspects for each in played.protocols.values())


@pytest.mark.parametrize("mode", Mode)
def test_nobody_converges_while_an_agent_is_cut_off_and_it_is_named(mode):
    schedule = [down("bc", (1,))]
    played = play(mode, PATH, dict.fromkeys("abc", 1), schedule=schedule, window=2, max_rounds=30)
    assert common_ending(played) == ("round-limit", None, 30)
    assert played.verdicts["b"].reason.endswith("not known to be satisfied: c")


def test_without_signatures_a_mode_that_stops_past_a_lost_link_can_be_fooled():
    """So `fault-tolerant` must not stop there, even when nobody lies."""
    truth = {"satisfied": {agent: [[1]] for agent in "abc"}, "faults": []}
    assert converged_rounds(run(LOST, "async", **truth)) == {2}
    assert stopped_early(run(LOST, "async")) == ["a"]
    assert converged_rounds(run(LOST, "fault-tolerant", **truth)) == set()
    assert converged_rounds(run(LOST, "fault-tolerant")) == set()
    assert common_ending(run(LOST, "certified")) == ("converged", 30, 34)


def test_links_lost_at_the_last_moment_leave_some_behind_but_not_on_another_round():
    """Only a hears both others on round 4. They then meet, in time to complete round 5."""
    schedule = [down("ab", (7, 7), (9,)), down("ac", (7, 7), (9,)), down("bc", (7, 10))]
    satisfied = dict.fromkeys("abc", 4)
    played = play("certified", ["ab", "ac", "bc"], satisfied, schedule=schedule, window=2)
    assert endings(played)["a"] == ("converged", 4, 8)
    assert {endings(played)[agent][0] for agent in "bc"} == {"round-limit"}
    assert violations(played) == []


@pytest.mark.parametrize("mode", ["fault-tolerant", "async"])
@pytest.mark.parametrize(("other_period", "delay"), [(0, 0), (1, 0), (0, 1)])
def test_a_status_that_is_late_or_of_another_window_counts_as_missed(mode, other_period, delay):
    agent = Lone(mode, window=2)
    period, ayes, times = (2, 0b1111, (0.0,)) if mode == "async" else (6, 1, ())
    for round in range(1, 2 * period + 1):
        poll = period + other_period, max(round - 1 - delay, 0)
        status = Report(ayes=ayes, times=times, poll=poll)
        verdict = agent.hear(True, a=status, c=status)
    assert (verdict is None) == bool(other_period or delay)


def test_a_window_is_at_least_one_round():
    with pytest.raises(InputError, match="the window is at least 1 round, not 0"):
        create("basic", replace(Lone.network, window=0))


def test_a_link_is_up_in_its_rounds_of_each_period_unless_it_is_down():
    link = ChangingLink(edge=("a", "b"), up=[[2, 3]], period=4, down=[[7, 10], [15]])
    assert [round for round, up in enumerate(link.rounds_up(20)) if up] == [2, 3, 6, 11, 14]
    assert link.rounds_up(2) == b"\0\0\1"


def test_the_window_needed_is_that_of_paths_through_the_rounds():
    def reaches_all(agents, links, first, last):
        graph = nx.DiGraph()
        for round in range(first, last + 1):
            moves = [edge for edge, up in links.items() if up[round]]
            moves += [edge[::-1] for edge in moves] + [(agent, agent) for agent in agents]
            graph.add_edges_from(((one, round - 1), (other, round)) for one, other in moves)
        ends = {(agent, last) for agent in agents}
        return all(ends <= nx.descendants(graph, (agent, first - 1)) for agent in agents)

    dice = random.Random(0)
    for _ in range(20):
        edges, agents = random_edges(dice, most=5)
        links = {edge: bytes(dice.random() < 0.6 for _ in range(11)) for edge in edges}
        windows = (n for n in range(1, 11) if reaches_all(agents, links, 11 - n, 10))
        assert windows_needed(Mode.ASYNC, agents, links, 10)[-1] == next(windows, 11)
