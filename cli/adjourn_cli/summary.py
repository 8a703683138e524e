"""Showing a run: live progress, then its result."""

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer

from adjourn.status import Status
from adjourn.wording import amount, counted, margin, objective_label
from adjourn_cli.output import note, print_fields

if TYPE_CHECKING:
    from adjourn.launching.runs import Progress
    from adjourn.planning.manifest import RunDescription
    from adjourn.results.run_result import RunResult
    from adjourn.simulation.outcome import Outcome


@contextmanager
def live_progress(unit: str) -> Iterator[Callable[["Progress"], None] | None]:
    """One line that rewrites itself, at a terminal only."""
    if not sys.stderr.isatty():
        yield None
        return

    def draw(text: str) -> None:
        width = shutil.get_terminal_size().columns - 1
        print(f"\r\x1b[K{text[:width]}", end="", file=sys.stderr, flush=True)

    def show(progress: "Progress") -> None:
        satisfied = f"{progress.satisfied}/{progress.agents} satisfied"
        draw(f"round {progress.round}  {satisfied}  worst mismatch {progress.mismatch:.3g}{unit}")

    draw("starting the agents")
    try:
        yield show
    finally:
        draw("")


def describe_network(run: "RunDescription | Outcome", agents: int, status_only: int = 0) -> str:
    extra = f" ({status_only} status-only)" if status_only else ""
    return (
        f"{counted(agents, 'agent')}, {counted(len(run.links), 'link')}{extra},"
        f" diameter {run.diameter}"
    )


def warn_of_cuts(run: "RunDescription") -> None:
    if run.termination == "fault-tolerant" and run.cut_vertices:
        note(
            f"warning: the network has cut vertices (agent {', '.join(run.cut_vertices)}): a lie"
            " from one of them can stop the agents behind it early. --tolerate 1 or"
            " --termination certified prevents that."
        )


def show_result(result: "RunResult", as_json: bool, *, claims_optimum: bool = True) -> None:
    """Print the result, and exit with 1 unless it is `converged` and nothing disproves that."""
    if as_json:
        print(result.model_dump_json(exclude={"agents": {"__all__": {"trace"}}, "parts": True}))
        if result.contradiction:
            note(f"warning: {result.contradiction}")
    else:
        print_fields(_fields(result))
    # Under ac, one local optimum does not disprove another.
    disproved = result.contradiction and claims_optimum and result.model != "ac"
    if result.status is not Status.CONVERGED or disproved:
        raise typer.Exit(1)


def _fields(result: "RunResult") -> Iterator[tuple[str, object]]:
    yield "problem", f"{result.name} ({result.model})" if result.model else result.name
    agents = [*result.agents, *result.missing]
    count = len(agents) + len(result.others)
    yield "network", describe_network(result, count, len(result.status_only_links))
    yield "part of", f"agent {', '.join(agents)} alone" if result.others else None
    yield "status", result.status
    yield "reason", result.reason
    yield "CONTRADICTED", result.contradiction
    for agent, why in result.missing.items():
        yield "missing", f"agent {agent}: {why}"
    yield from _figures(result)
    yield "solution round", result.solution_round
    stops = sorted({agent.stop_round for agent in result.agents.values()})
    if stops:
        when = f"{stops[0]} to {stops[-1]}" if len(stops) > 1 else str(stops[0])
        when += ", all agents" * (len(stops) == 1 and not result.others)
        yield "stop round", f"{when} ({result.termination})"
    if result.seconds_per_round:
        yield "time a round", f"{1000 * result.seconds_per_round:.3g} ms"
    yield "liars", ", ".join(result.faulty)
    accusers: dict[str, list[str]] = {}
    for agent, summary in result.agents.items():
        for suspect in summary.suspects:
            accusers.setdefault(suspect.agent, []).append(agent)
    for suspect_id, catchers in accusers.items():
        yield "caught lying", f"agent {suspect_id}, by {', '.join(catchers)}"


def _figures(result: "RunResult") -> Iterator[tuple[str, str]]:
    grid = bool(result.model)
    label = objective_label(grid=grid, own=bool(result.others))
    if result.objective is not None:
        caveat = " (a local optimum)" if result.model == "ac" else ""
        if result.status is not Status.CONVERGED:
            caveat = " (of iterates that are not confirmed)"
        yield label, amount(result.objective, grid=grid) + caveat
    if result.status is Status.CONVERGED and result.cost_error is not None:
        yield (
            "estimated gap",
            f"{result.estimated_gap:.1e} ({margin(result.cost_error, grid=grid)})",
        )
    if result.central_objective is not None:
        yield f"central {label}", amount(result.central_objective, grid=grid)
    yield "central solve", result.central_failure
    if result.gap is not None:
        yield "gap", f"{result.gap:.1e}"
    if result.max_mismatch_mw is not None and not result.others:
        yield "worst tie", f"{result.max_mismatch_mw:.3g} MW between its two ends"
