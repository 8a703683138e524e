"""Random schedules of links: a rhythm with a window that it keeps, and outages that break it."""

import random

import networkx as nx

from adjourn.simulation.scenario import Scenario
from adjourn.simulation.schedule import ChangingLink, windows_needed
from adjourn.termination import Mode

# Runs grow with the window, and longer ones show nothing new.
_LONGEST_WINDOW = 8


def draw_rhythm(dice: random.Random, graph: nx.Graph, mode: Mode) -> tuple[list[ChangingLink], int]:
    """A schedule for every edge, and mostly the very least window that it keeps."""
    period, share = dice.choice((2, 2, 3, 4)), dice.choice((0.0, 0.3, 0.6, 1.0))
    schedule = []
    for edge in graph.edges:
        rounds = list(range(1, period + 1))
        if dice.random() < share:
            rounds = sorted(dice.sample(rounds, dice.randint(dice.random() < 0.9, period - 1)))
        up = tuple((round, round) for round in rounds)
        schedule.append(ChangingLink(edge=edge, up=up, period=period))
    last = period + _LONGEST_WINDOW
    links = {link.edge: link.rounds_up(last) for link in schedule}
    needed = max(windows_needed(mode, list(graph), links, last))
    if needed > _LONGEST_WINDOW:
        return schedule, dice.randint(1, 4)
    return schedule, max(1, needed + dice.choice((-1, 0, 0, 0, 0, 0, 1)))


def with_outages(
    dice: random.Random, scenario: Scenario, settled: int, extra: int
) -> tuple[Scenario, int]:
    """Also the round from which the window is kept again, unless an outage lasts for ever."""
    assert scenario.window
    if dice.random() < 0.4:
        storm = range(settled + dice.randint(0, extra // 2), settled + 2 * extra + 1)
        return _with_storm(dice, scenario, storm), storm[-1] + scenario.window
    schedule, healed = list(scenario.schedule), 1
    # An honest link that is down makes a liar the only route; one lost at the last moment
    # lets some agents stop and not others.
    for _ in range(dice.choice((1, 1, 2))):
        first = dice.choice((1, dice.randint(1, settled), settled + dice.randint(0, extra)))
        last = dice.choice((None, first, first + scenario.window, first + dice.randint(0, extra)))
        healed = max(healed, (last or 0) + scenario.window)
        cut_off = dice.choice(scenario.agents)
        edges = [at for at, link in enumerate(schedule) if cut_off in link.edge]
        for at in dice.sample(edges, dice.choice((1, len(edges)))):
            link = schedule[at]
            schedule[at] = link.model_copy(update={"down": (*link.down, (first, last))})
    return scenario.model_copy(update={"schedule": schedule}), healed


def _with_storm(dice: random.Random, scenario: Scenario, rounds: range) -> Scenario:
    """While the agents try to stop, each link comes and goes at random."""
    lost = dice.choice((0.5, 0.7, 0.85))
    schedule = [
        link.model_copy(update={"down": tuple((t, t) for t in rounds if dice.random() < lost)})
        for link in scenario.schedule
    ]
    return scenario.model_copy(update={"schedule": schedule})
