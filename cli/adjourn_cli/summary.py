"""A result at the terminal."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import typer

from adjourn.errors import some
from adjourn.status import Status
from adjourn.wording import counted
from adjourn_cli.output import format_table, note, plain, print_fields

if TYPE_CHECKING:
    from adjourn.planning.manifest import RunDescription
    from adjourn.results.facts import Fact
    from adjourn.results.run_result import RunResult
    from adjourn.results.series_result import SeriesResult
    from adjourn.simulation.outcome import Outcome

_MOST_LINES = 24
_MOST_SCHEDULED = 200
_BULKY: dict[str, Any] = {"agents": {"__all__": {"trace"}}, "parts": True, "labels": True}
_NOT_PRINTED: dict[str, Any] = _BULKY | {"schedule": _BULKY}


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


def show_result(
    result: "RunResult | SeriesResult", as_json: bool, *, claims_optimum: bool = True
) -> None:
    """Print the result, and exit with 1 unless it is `converged` and nothing disproves that."""
    from adjourn.results.series_result import SeriesResult

    if as_json:
        hidden = (
            {"parts": True, "labels": True} if isinstance(result, SeriesResult) else _NOT_PRINTED
        )
        print(result.model_dump_json(exclude=hidden, ensure_ascii=True))
        if result.contradiction:
            note(f"warning: {result.contradiction}")
    elif isinstance(result, SeriesResult):
        _print_series(result)
    else:
        _print_run(result)
    # Under ac, one local optimum does not disprove another.
    disproved = result.contradiction and claims_optimum and result.model != "ac"
    if result.status is not Status.CONVERGED or disproved:
        raise typer.Exit(1)


def _print_series(series: "SeriesResult") -> None:
    from adjourn.results.facts import interval_columns, is_plain, series_facts

    lines = series.intervals
    if len(lines) > _MOST_LINES:
        lines = [line for line in lines if not is_plain(line)]
    columns = interval_columns(series)
    if shown := lines[-_MOST_LINES:]:
        used = {name: cell for name, cell in columns.items() if any(map(cell, shown))}
        print(format_table(list(used), ([cell(it) for cell in used.values()] for it in shown)))
        if len(shown) < len(series.intervals):
            last = f"the last {len(shown)} of " * (len(shown) < len(lines))
            print(f"({last}the {len(lines):,} that did not plainly converge; --json has all)")
        print()
    print_fields([*_heading(series), *_worded(series_facts(series))])


def _print_run(run: "RunResult") -> None:
    from adjourn.results.facts import answer_facts, name_interval, stand_in_remarks
    from adjourn.results.interval_run import IntervalRun

    fields = [*_heading(run), *_worded(answer_facts(run)), *_course(run)]
    if not isinstance(run, IntervalRun):
        print_fields(fields)
        return
    fields.insert(1, ("interval", f"{run.interval} ({run.label})" if run.label else run.interval))
    fields += [("stand-in", remark) for remark in stand_in_remarks(run)]
    if not run.vouched:
        fallback = name_interval(run.fallback) if run.fallback else "no interval that is known"
        fields.append(("fall back on", fallback))
    print_fields(fields)
    if run.schedule:
        _print_schedule(run.schedule)


def _print_schedule(schedule: "RunResult") -> None:
    from adjourn.results.export import value_rows

    rows = schedule.generators or value_rows(schedule)
    keys = dict.fromkeys(key for row in rows for key, cell in row.items() if cell not in (None, ""))
    cells = ([row.get(key) for key in keys] for row in rows[:_MOST_SCHEDULED])
    worded = ([f"{it:z.6g}" if isinstance(it, float) else it for it in row] for row in cells)
    lacking = f", without agent {', '.join(schedule.others)}" if schedule.others else ""
    print(f"\nThe schedule to fall back on{plain(lacking)}:")
    print(format_table(list(keys), worded))
    if len(rows) > _MOST_SCHEDULED:
        print(f"(and {len(rows) - _MOST_SCHEDULED:,} more; --json has all)")


def _heading(result: "RunResult | SeriesResult") -> Iterator[tuple[str, object]]:
    yield "problem", f"{result.name} ({result.model})" if result.model else result.name
    agents = list(dict.fromkeys([*result.agents, *result.missing]))
    count = len({*agents, *result.others})
    yield "network", describe_network(result, count, len(result.status_only_links))
    yield "areas", some([f"{agent} ({name})" for agent, name in result.area_names.items()])
    yield "part of", f"agent {', '.join(agents)} alone" if result.others else None
    yield "status", result.status
    yield "reason", result.reason
    yield "CONTRADICTED", result.contradiction
    for agent, why in result.missing.items():
        yield "missing", f"agent {agent}: {why}"


def _worded(facts: "Iterable[Fact]") -> Iterator[tuple[str, object]]:
    for fact in facts:
        yield fact.label, f"{fact.value} ({fact.detail})" if fact.detail else fact.value


def _course(result: "RunResult") -> Iterator[tuple[str, object]]:
    yield "central solve", result.central_failure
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
