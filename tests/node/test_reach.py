"""A diameter that is too small, and one that is right."""

from dataclasses import replace

import pytest

from adjourn.node.create import create_node
from adjourn.node.reach import Reach
from adjourn.simulation.network import Conditions, MemoryNetwork
from adjourn.termination import Network
from tests.toys import Pull, layout_of, line_job, pull_job, random_job


def specs_with(job, diameter, **choices):
    return {
        agent: replace(spec, network=replace(spec.network, diameter=diameter))
        for agent, spec in layout_of(job, **choices).specs.items()
    }


@pytest.mark.parametrize("mode", ["basic", "fault-tolerant", "certified", "async"])
def test_a_diameter_that_is_too_small_is_named_before_anybody_can_stop(mode):
    # All but one agree from the start, and a's horizon ends short of that one.
    job = pull_job({name: Pull(9.0 * (name == "f")) for name in "abcdef"})
    # Under async, crashes would renew the solves between two checks without end.
    conditions = Conditions(seed=1, crash=0.2 * (mode != "async"), jitter=1.0)
    specs = specs_with(job, 4, termination=mode)
    results = MemoryNetwork(specs, job.problems, conditions).run()
    assert [agent for agent, each in results.items() if each.status == "refused"] == ["a", "f"]
    assert results["a"].reason.startswith("diameter = 4 is too small")
    assert "from agent a to agent f;" in results["a"].reason
    assert not any(each.vouched or each.suspects for each in results.values())


@pytest.mark.parametrize("seed", range(6))
def test_only_a_diameter_that_is_too_small_is_condemned(seed):
    job = random_job(seed, most=9)
    true = layout_of(job).specs["0"].network.diameter
    for diameter in range(min(2, true), true + 2):
        network = MemoryNetwork(specs_with(job, diameter, max_rounds=true + 2), job.problems)
        statuses = {result.status for result in network.run().values()}
        assert ("refused" in statuses) == (diameter < true)


def test_an_agent_that_does_not_take_part_condemns_nothing():
    reach = Reach(Network("a", tuple("abcd"), ("b",), 3))
    reach.step([b""])
    assert reach.fault(rounds=3) == ""


def test_bits_for_agents_that_do_not_exist_are_ignored():
    job = line_job(2)
    a, b = (create_node(spec, job.problems[x]) for x, spec in layout_of(job).specs.items())
    a.open_round(a.close_round()(), 0.0)
    frame = b.open_round(b.close_round()(), 0.0).frames["a"]
    frame.round.unheard = b"\xfd" + b"\xff" * 100
    a.receive("b", frame)
    assert a.open_round(a.close_round()(), 0.0).frames["b"].round.unheard == b""
