"""A result's headline figures in words, alike at the terminal and on a page."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean, median_low

import numpy as np
from numpy.typing import ArrayLike

from adjourn.errors import some
from adjourn.results.interval_run import Agreed, IntervalRun
from adjourn.results.run_result import RunResult
from adjourn.results.series_result import Interval, SeriesResult
from adjourn.status import Status
from adjourn.wording import amount, counted, margin, spans

_MOST_NAMED = 8


@dataclass(frozen=True, slots=True)
class Fact:
    label: str
    value: str
    detail: str = ""


def answer_facts(run: RunResult) -> Iterator[Fact]:
    grid = bool(run.model)
    label = cost_label(run)
    if run.objective is not None:
        caveat = "a local optimum" if run.model == "ac" else ""
        if run.status is not Status.CONVERGED:
            caveat = "of iterates that are not confirmed"
        yield Fact(label, amount(run.objective, grid=grid), caveat)
    if isinstance(run, IntervalRun) and run.held_cost is not None:
        yield Fact("of the absent", amount(run.held_cost, grid=grid))
    if run.status is Status.CONVERGED and None not in (run.cost_error, run.estimated_gap):
        detail = margin(run.cost_error or 0.0, grid=grid)
        yield Fact("estimated gap", f"{run.estimated_gap:.1e}", detail)
    if run.central_objective is not None:
        yield Fact(f"central {label}", amount(run.central_objective, grid=grid))
    if run.gap is not None:
        yield Fact("gap", f"{run.gap:.1e}")
    for name, figures in run.sums.items():
        total = "not known here" if figures["total"] is None else _range(figures["total"])
        yield Fact(f"sum {name}", total, f"at a price of {_range(figures['price'])}")
    if run.max_mismatch_mw is not None and not run.others:
        yield Fact("worst tie", f"{run.max_mismatch_mw:.3g} MW", "between its two ends")
    yield from _audit_facts(run)


def _audit_facts(run: RunResult) -> Iterator[Fact]:
    if run.suspects:
        named = some(list(dict.fromkeys(each.agent for each in run.suspects)))
        yield Fact("audit", f"failed by agent {named}", "on its own signature")
    elif run.audit and run.audit.passed and run.status is Status.CONVERGED:
        unit = "$/h" if run.model else "in units of cost"
        passed = f"passed by {counted(len(run.audit.passed), 'agent')}"
        yield Fact("audit", passed, f"with a slack of {run.audit.slack:.2g} {unit}")
    skipped = run.audit.skipped if run.audit else {}
    for why in dict.fromkeys(skipped.values()):
        yield Fact("not audited", f"agent {some([a for a in skipped if skipped[a] == why])}", why)


def series_facts(series: SeriesResult) -> Iterator[Fact]:
    lines, grid = series.intervals, bool(series.model)
    counts = series.counts()
    detail = f"{counts[Status.CONVERGED]:,} converged"
    yield Fact("intervals" if series.ended else "intervals so far", f"{len(lines):,}", detail)
    if series.deadline_seconds or counts[Status.DEADLINE_MISSED]:
        limit = f"the limit is {series.deadline_seconds:g} s" if series.deadline_seconds else ""
        yield Fact("missed deadlines", f"{counts[Status.DEADLINE_MISSED]:,}", limit)
    if series.deputies or any(line.stand_ins for line in lines):
        agreed = [line for line in lines if line.stand_ins and line.status is Status.CONVERGED]
        yield Fact("with stand-ins", f"{len(agreed):,}", _absences(agreed))
    if costs := [line.objective for line in lines if line.objective is not None]:
        label = cost_label(series)
        detail = f"at most {amount(max(costs), grid=grid)}"
        detail += f", over {counted(len(costs), 'interval')}" * (len(costs) < len(lines))
        detail += ", local optima" * (series.model == "ac")
        yield Fact(f"mean {label}", amount(fmean(costs), grid=grid), detail)
    if rounds := [line.solution_round for line in lines if line.solution_round]:
        yield Fact("solution round", f"{median_low(rounds):,}", f"median; at most {max(rounds):,}")
    if seconds := [line.seconds for line in lines if line.seconds]:
        yield Fact("time", f"{median_low(seconds):.3g} s", f"median; at most {max(seconds):.3g} s")
    if series.gap is not None:
        compared = counted(sum(line.gap is not None for line in lines), "interval")
        yield Fact("worst gap", f"{series.gap:.1e}", f"to a central solve, over {compared}")


def interval_columns(series: SeriesResult) -> dict[str, Callable[[Interval], str | int | None]]:
    """The table of intervals: by heading, what a line has there."""
    grid = bool(series.model)
    return {
        "interval": lambda line: line.number,
        "label": lambda line: line.label,
        "status": lambda line: line.status,
        cost_label(series): lambda line: (
            None if line.objective is None else amount(line.objective, grid=grid)
        ),
        "gap": lambda line: None if line.gap is None else f"{line.gap:.1e}",
        "solution round": lambda line: line.solution_round,
        "stop round": lambda line: line.stop_round,
        "remark": _remark_on,
    }


def cost_label(result: RunResult | SeriesResult) -> str:
    """One owner's part must not pass for the whole."""
    return "own " * bool(result.others) + ("cost" if result.model else "objective")


def name_interval(interval: Agreed) -> str:
    return f"interval {interval.number}" + (f" ({interval.label})" if interval.label else "")


def stand_in_remarks(run: IntervalRun) -> list[str]:
    return [
        f"agent {each.deputy} for agent {each.agent}, as of interval {each.interval}"
        for each in run.consents
    ]


def is_plain(line: Interval) -> bool:
    return line.status is Status.CONVERGED and not _remark_on(line)


def _remark_on(line: Interval) -> str:
    """All that sets an interval apart, beside its status."""
    said = [
        line.contradiction and f"CONTRADICTED: {line.contradiction}",
        f"stand-in for agent {', '.join(line.stand_ins)}" if line.stand_ins else "",
        line.reason,
        f"fall back on {name_interval(line.fallback)}" if line.fallback else "",
    ]
    return "; ".join(filter(None, said))


def _range(numbers: ArrayLike) -> str:
    """An end that six digits of the other would not show is zero."""
    ends = np.array((np.min(numbers), np.max(numbers)), dtype=float)
    ends[np.abs(ends) < 1e-6 * np.abs(ends).max()] = 0.0
    return " to ".join(dict.fromkeys(f"{end:z.6g}" for end in ends))


def _absences(lines: Sequence[Interval]) -> str:
    numbers: dict[str, list[int]] = {}
    for line in lines:
        for agent in line.stand_ins:
            numbers.setdefault(agent, []).append(line.number)
    if len(numbers) > _MOST_NAMED:
        return f"for {counted(len(numbers), 'agent')}"
    return "; ".join(f"agent {agent} in {spans(each)}" for agent, each in numbers.items())
