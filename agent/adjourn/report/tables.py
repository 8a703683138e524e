"""The page's figures in words: headline facts and tables. All of it is plain text."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import numpy as np

from adjourn.grid.naming import with_names
from adjourn.report.areas import AreaBalance, Tie
from adjourn.report.run import Run
from adjourn.report.timeline import Timeline, in_natural_order
from adjourn.results.facts import (
    Fact,
    answer_facts,
    cost_label,
    interval_columns,
    name_interval,
    stand_in_remarks,
)
from adjourn.results.interval_run import IntervalRun
from adjourn.results.run_result import RunResult
from adjourn.results.series_result import Interval, SeriesResult
from adjourn.status import Status
from adjourn.termination.protocol import Suspect
from adjourn.wording import figure

_MOST_ROWS = 500
_MOST_ENTRIES = 8


@dataclass(frozen=True, slots=True)
class Table:
    text_columns: Sequence[str]
    number_columns: Sequence[str]
    rows: Sequence[Sequence[str]]

    @property
    def shown(self) -> Sequence[Sequence[str]]:
        return self.rows[:_MOST_ROWS]


def facts(run: Run) -> Iterator[Fact]:
    if isinstance(run, IntervalRun):
        yield Fact("Interval", f"{run.interval:,}", run.label)
    if isinstance(run, RunResult):
        yield from answer_facts(run)
    if run.solution_round:
        detail = "all were satisfied" if run.status is Status.CONVERGED else "not confirmed"
        yield Fact("Solution round", f"{run.solution_round:,}", detail)
    if stops := sorted({agent.stop_round for agent in run.agents.values()}):
        if len(stops) == 1:
            yield Fact("Stop round", f"{stops[0]:,}", "for every agent")
        else:
            yield Fact("Stop rounds", f"{stops[0]:,} to {stops[-1]:,}")
    if run.faulty:
        caught = {suspect.agent for agent in run.agents.values() for suspect in agent.suspects}
        caught |= {suspect.agent for suspect in _convicted(run)}
        detail = f"{len(caught & set(run.faulty))} caught"
        yield Fact("Liars", f"{len(run.faulty):,}", detail)


def remarks(run: Run | SeriesResult) -> list[str]:
    """What a reader must know before trusting the page."""
    if isinstance(run, RunResult | SeriesResult):
        contradiction = run.contradiction and f"Contradicted: {run.contradiction}."
        alone = f"This is the part of agent {', '.join(run.agents)} alone." if run.others else ""
        failure = run.central_failure if isinstance(run, RunResult) else ""
        found = [contradiction, alone, run.reason, failure, *run.notes]
        if isinstance(run, IntervalRun):
            found += [f"Stand-in: {remark}." for remark in stand_in_remarks(run)]
            found += [f"Fall back on {name_interval(run.fallback)}."] if run.fallback else []
    else:
        early = ", ".join(run.stopped_early)
        found = [run.reason, early and f"Stopped too early: agent {early}."]
    return [remark for remark in found if remark]


def intervals_table(series: SeriesResult, lines: Sequence[Interval]) -> Table:
    columns = interval_columns(series)
    texts = ["interval", "label", "status", "remark"]
    numbers = [cost_label(series), "solution round", "stop round"]
    numbers += ["gap"] * (series.gap is not None)
    cells = ([columns[name](line) for name in (*texts, *numbers)] for line in lines)
    rows = [[it if isinstance(it, str) else _number(it) for it in row] for row in cells]
    return Table([it.capitalize() for it in texts], [it.capitalize() for it in numbers], rows)


def agents_table(run: Run, timeline: Timeline) -> Table:
    solved = run.agents if isinstance(run, RunResult) else {}
    reasons = any(agent.reason for agent in run.agents.values())
    rows = []
    for name in timeline.agents:
        agent = run.agents.get(name)
        (shown,) = with_names([name], run.area_names if isinstance(run, RunResult) else {})
        row = [shown + " (liar)" * (name in run.faulty), agent.status if agent else "no result"]
        if reasons:
            row.append(agent.reason if agent else "")
        row += [_number(agent.solution_round), _number(agent.stop_round)] if agent else ["", ""]
        if solved:
            each = solved.get(name)
            row += (
                [_number(each.solves), _small(each.mismatch), _small(each.price_mismatch)]
                if each
                else ["", "", ""]
            )
        rows.append(row)
    numbers = ["Solution round", "Stop round"]
    if solved:
        numbers += ["Solves", "Residual of values", "Residual of prices"]
    return Table(["Agent", "Status", *["Reason"] * reasons], numbers, rows)


def evidence_table(run: Run) -> Table:
    rows = [
        (suspect.agent, accuser, suspect.evidence, _number(suspect.round))
        for accuser in in_natural_order(run.agents)
        for suspect in run.agents[accuser].suspects
        if suspect not in _convicted(run)
    ]
    rows += [
        (it.agent, "its own signature", it.evidence, _number(it.round)) for it in _convicted(run)
    ]
    order = {name: at for at, name in enumerate(in_natural_order({row[0] for row in rows}))}
    rows.sort(key=lambda row: order[row[0]])
    return Table(["Liar", "Caught by", "Evidence"], ["Caught in round"], rows)


def _convicted(run: Run) -> Sequence[Suspect]:
    return run.suspects if isinstance(run, RunResult) else ()


def areas_table(areas: Sequence[AreaBalance]) -> Table:
    power = _column((mw for area in areas for mw in (area.generation_mw, area.demand_mw)), 1)
    price = _column((each for area in areas for each in area.prices), 2)
    rows = [
        (
            area.name,
            _number(len(area.prices)),
            *(power(mw) for mw in (area.generation_mw, area.demand_mw, area.export_mw)),
            *(price(pick(area.prices)) for pick in (min, fmean, max)),
        )
        for area in areas
    ]
    powers = ["Generation, MW", "Load and losses, MW", "Net export, MW"]
    return Table(["Area"], ["Buses", *powers, "Lowest $/MWh", "Mean $/MWh", "Highest $/MWh"], rows)


def ties_table(ties: Sequence[Tie]) -> Table:
    flow = _column((tie.flow_mw for tie in ties), 1)
    rating = _column((tie.limit_mw or 0.0 for tie in ties), 0)
    rows = [
        (
            tie.name,
            "{} → {}".format(*tie.areas),
            "{} → {}".format(*tie.buses),
            flow(tie.flow_mw),
            rating(tie.limit_mw),
            _small(tie.mismatch_mw),
        )
        for tie in ties
    ]
    return Table(["Tie", "Areas", "Buses"], ["Flow, MW", "Rating", "Ends differ, MW"], rows)


def named_tables(run: RunResult) -> dict[str, Table]:
    """The generators and the buses, where the case gives them names or zones."""
    tables = {}
    for title, rows, key, figures in (
        ("Generators", run.generators, "row", {"p_mw": "MW", "q_mvar": "MVAr"}),
        ("Buses", run.buses, "id", {"lmp": "$/MWh", "vm_pu": "Voltage, p.u."}),
    ):
        if not (texts := [it for it in ("name", "zone") if any(row.get(it) for row in rows)]):
            continue
        columns = {
            it: _column((row[it] for row in rows), 3 if it == "vm_pu" else 2)
            for it in figures
            if all(isinstance(row.get(it), float) for row in rows)
        }
        tables[title] = Table(
            ["Bus" if key == "id" else "Row", *map(str.title, texts), "Area"],
            [figures[it] for it in columns],
            [
                [str(row[key]), *(str(row.get(it) or "") for it in texts), run.name_of(row["area"])]
                + [worded(row[it]) for it, worded in columns.items()]
                for row in rows
            ],
        )
    return tables


def values_table(run: RunResult) -> Table:
    rows = [
        (agent, name, _entries(value), _entries(run.prices.get(agent, {}).get(name, [])))
        for agent in in_natural_order(run.values)
        for name, value in run.values[agent].items()
    ]
    return Table(["Agent", "Variable", "Value", "Price, if shared"], [], rows)


def _entries(value: Any) -> str:
    try:
        array = np.array(value, float)
    except (TypeError, ValueError):
        return "not an array of numbers"
    entries = array.ravel()[:_MOST_ENTRIES]
    noise = 1e-12 * np.abs(entries[np.isfinite(entries)]).max(initial=0)
    text = ", ".join("0" if abs(entry) < noise else f"{entry:z.4g}" for entry in entries)
    if array.size > _MOST_ENTRIES:
        text += ", …"
    shape = " by ".join(map(str, array.shape))
    return f"{text} ({shape})" if array.ndim > 1 or array.size > _MOST_ENTRIES else text


def _number(value: int | None) -> str:
    return "" if value is None else f"{value:,}"


def _column(values: Iterable[float], decimals: int) -> Callable[[float | None], str]:
    """One format for them all, in which the largest has at least three digits."""
    size = max(map(abs, values), default=0.0)
    return lambda it: "" if it is None else figure(it, size=size, digits=3, decimals=decimals)


def _small(value: float | None) -> str:
    return "" if value is None else f"{value:.1e}" if value else "0"
