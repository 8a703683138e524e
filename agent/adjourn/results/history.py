"""The course of a whole run as arrays, from its agents' traces."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import NDArray

from adjourn.node.result import Trace
from adjourn.problems.base import Vector
from adjourn.results.run_result import RunResult


@dataclass(frozen=True, slots=True)
class History:
    """An entry for each round, thinned evenly beyond 512. The names are those of `Progress`."""

    round: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    objective: Vector = field(default_factory=partial(np.empty, 0))
    mismatch: Vector = field(default_factory=partial(np.empty, 0))
    price_mismatch: Vector = field(default_factory=partial(np.empty, 0))


def history_of(run: RunResult) -> History:
    traces = [agent.trace for agent in run.agents.values()]
    if run.missing or not traces or not all(trace.rounds for trace in traces):
        return History()
    rounds, figures = aligned(traces)
    begun = rounds >= max(trace.rounds[0] for trace in traces)
    rounds, figures = rounds[begun], figures[..., begun]
    cost, (mismatch, price_mismatch) = figures[:, 0].sum(axis=0), figures[:, 1:].max(axis=0)
    return History(rounds, -cost if run.maximize else cost, mismatch, price_mismatch)


def aligned(traces: Sequence[Trace]) -> tuple[NDArray[np.int64], Vector]:
    """All sampled rounds, and by trace the rows of cost, mismatch and price mismatch in them.

    Where agents' rounds differ, as without a barrier, each counts with its latest sample, and
    before its first with NaN.
    """
    rounds = np.unique(np.concatenate([trace.rounds for trace in traces]))
    held = []
    for trace in traces:
        columns = (trace.cost, trace.mismatch, trace.price_mismatch)
        latest = np.searchsorted(trace.rounds, rounds, side="right")
        held.append(np.array([[np.nan, *column] for column in columns])[:, latest])
    return rounds, np.array(held)
