"""What each mode promises, as checks on a finished simulation.

The checks read the scenario and the verdicts, never a protocol's own constants or state.
"""

from collections.abc import Iterator

import networkx as nx

from adjourn.simulation.outcome import stopped_early
from adjourn.simulation.scripted import Simulation
from adjourn.simulation.timing import extra_rounds, poll_period, recovery_rounds
from adjourn.status import Status
from adjourn.termination import Certificate, Mode, verify
from adjourn.termination.faults import FaultKind


def within_assumptions(simulation: Simulation) -> bool:
    """Whether the mode promises that no honest agent stops early."""
    mode = simulation.scenario.termination
    if not simulation.scenario.faults or mode.signed:
        return True
    honest = simulation.honest
    return mode is Mode.FAULT_TOLERANT and (
        not honest or nx.is_connected(simulation.graph.subgraph(honest))
    )


def violations(simulation: Simulation) -> list[str]:
    """Every broken promise, each starting with its kind and a colon."""
    found = [*_accusations(simulation), *_lost_iterates(simulation), *_hangs(simulation)]
    mode = simulation.scenario.termination
    # Under `basic` an agent vouches only for its own criterion; `_without_liars` checks that.
    if mode is not Mode.BASIC and within_assumptions(simulation):
        found += [f"early stop: agent {agent}" for agent in stopped_early(simulation)]
    if simulation.scenario.window and within_assumptions(simulation):
        found += _one_round(simulation)
    if not simulation.scenario.faults:
        found += _without_liars(simulation)
    if mode is Mode.FAULT_TOLERANT:
        found += _fault_tolerant(simulation)
    if mode.signed:
        found += _certified(simulation)
    return found


def _accusations(simulation: Simulation) -> Iterator[str]:
    faulty = simulation.scenario.faulty
    for agent, protocol in simulation.protocols.items():
        for suspect in protocol.view().suspects:
            if suspect.agent not in faulty:
                yield f"false accusation: {agent} accuses {suspect.agent}: {suspect.evidence}"


def _lost_iterates(simulation: Simulation) -> Iterator[str]:
    for agent, verdict in simulation.verdicts.items():
        round = verdict.solution_round
        if (
            round
            and not simulation.protocols[agent].oldest_candidate <= round <= verdict.stop_round
        ):
            yield f"lost iterate: agent {agent} names round {round}, which it cannot hold"


def _hangs(simulation: Simulation) -> Iterator[str]:
    scenario, verdicts = simulation.scenario, simulation.verdicts
    if scenario.faults and scenario.termination in (Mode.BASIC, Mode.ASYNC):
        return
    if min(verdict.stop_round for verdict in verdicts.values()) < simulation.last_breach:
        return  # The last word of an agent that stopped may have been lost.
    size = len(simulation.agents), simulation.diameter, scenario.window
    settled = max(scenario.settled_from(), simulation.last_breach + 1)
    deadline = settled + recovery_rounds(scenario.termination, *size)
    for agent, verdict in verdicts.items():
        gave_up = verdict.status is Status.ROUND_LIMIT
        if verdict.stop_round + gave_up > deadline:
            yield f"hang: agent {agent} had not stopped by round {deadline}"


def converged_rounds(simulation: Simulation) -> set[int | None]:
    verdicts = map(simulation.verdicts.__getitem__, simulation.honest)
    return {each.solution_round for each in verdicts if each.status is Status.CONVERGED}


def _without_liars(simulation: Simulation) -> Iterator[str]:
    """P3 and its kin: the solution round is known beforehand."""
    scenario, criteria = simulation.scenario, simulation.criteria
    mode = scenario.termination
    period = poll_period(mode, len(simulation.agents), scenario.window)
    rounds = range(period, simulation.round + 1, period)
    expected = next((round for round in rounds if not simulation.unsatisfied(round)), None)
    if mode is Mode.BASIC:
        firsts = [met.find(1) for met in criteria.values()]
        expected = max(firsts) if min(firsts) > 0 else None
        if wrong := converged_rounds(simulation) - {expected}:
            yield f"early stop: on round {wrong.pop()}, not {expected}"
    relapses = any(b"\1\0" in met for met in criteria.values())
    if mode is Mode.FAULT_TOLERANT and relapses and not scenario.window:
        return  # Hold-offs may pass over clean rounds.
    if expected is not None:
        yield from _together(simulation, expected)
    elif any(verdict.solution_round for verdict in simulation.verdicts.values()):
        yield "early stop: there was no round to stop on"


def _together(simulation: Simulation, solution: int) -> Iterator[str]:
    mode, window = simulation.scenario.termination, simulation.scenario.window
    stop = solution + extra_rounds(mode, len(simulation.agents), simulation.diameter, window)
    if stop > simulation.scenario.max_rounds or simulation.last_breach:
        return
    latest = max(simulation.clock(agent, solution) for agent in simulation.agents)
    for agent, verdict in simulation.verdicts.items():
        met = simulation.criteria[agent][solution]
        status = Status.UNCONFIRMED if mode is Mode.BASIC and not met else Status.CONVERGED
        if (verdict.status, verdict.solution_round, verdict.stop_round) != (status, solution, stop):
            yield (
                f"split stop: agent {agent} ended {verdict.status} in round {verdict.stop_round} "
                f"on round {verdict.solution_round}, not {status} in {stop} on {solution}"
            )
        elif not mode.has_barrier and verdict.solution_time != latest:
            yield f"wrong time: agent {agent} has {verdict.solution_time}, not {latest}"


def _one_round(simulation: Simulation) -> Iterator[str]:
    """No schedule of links parts the agents' rounds, and under `fault-tolerant` no liar either."""
    scenario = simulation.scenario
    promised = not scenario.faults or not scenario.termination.signed
    if promised and len(rounds := converged_rounds(simulation)) > 1:
        yield f"two rounds: agents converged on rounds {' and '.join(sorted(map(str, rounds)))}"


def _fault_tolerant(simulation: Simulation) -> Iterator[str]:
    """P8: if the lies were over by the solution round, all stop together."""
    first = min(simulation.verdicts.values(), key=lambda verdict: verdict.stop_round)
    solution = first.solution_round if first.status is Status.CONVERGED else None
    if solution and simulation.scenario.last_lie <= solution:
        yield from _together(simulation, solution)


def _certified(simulation: Simulation) -> Iterator[str]:
    public = simulation.keys[simulation.agents[0]].public
    walkout = any(fault.kind == FaultKind.FALSE_STOP for fault in simulation.scenario.faults)
    checked: list[Certificate] = []
    for agent in simulation.honest:
        verdict = simulation.verdicts[agent]
        certificate = verdict.certificate
        if verdict.status is Status.UNCONFIRMED and not (walkout or simulation.last_breach):
            yield f"left behind: agent {agent}: {verdict.reason}"
        if verdict.status is not Status.CONVERGED:
            continue
        if certificate is None or certificate.round != verdict.solution_round:
            yield f"no proof: agent {agent} has no certificate for its round"
            continue
        if verdict.solution_time != max(certificate.times.values(), default=None):
            yield f"wrong time: agent {agent} has {verdict.solution_time}, which nobody signed"
        if certificate not in checked:
            checked.append(certificate)
            yield from (f"no proof: at {agent}, {fault}" for fault in verify(certificate, public))
            yield from _misquotes(simulation, agent, certificate)


def _misquotes(simulation: Simulation, holder: str, certificate: Certificate) -> Iterator[str]:
    """A certificate has what each honest agent said of that round, and nothing else."""
    round, timed = certificate.round, not simulation.scenario.termination.has_barrier
    for agent in simulation.honest:
        if certificate.statements.get(agent, "") != simulation.statement(agent, round).hex():
            yield f"wrong statement: agent {holder} holds one that {agent} did not make"
        if certificate.times.get(agent) != (simulation.clock(agent, round) if timed else None):
            yield f"wrong time: agent {holder} holds one that {agent} did not give"
