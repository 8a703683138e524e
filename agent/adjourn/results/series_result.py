"""The result of a series: a line for each interval, small enough to keep a year of them."""

import math
from array import array
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, GetPydanticSchema, computed_field
from pydantic_core import core_schema

from adjourn.daemon.config import RESULT_FILE
from adjourn.grid.labels import Labels
from adjourn.node.result import AgentResult, Stored
from adjourn.planning.manifest import RunDescription
from adjourn.results.interval_run import Agreed, IntervalRun
from adjourn.results.run_result import GRAVEST_FIRST, RunResult
from adjourn.status import SUSPENSIONS, Status
from adjourn.stored import read_stored_as
from adjourn.wording import counted, spans


def pack(figures: Sequence[float | None]) -> Sequence[float]:
    """A quarter of the memory of a list. What is unknown is NaN here, and null in JSON."""
    return array("d", (math.nan if each is None else each for each in figures))


def unpack(figures: Sequence[float]) -> list[float | None]:
    return [each if math.isfinite(each) else None for each in figures]


_Figures = Annotated[
    Sequence[float],
    GetPydanticSchema(
        lambda _, schema_of: core_schema.no_info_after_validator_function(
            pack,
            schema_of(list[float | None]),
            serialization=core_schema.plain_serializer_function_ser_schema(unpack),
        )
    ),
]


@dataclass(slots=True, kw_only=True)
class Interval:
    """It has an objective, prices and flows only if it converged."""

    number: int
    label: str
    status: Status
    reason: str = ""
    objective: float | None = None
    held_cost: float | None = None
    solution_round: int | None = None
    stop_round: int | None = None
    seconds: float | None = None
    stand_ins: list[str] = field(default_factory=list)
    fallback: Agreed | None = None
    central_objective: float | None = None
    central_failure: str = ""
    gap: float | None = None
    contradiction: str = ""
    area_prices: _Figures = ()
    """In $/MWh, the mean over each area's buses, in the order of the series' `areas`."""
    tie_flows: _Figures = ()
    """In MW at the from end, in the order of the series' `ties`."""


@dataclass(frozen=True, slots=True)
class TieEnds:
    name: str
    from_area: str
    to_area: str


class SeriesResult(RunDescription, Stored):
    """`status` is `converged` only if the series has ended, and every interval converged."""

    status: Status
    reason: str = ""
    ended: bool = False
    """No further interval will come."""
    agents: list[str]
    missing: dict[str, str] = Field(default_factory=dict)
    """Agents that have neither ended nor are known to be running, and why."""
    others: list[str] = Field(default_factory=list)
    """In one owner's result: the agents of which it says nothing."""
    parts: dict[str, AgentResult] = Field(default_factory=dict)
    """In one owner's result: how its agent ended."""
    labels: dict[str, Labels] = Field(default_factory=dict)
    """Likewise: the names of its elements."""
    areas: list[str] = Field(default_factory=list)
    ties: list[TieEnds] = Field(default_factory=list)
    intervals: list[Interval]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def vouched(self) -> bool:
        return self.status is Status.CONVERGED

    @computed_field  # type: ignore[prop-decorator]
    @property
    def gap(self) -> float | None:
        """The largest of any interval."""
        return max((each.gap for each in self.intervals if each.gap is not None), default=None)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def contradiction(self) -> str:
        if not (found := [each for each in self.intervals if each.contradiction]):
            return ""
        more = f" (also interval {spans(e.number for e in found[1:])})" if found[1:] else ""
        return f"interval {found[0].number}: {found[0].contradiction}{more}"

    def counts(self) -> Counter[Status]:
        return Counter(each.status for each in self.intervals)


def read_any_result(path: Path) -> RunResult | SeriesResult:
    """Of a run, a series or one interval. `path` is a result file or its folder."""
    result = read_stored_as(path / RESULT_FILE if path.is_dir() else path, model_of)
    assert isinstance(result, RunResult | SeriesResult)
    return result


def model_of(content: Mapping[str, Any]) -> type[RunDescription]:
    if "intervals" in content:
        return SeriesResult
    return IntervalRun if "interval" in content else RunResult


def conclude(
    series: SeriesResult,
    endings: Mapping[str, AgentResult],
    running: bool,
    failure: tuple[Status, str] | None,
) -> None:
    """Set the status of the whole. An agent that is replaced to the last need not have ended."""
    lines = series.intervals
    found = _failures(lines)
    replaced = lines[-1].stand_ins if lines and not series.others else []
    needed = [agent for agent in series.agents if agent not in replaced]
    stopped = [endings[a] for a in needed if a in endings and endings[a].status in SUSPENSIONS]
    awaited = [agent for agent in needed if agent not in endings]
    series.ended = not (stopped or awaited or failure)
    if failure:
        found.append(failure)
    elif stopped:
        worst = min(stopped, key=lambda each: GRAVEST_FIRST.index(each.status))
        found.append((worst.status, f"after {counted(len(lines), 'interval')}: {worst.reason}"))
    elif awaited and running:
        found.append((Status.RUNNING, f"it goes on, after {counted(len(lines), 'interval')}"))
    elif awaited:
        found.append((Status.WAITING, f"no word of the end from agent {', '.join(awaited)}"))
    elif not found:
        # What the intervals do not explain must not pass either.
        excused = {*series.faulty, *(agent for line in lines for agent in line.stand_ins)}
        odd = (e for agent, e in endings.items() if not e.vouched and agent not in excused)
        found = [(each.status, f"agent {each.agent}: {each.reason}") for each in odd]
        if not lines:
            found.append((Status.UNCONFIRMED, "the series has no intervals"))
    order = [*GRAVEST_FIRST, Status.WAITING, Status.RUNNING]
    found.sort(key=lambda each: order.index(each[0]))
    series.status = found[0][0] if found else Status.CONVERGED
    series.reason = "; ".join(reason for _, reason in found)


def _failures(intervals: Sequence[Interval]) -> list[tuple[Status, str]]:
    """Each way in which intervals did not converge, gravest first, with their count and numbers."""
    found = []
    for status in (*GRAVEST_FIRST, Status.WAITING):
        if numbers := [each.number for each in intervals if each.status is status]:
            share = f"{len(numbers):,} of {counted(len(intervals), 'interval')}"
            found.append((status, f"{status} in {share} ({spans(numbers)})"))
    return found
