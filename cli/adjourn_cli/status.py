"""`adjourn status`."""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from adjourn.wording import counted
from adjourn_cli.agent import State
from adjourn_cli.output import Json, format_table, note, print_fields, print_json

if TYPE_CHECKING:
    from adjourn.daemon.client import NoAnswerError
    from adjourn.daemon.status import AgentStatus, SeriesStatus

    Answers = Mapping[str, AgentStatus | NoAnswerError]

_UNREACHABLE = "unreachable"
_NAMED_AGENTS = 3
_SERIES_HEADER = ["interval", "converged", "missed", "stand-ins"]
_WATCH_SECONDS = 1.0
_CLEAR_SCREEN = "\x1b[H\x1b[J"


def status(
    place: Annotated[
        str,
        typer.Argument(
            metavar="DIR | DIR/AGENT | HOST:PORT",
            help="A whole plan, one agent's folder, or an address.",
            show_default=False,
        ),
    ],
    plan: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For an address: the plan or folder with credentials."),
    ] = None,
    insecure: Annotated[
        bool, typer.Option("--insecure", help="For an address: the agent runs without TLS.")
    ] = False,
    state: State = None,
    watch: Annotated[
        bool, typer.Option("--watch", help="Look again every second, until all have ended.")
    ] = False,
    check: Annotated[
        bool,
        typer.Option(
            "--check",
            help="Exit 1 unless all are under way or have converged, and so did the last interval.",
        ),
    ] = False,
    as_json: Json = False,
) -> None:
    """Show where agents stand, and whom they are waiting for. Exits 1 if none answers."""
    from adjourn.results.watchlist import find_agents

    watchlist = find_agents(place, plan, state, insecure=insecure)
    answers = watchlist.look()
    with suppress(KeyboardInterrupt):
        while watch and not all(not isinstance(a, Exception) and a.ended for a in answers.values()):
            if not as_json:
                _show(answers, whole_plan=watchlist.whole_plan, as_json=False, redraw=True)
            time.sleep(_WATCH_SECONDS)
            answers = watchlist.look()
    _show(answers, whole_plan=watchlist.whole_plan, as_json=as_json, redraw=watch)
    if all(isinstance(answer, Exception) for answer in answers.values()):
        raise typer.Exit(1)
    if check and any(isinstance(a, Exception) or not a.healthy for a in answers.values()):
        raise typer.Exit(1)


def _show(answers: Answers, *, whole_plan: bool, as_json: bool, redraw: bool) -> None:
    if as_json:
        agents = {name: _as_object(name, answer) for name, answer in answers.items()}
        print_json({"agents": agents} if whole_plan else next(iter(agents.values())))
    else:
        if redraw:
            print(_CLEAR_SCREEN if sys.stdout.isatty() else "\n", end="")
        if whole_plan:
            _print_plan(answers)
        elif isinstance(answer := next(iter(answers.values())), Exception):
            note(f"{_UNREACHABLE}: {answer}")
        else:
            _print_agent(answer)
    sys.stdout.flush()


def _as_object(name: str, answer: AgentStatus | NoAnswerError) -> Any:
    if isinstance(answer, Exception):
        return {"agent": name, "status": _UNREACHABLE, "reason": str(answer)}
    return json.loads(answer.model_dump_json())


def _print_plan(answers: Answers) -> None:
    rows: list[list[object]] = []
    standing = any(not isinstance(it, Exception) and it.series for it in answers.values())
    of_series = _SERIES_HEADER if standing else []
    remarks: dict[str, list[str]] = {}
    for name, answer in answers.items():
        if isinstance(answer, Exception):
            rows.append([name, _UNREACHABLE, *[None] * (5 + len(of_series))])
            # Without the address, so that one cause is told once.
            said = [str(answer).partition(": ")[2]]
        else:
            up = sum(link.connected for link in answer.links)
            links = f"{up}/{len(answer.links)}" if answer.links else None
            tally = _tally(answer.series) if answer.series else [None] * len(of_series)
            state = [name, answer.status, *tally, answer.round, answer.phase]
            rows.append([*state, _figure(answer.mismatch), links, ", ".join(answer.waiting_for)])
            said = [answer.reason, *_accusations(answer)]
            if answer.series and not answer.ended and not answer.healthy:
                said.append(f"last interval: {_last_interval(answer.series)}")
            if not answer.ended:
                said += [f"link to {x.neighbor}: {x.trouble}" for x in answer.links if x.trouble]
        for remark in filter(None, said):
            remarks.setdefault(remark, []).append(name)
    header = ["agent", "status", *of_series, "round", "phase", "mismatch", "links", "waiting for"]
    print(format_table(header, rows))
    if remarks:
        print()
        print_fields((_name_some(names), remark) for remark, names in remarks.items())


def _name_some(names: list[str]) -> str:
    if len(names) <= _NAMED_AGENTS:
        return f"agent {', '.join(names)}:"
    return f"agent {names[0]} and {len(names) - 1} more:"


def _print_agent(agent: AgentStatus) -> None:
    refusals = f"{agent.refusals}; the last: {agent.last_refusal}" if agent.refusals else None
    print_fields(
        [
            ("agent", agent.agent),
            ("run", agent.run_id),
            ("status", agent.status),
            ("reason", agent.reason),
            *(_series_fields(agent.series) if agent.series else ()),
            ("round", agent.round),
            ("solution round", agent.solution_round),
            ("waiting for", ", ".join(agent.waiting_for)),
            ("phase", agent.phase),
            ("mismatch", _figure(agent.mismatch)),
            ("price mismatch", _figure(agent.price_mismatch)),
            ("cost", None if agent.cost is None else f"{agent.cost:.10g}"),
            ("satisfied", ", ".join(f"{a} since {r}" for a, r in agent.satisfied_at.items())),
            ("holdouts", ", ".join(agent.holdouts)),
            ("hold-offs", ", ".join(f"{a} for {r} rounds" for a, r in agent.hold_offs.items())),
            *(("suspect", accusation) for accusation in _accusations(agent)),
            ("refused calls", refusals),
            ("peak memory", agent.peak_memory_mb and f"{agent.peak_memory_mb:.0f} MB"),
            ("neighbors", None if agent.links else ", ".join(agent.neighbors)),
        ]
    )
    if agent.links:
        header = ["neighbor", "address", "link", "silent", "unacknowledged", "trouble"]
        rows = [
            [
                link.neighbor,
                link.address,
                "up" if link.connected else "down",
                f"{link.silent_seconds:.0f} s",
                link.unacknowledged,
                link.trouble,
            ]
            for link in agent.links
        ]
        print(f"\n{format_table(header, rows)}")


def _tally(series: SeriesStatus) -> list[object]:
    agreed = f"{series.converged}/{series.intervals}"
    return [series.interval, agreed, series.missed_deadlines, ", ".join(series.stand_ins)]


def _series_fields(series: SeriesStatus) -> list[tuple[str, object]]:
    return [
        ("interval", f"{series.interval} ({series.label})" if series.label else series.interval),
        ("stand-ins", ", ".join(series.stand_ins)),
        ("last interval", _last_interval(series)),
        ("converged", f"{series.converged:,} of {counted(series.intervals, 'interval')}"),
        ("with stand-ins", series.with_stand_ins or None),
        ("missed deadlines", series.missed_deadlines),
    ]


def _last_interval(series: SeriesStatus) -> str:
    return ": ".join(filter(None, [series.last_status, series.last_reason]))


def _accusations(agent: AgentStatus) -> list[str]:
    return [f"agent {s.agent} is faulty: round {s.round}: {s.evidence}" for s in agent.suspects]


def _figure(value: float | None) -> str | None:
    return None if value is None else f"{value:.3g}"
