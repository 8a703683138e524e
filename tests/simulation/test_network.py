"""Whole nodes under crashes, loss, duplication and reordering.

ADJOURN_CHAOS_RUNS=2400 makes the long run of it.
"""

import os

import pytest

from adjourn.launching.runs import run_in_memory
from adjourn.simulation.network import Conditions, MemoryNetwork
from adjourn.termination import Fault
from tests.toys import layout_of, line_job, random_job, weighted_mean

RUNS = int(os.environ.get("ADJOURN_CHAOS_RUNS", "40"))
MODES = ("basic", "fault-tolerant", "certified", "async")


def storm(seed):
    return Conditions(seed, loss=0.05, duplication=0.05, jitter=3.0, crash=0.03)


def essence(results):
    return {a: result.model_dump(exclude={"seconds_per_round"}) for a, result in results.items()}


@pytest.mark.full_size
@pytest.mark.parametrize("mode", MODES)
def test_crashes_loss_duplicates_and_reordering_leave_the_answer_alone(mode):
    crashes = 0
    for seed in range(MODES.index(mode), RUNS, len(MODES)):
        job = random_job(seed)
        lies = {"0": (Fault("claim-all", ((3, 6),)),)} if seed % 3 == 0 and mode != "async" else {}
        pause = seed % 5 == 0 and mode != "async"
        specs = layout_of(job, termination=mode, faults=lies, pause=pause, tolerance=1e-2).specs
        network = MemoryNetwork(specs, job.problems, storm(seed))
        shaken = network.run()
        crashes += network.crashes

        if mode == "async":
            assert {each.status for each in shaken.values()} == {"converged"}, seed
            answers = [each.values["x"].data[0] for each in shaken.values()]
            assert answers == pytest.approx([weighted_mean(job.problems)] * len(specs), abs=0.1)
        else:
            assert essence(shaken) == essence(MemoryNetwork(specs, job.problems).run()), seed
        for node in network.nodes.values():
            assert node.finished
            assert not node.needed_by, seed
    assert crashes > RUNS / len(MODES)


def test_a_seed_fixes_the_course_of_a_run():
    job = random_job(1)
    specs = layout_of(job, termination="async").specs
    networks = [MemoryNetwork(specs, job.problems, storm(seed)) for seed in (7, 7, 8)]
    first, again, other = (essence(network.run()) for network in networks)
    assert first == again
    assert first != other


def test_a_slow_agent_holds_nobody_to_its_pace_under_async():
    job = line_job(4)
    conditions = Conditions(solve_time={"a": 10.0})
    free = run_in_memory(job, layout_of(job, termination="async"), conditions=conditions)
    assert free.status == "converged"
    assert free.agents["c"].solves > 5 * free.agents["a"].solves

    held = run_in_memory(job, layout_of(job), conditions=conditions)
    assert held.agents["c"].solves == held.agents["a"].solves


def test_updates_do_not_pile_up_before_a_slow_agent(monkeypatch):
    job, sent = line_job(4), []
    send = MemoryNetwork._send
    monkeypatch.setattr(MemoryNetwork, "_send", lambda *a: (sent.append(a[2]), send(*a)))
    conditions = Conditions(solve_time={"a": 10.0})
    result = run_in_memory(job, layout_of(job, termination="async"), conditions=conditions)
    assert sent.count("a") <= 3 * result.agents["a"].solves


@pytest.mark.parametrize("skew", [-1e6, -3.0, 40.0, 1e6])
def test_async_solutions_agree_whatever_the_clocks_say(skew):
    job = line_job(4)
    conditions = Conditions(jitter=2.0, solve_time={"b": 4.0}, clock_skew={"c": skew})
    result = run_in_memory(job, layout_of(job, termination="async"), conditions=conditions)
    assert result.status == "converged"
    x = [result.values[agent]["x"] for agent in "abcd"]
    assert max(abs(x[i] - x[i + 1]) for i in range(3)) <= result.tolerance
    assert len({agent.solution_check for agent in result.agents.values()}) == 1
