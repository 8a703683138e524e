"""The result of a simulation, as `adjourn simulate` prints and stores it."""

from typing import Literal

from pydantic import BaseModel

from adjourn.simulation.scenario import Scenario
from adjourn.simulation.scripted import Simulation, Watcher
from adjourn.status import Status
from adjourn.termination import Certificate, Mode, Phase, Suspect


class PhaseTrace(BaseModel):
    phases: list[tuple[int, Phase]] = []
    """The round of each change, and the phase from then on."""


class AgentOutcome(BaseModel):
    status: Status
    solution_round: int | None
    stop_round: int
    reason: str
    solution_time: float | None
    suspects: list[Suspect]
    trace: PhaseTrace


class Outcome(BaseModel):
    format: Literal[1] = 1
    name: str
    status: Status
    reason: str
    termination: Mode
    diameter: int
    solution_round: int | None
    stop_round: int
    links: list[tuple[str, str]]
    faulty: list[str]
    stopped_early: list[str]
    """Honest agents that say `converged` for a round in which an honest one was not satisfied."""
    agents: dict[str, AgentOutcome]
    certificate: Certificate | None
    window: int | None = None
    window_needed: int | None = None
    """The least window that the links kept. If they kept none, one more than `stop_round`."""


def simulate(scenario: Scenario, *watchers: Watcher, name: str = "simulation") -> Outcome:
    traces = {agent: PhaseTrace() for agent in scenario.agents}

    def note_phases(simulation: Simulation) -> None:
        for agent, protocol in simulation.protocols.items():
            phase = Phase.STOPPED if agent in simulation.verdicts else protocol.phase
            phases = traces[agent].phases
            if not phases or phases[-1][1] is not phase:
                phases.append((simulation.round, phase))

    simulation = Simulation(scenario).run(note_phases, *watchers)
    judged = [simulation.verdicts[agent] for agent in _judged(simulation)]
    agreed = len({verdict.solution_round for verdict in judged}) == 1
    status, reason = _judge(simulation)
    agents = {}
    for agent, protocol in simulation.protocols.items():
        verdict = simulation.verdicts[agent]
        agents[agent] = AgentOutcome(
            status=verdict.status,
            solution_round=verdict.solution_round,
            stop_round=verdict.stop_round,
            reason=verdict.reason,
            solution_time=verdict.solution_time,
            suspects=list(protocol.view().suspects),
            trace=traces[agent],
        )
    return Outcome(
        name=name,
        status=status,
        reason=reason,
        termination=scenario.termination,
        diameter=simulation.diameter,
        solution_round=judged[0].solution_round if agreed else None,
        stop_round=simulation.round,
        links=list(simulation.graph.edges),
        faulty=list(scenario.faulty),
        stopped_early=stopped_early(simulation),
        agents=agents,
        certificate=judged[0].certificate if agreed else None,
        window=scenario.window,
        window_needed=scenario.window and max(simulation.windows_needed),
    )


def stopped_early(simulation: Simulation) -> list[str]:
    """D4, for the honest agents: nothing can be known of a liar's own criterion."""
    honest = simulation.honest
    return [
        agent
        for agent in honest
        if (round := simulation.verdicts[agent].solution_round)
        and simulation.verdicts[agent].status is Status.CONVERGED
        and not set(simulation.unsatisfied(round)).isdisjoint(honest)
    ]


def _judged(simulation: Simulation) -> list[str]:
    """A liar's own verdict counts only if there is no other."""
    return simulation.honest or list(simulation.agents)


def _judge(simulation: Simulation) -> tuple[Status, str]:
    """The simulator knows every criterion, so it can overrule the agents."""
    verdicts = {agent: simulation.verdicts[agent] for agent in _judged(simulation)}
    claims: dict[int | None, list[str]] = {}
    for agent, verdict in verdicts.items():
        claims.setdefault(verdict.solution_round, []).append(agent)
        round = verdict.solution_round if verdict.status is Status.CONVERGED else None
        if round and (unsatisfied := simulation.unsatisfied(round)):
            return Status.UNCONFIRMED, (
                f"agent {agent} says converged for round {round}, in which agent "
                f"{unsatisfied[0]} did not meet its criterion"
            )
    for status in (Status.ROUND_LIMIT, Status.UNCONFIRMED):
        for agent, verdict in verdicts.items():
            if verdict.status is status:
                return status, f"agent {agent}: {verdict.reason}"
    if len(claims) > 1:
        parts = (f"{round} at {', '.join(agents)}" for round, agents in claims.items())
        return Status.UNCONFIRMED, f"the agents hold different solution rounds: {'; '.join(parts)}"
    return Status.CONVERGED, ""
