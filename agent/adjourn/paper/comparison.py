"""Measured figures beside the published ones, and why some differ.

The paper: M. Alkhraijah and D. K. Molzahn, "A Fault-Tolerant Distributed Termination Method for
Distributed Optimization Algorithms".
"""

from collections.abc import Iterator
from enum import StrEnum
from typing import Literal

from pydantic import BaseModel

from adjourn.paper.reproduction import LIARS, PAPER_T_G, Reproduction
from adjourn.simulation.experiments import SectionFive
from adjourn.simulation.outcome import Outcome
from adjourn.simulation.scenario import Scenario
from adjourn.status import Status

# Table I: the stop, and the rounds that a single and a global fault persist.
_TABLE_ONE = ((897, 7, 6), (897, 7, 5), (897, 7, 5), (897, 8, 7), (897, 8, 7))
_SAVED_PERCENT = 66


class Match(StrEnum):
    MATCHES = "matches"
    DIFFERS = "differs"
    INPUT = "input"


class Figure(BaseModel):
    figure: str
    paper: int
    scripted: int | None
    scripted_match: Match
    real: int | None = None
    real_match: Match | None = None


class Comparison(BaseModel):
    format: Literal[1] = 1
    reproduced: bool
    """Every figure that the paper's text determines is as published, and real ADMM converged."""
    figures: list[Figure]
    notes: list[str]
    tight_network: Scenario


def compare(measured: Reproduction) -> Comparison:
    real = measured.real
    figures = [
        _figure("agents", 22, measured.agents),
        _figure("links", 36, measured.links),
        _figure("diameter D", 7, measured.diameter),
    ]
    replayed = {name: value for name, _, value in _section_five(real.replays)} if real else {}
    for name, paper, value in _section_five(measured.scripted):
        figures.append(_figure(name, paper, value, replayed.get(name)))
        if paper == PAPER_T_G == value:
            figures[-1].scripted_match = Match.INPUT
    figures.append(_saved(measured.scripted_solves_saved, real.solves_saved if real else None))
    figures.append(_figure("P6: longest fault, N = 7, D = 3", 8, measured.tight.persistence_rounds))
    determined = (figure for figure in figures if not figure.figure.endswith("persists"))
    return Comparison(
        reproduced=all(figure.scripted_match is not Match.DIFFERS for figure in determined)
        and (real is None or real.status is Status.CONVERGED),
        figures=figures,
        notes=list(_notes(measured)),
        tight_network=measured.tight.scenario,
    )


def _section_five(runs: SectionFive) -> Iterator[tuple[str, int, int | None]]:
    yield "first round with all satisfied, T_G", PAPER_T_G, runs.first_clean_round
    yield from _stop("basic", 869, runs.basic)
    yield from _stop("fault-tolerant", 897, runs.fault_tolerant)
    for count, attack in enumerate(runs.attacks, 1):
        stop, single, whole = _TABLE_ONE[count - 1]
        name = f"{count} liar{'s' * (count > 1)}"
        yield from _stop(name, stop, attack.outcome)
        yield f"{name}: single fault persists", single, attack.single_fault_rounds
        yield f"{name}: global fault persists", whole, attack.global_fault_rounds


def _stop(name: str, paper: int, outcome: Outcome) -> Iterator[tuple[str, int, int | None]]:
    """A figure stands only if all agents stopped in one round, on one solution round."""
    ends = {(each.solution_round, each.stop_round) for each in outcome.agents.values()}
    solution, stop = ends.pop()
    together = not ends and solution is not None
    yield f"{name}: stop round", paper, stop if together else None
    extra = stop - solution if together and solution else None
    yield f"{name}: extra rounds", paper - PAPER_T_G, extra


def _figure(name: str, paper: int, scripted: int | None, real: int | None = None) -> Figure:
    return Figure(
        figure=name,
        paper=paper,
        scripted=scripted,
        scripted_match=_match(scripted == paper),
        real=real,
        real_match=None if real is None else _match(real == paper),
    )


def _saved(scripted: float, real: float | None) -> Figure:
    return Figure(
        figure="VI-A: % of extra solves saved, at least",
        paper=_SAVED_PERCENT,
        scripted=round(100 * scripted),
        scripted_match=_match(100 * scripted > _SAVED_PERCENT),
        real=None if real is None else round(100 * real),
        real_match=None if real is None else _match(100 * real > _SAVED_PERCENT),
    )


def _match(holds: bool) -> Match:
    return Match.MATCHES if holds else Match.DIFFERS


def _notes(measured: Reproduction) -> Iterator[str]:
    yield (
        f"T_G = {PAPER_T_G} is an input of the scripted runs. The paper gives neither its ADMM "
        "penalty nor when its other agents were satisfied, so a real run has its own T_G and stop "
        "rounds. The extra rounds depend on the network alone, and can be compared."
    )
    bound = measured.diameter + measured.agents - 2
    yield (
        "The persistence columns depend on where the liars stand and on who is still unsatisfied. "
        "The paper's agent numbers cannot be traced to the case's areas, so equal figures would be "
        f"chance; P6 bounds them by {bound}. The liars here are areas {', '.join(LIARS)}, in turn, "
        "and only false entries about honest agents are counted."
    )
    if real := measured.real:
        yield (
            "Real ADMM is textbook ADMM with the paper's criterion, angles within 0.01 rad. Whole "
            f"agents with pausing ended {real.status} in round {real.stop_round}, on round "
            f"{real.solution_round}. The other figures replay the criteria recorded from that "
            f"ADMM, with lies until round {real.replays.attack_until}. The criteria relapsed "
            f"{real.relapses} times, which A3 rules out; after a relapse, a hold-off can put the "
            "solution round later than T_G."
        )
        if real.replays.basic.status is not Status.CONVERGED:
            yield f"On them, basic ends {real.replays.basic.status}: {real.replays.basic.reason}."
    links = ", ".join(map("-".join, measured.tight.scenario.edges))
    yield (
        f"The network for P6 is the best of {measured.tight.networks_tried} searched: {links}, "
        "where j lies about k."
    )
