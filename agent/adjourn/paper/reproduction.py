"""The paper's experiments on its 240-bus network: with scripted criteria, and with real ADMM."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import networkx as nx
from pydantic import BaseModel

from adjourn.admm.settings import Method
from adjourn.grid.reading.load import DEMO_CASE
from adjourn.jobs.from_grid import grid_job
from adjourn.jobs.job import Job
from adjourn.launching.runs import run_in_memory
from adjourn.planning.layout import lay_out
from adjourn.planning.options import Options
from adjourn.results.run_result import RunResult
from adjourn.simulation.experiments import (
    SectionFive,
    TightNetwork,
    closing_pause,
    first_clean_round,
    section_five,
    tightest_network,
)
from adjourn.simulation.scenario import Scenario
from adjourn.status import Status
from adjourn.termination import Fault, Mode, Phase
from adjourn.termination.faults import FaultKind, Ranges

PAPER_T_G = 862
_PAPER_ATTACK_UNTIL = 820
LIARS = ("10", "21", "26", "38", "60")
"""The paper's agent numbers cannot be traced to areas. These five form no cut-set."""

# In the paper's figure, news from the last agent to be satisfied reaches all in five rounds.
_LAST_AGENT_REACH = 5
# A true entry set later could meet a hold-off of the last lie, and be set anew after T_G.
_OTHERS_SATISFIED_BY = 780
# A replay with liars may stop later than the run without them.
_SPARE_ROUNDS = 150


class RealRun(BaseModel):
    """Whole nodes with textbook ADMM, the angle-only criterion and pausing."""

    status: Status
    solution_round: int | None
    stop_round: int
    solves_saved: float
    """The share of the solves after the solution round that pausing left out."""
    relapses: int
    replays: SectionFive
    """The protocols on the criteria that this ADMM produces, round by round."""


class Reproduction(BaseModel):
    agents: int
    links: int
    diameter: int
    scripted: SectionFive
    scripted_solves_saved: float
    tight: TightNetwork
    real: RealRun | None = None


def paper_job() -> Job:
    return grid_job(DEMO_CASE, textbook=True, angles_only=True)


def run_scripted(job: Job) -> Reproduction:
    scripted = section_five(_scripted_scenario(list(job.shares)), LIARS, _PAPER_ATTACK_UNTIL)
    tolerant = scripted.fault_tolerant
    pauses = [closing_pause(agent.trace.phases) for agent in tolerant.agents.values()]
    return Reproduction(
        agents=len(tolerant.agents),
        links=len(tolerant.links),
        diameter=tolerant.diameter,
        scripted=scripted,
        scripted_solves_saved=_share(pauses, tolerant.solution_round, tolerant.stop_round),
        tight=tightest_network(agents=7, diameter=3),
    )


def _scripted_scenario(links: Sequence[tuple[str, str]]) -> Scenario:
    """The paper gives only T_G, so the other agents are spread evenly over the rounds before."""
    reach = nx.eccentricity(nx.Graph(links))
    last = min(a for a in reach if reach[a] == _LAST_AGENT_REACH and a not in LIARS)
    others = sorted(set(reach) - {last})
    firsts = {a: _OTHERS_SATISFIED_BY * n // len(others) for n, a in enumerate(others, 1)}
    firsts[last] = PAPER_T_G
    return Scenario(edges=links, satisfied={agent: ((firsts[agent],),) for agent in sorted(reach)})


def run_admm(job: Job, liars: Sequence[str], on_stage: Callable[[str], None]) -> RealRun:
    """Two runs give every figure: unless agents pause, no status has a bearing on any iterate."""
    on_stage("running textbook ADMM to its stop, with pausing")
    paused = _run(job, pause=True)
    stop_round = max(agent.stop_round for agent in paused.agents.values())
    pauses = [
        min(closing_pause(agent.trace.phases), agent.stop_round - agent.solves)
        for agent in paused.agents.values()
    ]

    on_stage("running it again without a stop, to record each agent's criterion")
    rounds = stop_round + _SPARE_ROUNDS
    # When every agent denies everything, each one's phase is just its own criterion.
    denials = dict.fromkeys(job.problems, (Fault(FaultKind.DENY_ALL),))
    endless = _run(job, termination=Mode.BASIC, faults=denials, max_rounds=rounds + 1)
    satisfied = {agent: _met_in(each.trace.phases) for agent, each in endless.agents.items()}
    scenario = Scenario(edges=list(job.shares), satisfied=satisfied, max_rounds=rounds)

    on_stage("replaying the recorded criteria under each method and attack")
    until = (first_clean_round(scenario) or rounds) - (PAPER_T_G - _PAPER_ATTACK_UNTIL)
    return RealRun(
        status=paused.status,
        solution_round=paused.solution_round,
        stop_round=stop_round,
        solves_saved=_share(pauses, paused.solution_round, stop_round),
        relapses=sum(met[: stop_round + 1].count(b"\1\0") for met in scenario.criteria().values()),
        replays=section_five(scenario, liars, max(until, 0)),
    )


def _run(job: Job, **choices: object) -> RunResult:
    return run_in_memory(job, lay_out(job, Options.checked(method=Method.TEXTBOOK, **choices)))


def _met_in(phases: Sequence[tuple[int, Phase]]) -> Ranges:
    spans = pairwise(phases)
    return tuple((first, end - 1) for (first, phase), (end, _) in spans if phase is Phase.SATISFIED)


def _share(pauses: Sequence[int], solution_round: int | None, stop_round: int) -> float:
    return sum(pauses) / (len(pauses) * (stop_round - (solution_round or 0)))
