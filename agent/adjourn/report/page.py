"""One HTML page about a run or a series, which needs nothing else to be shown.

The charts are matplotlib's, inlined as SVG: the library that writes the images is then the only
one to install, and a page is a tenth the size of a charting script. Our own script only moves
the round.
"""

import base64
import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from matplotlib.figure import Figure

from adjourn.errors import InputError
from adjourn.report import areas, convergence, placement, round_axes, stopping, tables
from adjourn.report.run import Run
from adjourn.report.series_page import series_parts
from adjourn.report.style import STATE_COLORS, STATE_LABELS, shorten, styled, to_svg
from adjourn.report.timeline import STATES, UNKNOWN, Timeline
from adjourn.results.run_result import RunResult
from adjourn.results.series_result import SeriesResult
from adjourn.status import Status
from adjourn.wording import amount, counted

_ASSETS = Path(__file__).parent / "assets"


@dataclass(frozen=True, slots=True)
class _RoundChart:
    """A chart on which the page shows the current round."""

    svg: str
    first_round: int
    top: float
    bottom: float
    """The margins, as shares of the height."""


def render_page(run: Run | SeriesResult) -> str:
    with styled():
        if isinstance(run, SeriesResult):
            template, parts = "series.html", series_parts(run) | {"kind": "series"}
        else:
            template, parts = "page.html", _run_parts(run)
    tone = {Status.CONVERGED: "good", Status.RUNNING: "open"}.get(run.status, "bad")
    if isinstance(run, RunResult | SeriesResult) and run.contradiction:
        tone = "bad"
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_ASSETS), autoescape=True, trim_blocks=True
    )
    environment.filters |= {"shorten": shorten, "counted": counted}
    return environment.get_template(template).render(run=run, tone=tone, **parts)


def _run_parts(run: Run) -> dict[str, Any]:
    timeline = Timeline(run)
    if not timeline.agents:
        raise InputError("the result has no agents")
    script = (_ASSETS / "page.js").read_text(encoding="utf-8")
    parts = {
        "kind": "run" if isinstance(run, RunResult) else "simulation",
        "agent_count": len(timeline.agents),
        "timeline": timeline,
        "facts": list(tables.facts(run)),
        "remarks": tables.remarks(run),
        "script": script,
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    }
    if isinstance(run, RunResult):
        parts |= _convergence_parts(run, timeline) | _answer_parts(run)
    return parts | _stopping_parts(run, timeline)


def _stopping_parts(run: Run, timeline: Timeline) -> dict[str, Any]:
    places = placement.place(timeline.agents, run.links)
    opening_round = min(timeline.solution_round or timeline.last_round, timeline.last_round)
    any_unknown = timeline.counts(timeline.change_rounds)[UNKNOWN].any()
    status_only = run.status_only_links if isinstance(run, RunResult) else []
    first = timeline.closing_start
    zoomed = first > max(timeline.last_round / 3, 20)
    size = (6.0, 2.15 if zoomed else 4.0)
    return {
        "places": places,
        "frame": (placement.WIDTH, placement.HEIGHT),
        "status_only": {*status_only, *(link[::-1] for link in status_only)},
        "states": STATES if any_unknown else STATES[:UNKNOWN],
        "state_colors": STATE_COLORS,
        "state_labels": STATE_LABELS,
        "opening_round": opening_round,
        "opening_states": [STATES[s] for s in timeline.states(np.array([opening_round]))[:, 0]],
        "margins": (round_axes.LEFT, 1 - round_axes.RIGHT),
        "states_chart": _round_chart(stopping.states_figure(timeline, 1, size)),
        "ending_chart": zoomed
        and _round_chart(stopping.states_figure(timeline, first, size), first),
        "closing_svg": timeline.last_round > 1
        and to_svg(stopping.closing_figure(run, timeline, places, columns=5)),
        "agents_table": tables.agents_table(run, timeline),
        "evidence_table": tables.evidence_table(run),
        "playback": {
            "states": STATES,
            "labels": STATE_LABELS,
            "changes": timeline.changes,
            "closingStart": first,
        },
    }


def _convergence_parts(run: RunResult, timeline: Timeline) -> dict[str, Any]:
    course = convergence.summarize(run)
    if course is None or timeline.last_round == 1:
        return {}
    unit = " MW" if run.model else ""
    return {
        "residuals_chart": _round_chart(convergence.residuals_figure(run, timeline, course)),
        "reference": convergence.reference_objective(run),
        "cost_chart": np.isfinite(course.objective).any()
        and _round_chart(convergence.cost_figure(run, timeline, course)),
        "samples": {
            "rounds": course.rounds.tolist(),
            "residuals": [
                f"values {values:.3g}{unit}, prices {prices:.3g}"
                for values, prices in zip(course.mismatch, course.price_mismatch, strict=True)
            ],
            "cost": [amount(cost, grid=bool(run.model)) for cost in course.objective],
        },
    }


def _answer_parts(run: RunResult) -> dict[str, Any]:
    if not run.buses:
        return {"values_table": run.values and tables.values_table(run)}
    balances, ties = areas.by_area(run)
    return {
        "dispatch_svg": to_svg(areas.dispatch_figure(balances)),
        "prices_svg": to_svg(areas.prices_figure(balances)),
        "areas_table": tables.areas_table(balances),
        "ties_svg": ties and to_svg(areas.ties_figure(ties)),
        "ties_table": tables.ties_table(ties),
        "named_tables": tables.named_tables(run),
        "ties_at_limit": sum((tie.loading or 0) >= areas.AT_LIMIT for tie in ties),
    }


def _round_chart(figure: Figure, first_round: int = 1) -> _RoundChart:
    height = figure.get_figheight()
    margins = (round_axes.TOP_INCHES / height, round_axes.BOTTOM_INCHES / height)
    return _RoundChart(to_svg(figure), first_round, *margins)
