"""Random series, with their crashes, cuts and lies, each drawn from a seed."""

import random
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import networkx as nx

from adjourn.simulation.adversary import draw_network, weighted
from adjourn.simulation.scenario import AgentFault
from adjourn.simulation.series.scenario import (
    CRASHES,
    PATIENCE,
    SLOW_SECONDS,
    Kind,
    Mishap,
    SeriesScenario,
)
from adjourn.simulation.timing import extra_rounds
from adjourn.termination import Mode
from adjourn.termination.faults import kinds_for

_MODE_WEIGHTS = {
    Mode.BASIC: 3,
    Mode.FAULT_TOLERANT: 3,
    Mode.CERTIFIED: 3,
    Mode.CERTIFIED_ASYNC: 0.4,
    Mode.ASYNC: 0.6,
}
# Small networks are cheap. Four agents are the fewest to bear a liar, and seven two stand-ins.
_SIZE_WEIGHTS = {2: 28, 3: 42, 4: 24, 5: 3.5, 6: 1, 7: 1.5}
_ACCIDENTS = (*CRASHES, Kind.CUT, Kind.HALF_REACHED, Kind.PARTITION, Kind.MUTE, Kind.ECHO)
_ROUND_SECONDS = 1.4


def draw_series(seed: int, mode: Mode | None = None) -> SeriesScenario:
    dice = random.Random(f"series {seed}")
    drawn = weighted(dice, _MODE_WEIGHTS)
    mode = mode or drawn
    graph = draw_network(dice, _SIZE_WEIGHTS)
    agents, diameter, rows = list(graph), nx.diameter(graph), weighted(dice, {3: 8, 4: 2, 5: 0.3})
    deputies = _deputies(dice, graph)
    span = _ROUND_SECONDS * (diameter + 2 + extra_rounds(mode, len(agents), diameter))
    period = dice.choice((0.0, 0.0, 1.2 * span))
    # Most mishaps wait for the first interval to leave stand-ins.
    window = (0.0 if dice.random() < 0.1 else 0.8 * span, (rows - 1) * max(span * 0.9, period))
    scenario = SeriesScenario(
        *(seed, mode, tuple(graph.edges), diameter, rows, deputies),
        deadline=round(2 * span + 3 * PATIENCE) if dice.random() < 0.35 else None,
        unsatisfied={agent: _criterion(dice, mode, rows, diameter) for agent in agents},
        period=round(period, 1),
        slow=dice.choice(agents) if dice.random() < 0.3 else None,
        updates=not mode.has_barrier and dice.random() < 0.1,
    )
    mishaps = []
    if deputies and dice.random() < 0.25:
        gone = _mishap(dice, scenario, dice.choice(CRASHES), dice.choice(list(deputies)), window)
        mishaps.append(replace(gone, end=None))
        scenario = _with_time_for_a_stand_in(scenario)
        if dice.random() < 0.5:
            return replace(scenario, mishaps=tuple(mishaps))
    living = [agent for agent in agents if not mishaps or agent != mishaps[0].agent]
    faults: list[AgentFault] = []
    if dice.random() < 0.4:
        # The only liar is mostly somebody's deputy.
        liar = dice.choice([a for a in (*deputies.values(), dice.choice(living)) if a in living])
        kinds = [Kind.FALSE_CALL, Kind.FORGERY, Kind.FALSE_POSITION]
        if _bears(scenario, graph, liar):
            kinds += [Kind.RELABEL, Kind.TWO_FACES] * 2
            faults += _faults(dice, scenario, liar)
        chosen = dict.fromkeys(dice.choices(kinds, k=dice.randint(1, 2)))
        mishaps += [_mishap(dice, scenario, kind, liar, window) for kind in chosen]
    for _ in range(dice.choice((0, 1, 1) if mishaps else (1, 1, 2, 2, 3))):
        # Two mishaps at nearly one moment find what neither does alone.
        if mishaps and dice.random() < 0.5:
            window = (max(0.0, mishaps[-1].start - 2), mishaps[-1].start + 3)
        kind, agent = dice.choice(_ACCIDENTS), dice.choice(living)
        mishaps.append(_mishap(dice, scenario, kind, agent, window))

    def some_row() -> int:
        return dice.randint(2, rows - 1)

    delays = (2.0, 2 * PATIENCE, round(3 * span + 3 * PATIENCE))
    return replace(
        scenario,
        mishaps=tuple(mishaps),
        faults=tuple(faults),
        late={a: (some_row(), dice.choice(delays)) for a in agents if dice.random() < 0.07},
        rests={agent: some_row() for agent in deputies if dice.random() < 0.07},
        infeasible=(dice.choice(agents), some_row()) if dice.random() < 0.04 else None,
    )


def _with_time_for_a_stand_in(scenario: SeriesScenario) -> SeriesScenario:
    """Its deputy solves twice a round, and the checks require it to meet the deadline."""
    if not scenario.deadline:
        return scenario
    pace = (SLOW_SECONDS if scenario.slow else 1) * (2 if scenario.updates else 1)
    pledging = 1.5 if scenario.termination.signed else 1
    return replace(scenario, deadline=round(scenario.deadline * pace * pledging))


def _deputies(dice: random.Random, graph: nx.Graph) -> dict[str, str]:
    share = dice.choice((0.0, 0.6, *[1.0] * 10))
    agents = dice.sample(list(graph), 1) if len(graph) == 2 else list(graph)
    return {agent: dice.choice(list(graph[agent])) for agent in agents if dice.random() < share}


def _criterion(
    dice: random.Random, mode: Mode, rows: int, diameter: int
) -> dict[int, tuple[int, ...]]:
    """A relapse costs `basic` its guarantee, and `fault-tolerant` a long hold-off."""
    unsatisfied = {}
    for row in range(2, rows):
        first = dice.choice((1, 1, diameter + 1, diameter + 3))
        relapses = dice.random() < (0.0 if mode is Mode.BASIC else 0.1)
        unsatisfied[row] = (*range(1, first), *[first + dice.randint(1, 2)] * relapses)
    return unsatisfied


def _mishap(
    dice: random.Random,
    scenario: SeriesScenario,
    kind: Kind,
    agent: str,
    window: tuple[float, float],
) -> Mishap:
    start = dice.uniform(*window)
    lasts = dice.choice((dice.uniform(1, PATIENCE), *[dice.uniform(PATIENCE, 7 * PATIENCE)] * 3))
    rest = [each for each in scenario.agents if each != agent]
    others = dice.sample(rest, dice.randint(kind is not Kind.CRASH_HALF_SENT, len(rest)))
    if kind is Kind.CUT:
        others = [dice.choice(scenario.neighbors(agent))]
    elif kind is Kind.HALF_REACHED:
        others = others[: max(1, len(rest) - 1)]
    return Mishap(kind, agent, round(start, 2), round(start + lasts, 2), tuple(sorted(others)))


def _bears(scenario: SeriesScenario, graph: nx.Graph, liar: str) -> bool:
    """Whether the mode withstands this liar, with whatever stand-ins it may run."""
    if scenario.termination is not Mode.FAULT_TOLERANT:
        return scenario.termination.signed
    principals = [agent for agent, deputy in scenario.deputies.items() if deputy == liar]
    seats = ({liar, *absent} for count in range(3) for absent in combinations(principals, count))
    rests = (graph.subgraph(set(graph) - lying) for lying in seats)
    return all(not rest or nx.is_connected(rest) for rest in rests)


def _faults(dice: random.Random, scenario: SeriesScenario, liar: str) -> Iterator[AgentFault]:
    if dice.random() < 0.5:
        kind = dice.choice(("claim-all", dice.choice(kinds_for(scenario.termination)).value))
        first = dice.randint(1, 2 * scenario.diameter + 2)
        rounds = ((first, first + dice.choice((0, 2, 8))),)
        yield AgentFault(kind, rounds, seed=scenario.seed, agent=liar)
