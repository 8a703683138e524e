"""What each mode promises, as checks on a finished simulation.

The checks read the scenario and the verdicts, never a protocol's own constants or state.
"""

from collections.abc import Iterator

import networkx as nx

from adjourn.simulation.outcome import stopped_early
from adjourn.simulation.scenario import Scenario
from adjourn.simulation.scripted import Simulation
from adjourn.status import Status
from adjourn.termination import Mode, verify
from adjourn.termination.faults import FaultKind


def extra_rounds(mode: Mode, agents: int, diameter: int) -> int:
    """From the solution round to the stop, when nobody lies."""
    if mode is Mode.FAULT_TOLERANT:
        return 2 * diameter + agents - 1
    return 2 * diameter if mode.signed else diameter


def _recovery_rounds(mode: Mode, agents: int, diameter: int) -> int:
    """The most from the end of all lies and relapses to the last stop."""
    extra = extra_rounds(mode, agents, diameter)
    # Fault-tolerant: a lie's hold-off, then that of a true entry which met it, then the wait.
    # Certified: the next retry, its 2D rounds, and an earlier candidate's lapse.
    return 3 * extra + 2 if mode is Mode.FAULT_TOLERANT or mode.signed else extra


def with_time_to_recover(scenario: Scenario, diameter: int) -> Scenario:
    """The scenario with the last round in which agents may stop as its round limit."""
    recovery = _recovery_rounds(scenario.termination, len(scenario.agents), diameter)
    return scenario.model_copy(update={"max_rounds": scenario.settled_from() + recovery})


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
    scenario = simulation.scenario
    if scenario.faults and scenario.termination in (Mode.BASIC, Mode.ASYNC):
        return
    recovery = _recovery_rounds(scenario.termination, len(simulation.agents), simulation.diameter)
    deadline = scenario.settled_from() + recovery
    for agent, verdict in simulation.verdicts.items():
        gave_up = verdict.status is Status.ROUND_LIMIT
        if verdict.stop_round + gave_up > deadline:
            yield f"hang: agent {agent} had not stopped by round {deadline}"


def _without_liars(simulation: Simulation) -> Iterator[str]:
    """P3 and its kin: the solution round is known beforehand."""
    mode, criteria = simulation.scenario.termination, simulation.criteria
    rounds = range(1, simulation.round + 1)
    expected = next((round for round in rounds if not simulation.unsatisfied(round)), None)
    if mode is Mode.BASIC:
        firsts = [met.find(1) for met in criteria.values()]
        expected = max(firsts) if min(firsts) > 0 else None
    if mode is Mode.FAULT_TOLERANT and any(b"\1\0" in met for met in criteria.values()):
        return  # Hold-offs may pass over clean rounds.
    if expected is not None:
        yield from _together(simulation, expected)
    elif any(verdict.solution_round for verdict in simulation.verdicts.values()):
        yield "early stop: there was no round to stop on"


def _together(simulation: Simulation, solution: int) -> Iterator[str]:
    mode = simulation.scenario.termination
    stop = solution + extra_rounds(mode, len(simulation.agents), simulation.diameter)
    if stop > simulation.scenario.max_rounds:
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


def _fault_tolerant(simulation: Simulation) -> Iterator[str]:
    """P8: if the lies were over by the solution round, all stop together."""
    first = min(simulation.verdicts.values(), key=lambda verdict: verdict.stop_round)
    solution = first.solution_round if first.status is Status.CONVERGED else None
    if solution and simulation.scenario.last_lie <= solution:
        yield from _together(simulation, solution)


def _certified(simulation: Simulation) -> Iterator[str]:
    public = simulation.keys[simulation.agents[0]].public
    walkout = any(fault.kind == FaultKind.FALSE_STOP for fault in simulation.scenario.faults)
    for agent in simulation.honest:
        verdict = simulation.verdicts[agent]
        certificate = verdict.certificate
        if verdict.status is Status.UNCONFIRMED and not walkout:
            yield f"left behind: agent {agent}: {verdict.reason}"
        if verdict.status is Status.CONVERGED and (
            certificate is None
            or certificate.round != verdict.solution_round
            or verify(certificate, public)
        ):
            yield f"no proof: agent {agent} has no valid certificate for its round"
