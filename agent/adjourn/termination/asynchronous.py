"""Section VI-D, made safe: stopping agents that solve at their own pace.

Beside their solves, agents hold numbered checks. Each check fixes one time-stamped solution per
agent, the criterion is evaluated on exactly those, and `step` is called once a check. The answer
is chosen by check number, never by time, so it does not depend on anybody's clock.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from adjourn.status import Status
from adjourn.termination.clean_rounds import CleanRounds
from adjourn.termination.faults import Fault, Lie
from adjourn.termination.protocol import Mode, Network, Verdict
from adjourn.termination.wire import Report


def _ages(bits: int) -> list[int]:
    return [age for age in range(bits.bit_length()) if bits >> age & 1]


class Asynchronous(CleanRounds):
    """All stop D checks after the first clean one."""

    mode = Mode.ASYNC

    def __init__(self, network: Network, faults: Sequence[Fault] = ()) -> None:
        super().__init__(network, faults, wait=network.diameter)
        self._times: tuple[float, ...] = ()
        """The paper's T for each check that may be clean, newest first."""

    def snapshot(self) -> dict[str, Any]:
        return super().snapshot() | {"times": list(self._times)}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        super().restore(snapshot)
        self._times = tuple(snapshot["times"])

    def _fits(self, report: Report) -> bool:
        return (
            super()._fits(report)
            and len(report.times) == report.clean.bit_count()
            and all(map(math.isfinite, report.times))
        )

    def _apply_rules(self, reports: Mapping[str, Report], time: float) -> Verdict | None:
        mine = self._clean, self._times
        check = self._find_clean_round(reports)
        self._merge_times(time, [mine, *((each.clean, each.times) for each in reports.values())])
        if check is None:
            return None
        return Verdict(Status.CONVERGED, check, self._now, solution_time=self._times[-1])

    def _merge_times(self, time: float, known: Sequence[tuple[int, Sequence[float]]]) -> None:
        """R1 for T, check by check."""
        by_age = [dict(zip(_ages(bits), times, strict=True)) for bits, times in known]
        self._times = tuple(
            max(times[age - 1] for times in by_age) if age else float(time)
            for age in _ages(self._clean)
        )

    def _report(self) -> Report:
        return Report(clean=self._clean, times=self._times)

    def _forge(self, lie: Lie) -> Report:
        bits = lie.bits(self._network.diameter, self._network)
        return Report(clean=bits, times=(0.0,) * bits.bit_count())

    def _informed(self) -> bool:
        """An agent stops in the very check in which it learns that all were satisfied."""
        return False
