"""A simulation told round by round. Only changes are told, so quiet rounds take no room."""

from collections.abc import Callable, Iterator, Mapping

from adjourn.simulation.scripted import Simulation
from adjourn.termination import Mode, Phase, View
from adjourn.termination.faults import closed_ranges

_BLANK = View({}, {}, (), ())


class Transcript:
    """A watcher that hands each line to `write`."""

    def __init__(self, write: Callable[[str], None]) -> None:
        self._write = write
        self._views: dict[str, View] = {}
        self._phases: dict[str, Phase] = {}
        self._stopped: set[str] = set()

    def __call__(self, simulation: Simulation) -> None:
        width = max(map(len, simulation.agents))
        for agent in simulation.agents:
            if agent not in self._stopped and (events := list(self._events(simulation, agent))):
                self._write(f"{simulation.round:>5}  {agent:<{width}}  {'; '.join(events)}")

    def _events(self, simulation: Simulation, agent: str) -> Iterator[str]:
        round, met = simulation.round, simulation.criteria[agent]
        yield from _lies(simulation, agent)
        yield from _outages(simulation, agent)
        if met[round] != met[round - 1]:
            yield "meets its criterion" if met[round] else "relapses"

        protocol = simulation.protocols[agent]
        before, view = self._views.get(agent, _BLANK), protocol.view()
        self._views[agent] = view
        yield from _changes(before, view, round, simulation.scenario.termination)

        if protocol.phase is Phase.INFORMED and self._phases.get(agent) is not Phase.INFORMED:
            yield "believes that all are satisfied"
        self._phases[agent] = protocol.phase
        if verdict := simulation.verdicts.get(agent):
            self._stopped.add(agent)
            detail = verdict.reason or f"solution round {verdict.solution_round}"
            yield f"STOPS, {verdict.status}: {detail}"


def _lies(simulation: Simulation, agent: str) -> Iterator[str]:
    for fault in simulation.scenario.faults:
        for first, last in closed_ranges(fault.rounds) if fault.agent == agent else ():
            if simulation.round == first:
                yield f"LIES ({fault.kind}) to {', '.join(fault.to or ['all'])}"
            elif simulation.round == last + 1:
                yield f"ends its lie ({fault.kind})"


def _outages(simulation: Simulation, agent: str) -> Iterator[str]:
    """A link's regular coming and going would fill every round, so only `down` is told."""
    for link in simulation.scenario.schedule:
        for first, last in closed_ranges(link.down) if link.edge[0] == agent else ():
            if simulation.round == first:
                yield f"LOSES its link to {link.edge[1]}"
            elif simulation.round == last + 1:
                yield f"ends its outage with {link.edge[1]}"


def _changes(before: View, view: View, round: int, mode: Mode) -> Iterator[str]:
    if new := _entries(view.satisfied_at, before.satisfied_at):
        yield f"{'holds signatures' if mode.signed else 'sets'} {new}"
    if not mode.signed:
        for agent, stamp in before.satisfied_at.items():
            if agent not in view.satisfied_at:
                hold_off = view.hold_offs.get(agent)
                until = f", held off through {round + hold_off}" if hold_off else ""
                yield f"clears {agent}@{stamp}{until}"
    for suspect in view.suspects[len(before.suspects) :]:
        yield f"suspects {suspect.agent}: {suspect.evidence}"


def _entries(now: Mapping[str, int], before: Mapping[str, int]) -> str:
    return " ".join(f"{agent}@{at}" for agent, at in now.items() if before.get(agent) != at)
