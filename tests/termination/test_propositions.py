"""P4 to P8, on random networks. test_basic.py has P1 to P3."""

import random

import networkx as nx
import pytest

from adjourn.simulation.experiments import Persistence, tightest_network
from adjourn.simulation.scripted import Simulation
from tests.termination.helpers import common_ending, lie, play, random_edges, scenario_of, vectors

MODE = "fault-tolerant"
T_G = 45


@pytest.fixture(params=range(10))
def faultless(request):
    """A run, and each round's number with the vectors before and after it."""
    dice = random.Random(request.param)
    edges, agents = random_edges(dice)
    history = [dict.fromkeys(agents, {})]  # noqa: RUF024 (never changed)
    first = {agent: dice.randint(1, 12) for agent in agents}
    run = play(MODE, edges, first, watchers=[lambda run: history.append(vectors(run))])
    return run, [(now, history[now - 1], history[now]) for now in range(1, len(history))]


def test_p4_without_faults_every_neighbor_confirms_an_entry_in_one_round(faultless):
    run, rounds = faultless
    for _, before, after in rounds:
        for agent in run.agents:
            assert all(before[agent].items() <= after[each].items() for each in run.graph[agent])


def test_p5_without_faults_a_new_entry_is_at_most_d_rounds_old(faultless):
    run, rounds = faultless
    ages = [
        now - stamp
        for now, before, after in rounds
        for agent in run.agents
        for _, stamp in after[agent].items() - before[agent].items()
    ]
    assert (min(ages), max(ages)) == (0, run.diameter)


@pytest.fixture(scope="module", params=range(15))
def attacked(request):
    """Liars that are no cut-set claim all until just before T_G, when the victim is satisfied."""
    dice = random.Random(request.param)
    edges, agents = random_edges(dice)
    honest, liars = nx.Graph(edges), []
    for _ in range(min(dice.randint(1, 2), len(agents) - 2) or 1):
        # A liar that hears only its partner would be fooled itself, and end the run by stopping.
        cuts = {*nx.articulation_points(honest), *nx.articulation_points(nx.Graph(edges))}
        liars.append(dice.choice(sorted(set(honest) - cuts)))
        honest.remove_node(liars[-1])
    satisfied = dict.fromkeys(agents, 1) | {dice.choice(sorted(honest)): T_G}
    faults = [lie(liar, "claim-all", dice.choice((10, 11)), T_G - 1) for liar in liars]
    scenario = scenario_of(MODE, edges, satisfied, faults)
    persistence = Persistence(scenario)
    return Simulation(scenario).run(persistence), persistence


def test_p6_a_false_entry_lasts_at_most_d_plus_n_minus_2_rounds(attacked):
    run, persistence = attacked
    assert persistence.single <= run.diameter + len(run.agents) - 2


def test_p6_is_tight():
    found = tightest_network(agents=7, diameter=3)
    assert found.persistence_rounds == 8
    assert (len(found.scenario.agents), Simulation(found.scenario).diameter) == (7, 3)


def test_p7_nobody_stops_before_t_g(attacked):
    run, _ = attacked
    assert min(verdict.solution_round for verdict in run.verdicts.values()) >= T_G


def test_p8_all_stop_together_once_the_lies_are_over(attacked):
    run, _ = attacked
    status, solution, stop = common_ending(run)
    assert (status, stop - solution) == ("converged", 2 * run.diameter + len(run.agents) - 1)
