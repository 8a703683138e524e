"""An agent's past, in bounded memory: iterates that may become the answer, and a trace."""

from array import array
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from adjourn.admm.criterion import Residuals
from adjourn.node.records import pack_iterate, pack_residuals, unpack_iterate, unpack_residuals
from adjourn.node.result import Trace
from adjourn.problems.base import Iterate, Vector
from adjourn.termination.protocol import Phase

MAX_SAMPLES = 512
MAX_PHASE_CHANGES = 4096
_COLUMNS = 4


@dataclass(frozen=True, slots=True)
class Candidate:
    """An iterate whose criterion has been evaluated."""

    step: int
    """The termination protocol's count; it differs from `round` only under `async`."""
    round: int
    iterate: Iterate
    prices: Vector
    residuals: Residuals


class History:
    def __init__(self) -> None:
        self._candidates: deque[Candidate] = deque()
        self._phases: deque[tuple[int, Phase]] = deque(maxlen=MAX_PHASE_CHANGES)
        self._samples = array("d")
        self._stride = 1

    @property
    def last(self) -> Candidate | None:
        return self._candidates[-1] if self._candidates else None

    def find(self, step: int | None) -> Candidate | None:
        return next((each for each in self._candidates if each.step == step), None)

    def add(self, candidate: Candidate) -> None:
        self._candidates.append(candidate)
        if (candidate.step - 1) % self._stride:
            return
        if len(self._samples) == MAX_SAMPLES * _COLUMNS:
            kept = np.array(self._samples).reshape(-1, _COLUMNS)[::2]
            self._samples = array("d", kept.tobytes())
            self._stride *= 2
        self._samples.extend(_sample(candidate))

    def amend(self, step: int | None, change: Callable[[Iterate], Iterate]) -> None:
        self._candidates = deque(
            replace(each, iterate=change(each.iterate)) if each.step == step else each
            for each in self._candidates
        )

    def forget_before(self, step: int) -> None:
        while len(self._candidates) > 1 and self._candidates[0].step < step:
            self._candidates.popleft()

    def note_phase(self, round_: int, phase: Phase) -> None:
        if not self._phases or self._phases[-1][1] is not phase:
            self._phases.append((round_, phase))

    def trace(self, answer: Candidate | None) -> Trace:
        """The samples, with the answer's round and the last one even if they fall between."""
        rows = {row[0]: row for row in np.array(self._samples).reshape(-1, _COLUMNS).tolist()}
        rows |= {each.round: _sample(each) for each in (answer, self.last) if each}
        ordered = [rows[round_] for round_ in sorted(rows)]
        return Trace(
            phases=list(self._phases),
            rounds=[int(row[0]) for row in ordered],
            mismatch=[float(f"{row[1]:.4g}") for row in ordered],
            price_mismatch=[float(f"{row[2]:.4g}") for row in ordered],
            cost=[float(f"{row[3]:.10g}") for row in ordered],
        )

    def snapshot(self) -> dict[str, Any]:
        return {
            "candidates": [
                [
                    each.step,
                    each.round,
                    pack_iterate(each.iterate),
                    each.prices,
                    pack_residuals(each.residuals),
                ]
                for each in self._candidates
            ],
            "phases": list(self._phases),
            "samples": self._samples.tobytes(),
            "stride": self._stride,
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        for step, round_, iterate, prices, judgment in snapshot["candidates"]:
            self._candidates.append(
                Candidate(step, round_, unpack_iterate(iterate), prices, unpack_residuals(judgment))
            )
        self._phases.extend((round_, Phase(phase)) for round_, phase in snapshot["phases"])
        self._samples = array("d", snapshot["samples"])
        self._stride = snapshot["stride"]


def _sample(candidate: Candidate) -> list[float]:
    residuals = candidate.residuals
    return [candidate.round, residuals.mismatch, residuals.price_mismatch, candidate.iterate.cost]
