"""Stopping without signatures on links that come and go.

Rounds that pass prove nothing there, so an agent stops only on what it has been told. Every
`period` rounds, each asks whether all met their criterion in that very round, and the poll closes
as the next one opens. One that stops takes no part in the next, which therefore fails: however the
links behave, agents never converge on two rounds.
"""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from adjourn.status import Status
from adjourn.termination.faults import Fault, Lie
from adjourn.termination.lockstep import Lockstep
from adjourn.termination.protocol import Mode, Network, Verdict
from adjourn.termination.wire import Report, bits_from_bytes, bits_to_bytes


class Polls(Lockstep):
    def __init__(self, network: Network, faults: Sequence[Fault], *, period: int) -> None:
        # A period is as long as news takes, that of a stop too.
        super().__init__(replace(network, diameter=period), faults, wait=period)
        self._period = period
        self._ayes = 0
        self._blamed: list[str] = []
        """Who made the last poll fail, as far as this agent can tell."""

    def snapshot(self) -> dict[str, Any]:
        ayes = bits_to_bytes(self._ayes)
        return super().snapshot() | {"ayes": ayes, "blamed": list(self._blamed)}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        super().restore(snapshot)
        self._ayes = bits_from_bytes(snapshot["ayes"])
        self._blamed = list(snapshot["blamed"])

    def _apply_rules(self, reports: Mapping[str, Report], time: float) -> Verdict | None:
        # A status that was held back, or made with another window, may be of another poll.
        due = self._period, self._now - 1
        self._count({neighbor: each for neighbor, each in reports.items() if each.poll == due})
        if self._now % self._period:
            return None
        if verdict := self._close(self._now - self._period):
            return verdict
        self._open(self._met(self._now), time)
        return None

    @abstractmethod
    def _open(self, satisfied: bool, time: float) -> None: ...

    @abstractmethod
    def _count(self, reports: Mapping[str, Report]) -> None: ...

    @abstractmethod
    def _close(self, round: int) -> Verdict | None: ...

    @property
    def _poll(self) -> tuple[int, int]:
        return self._period, self._now

    @property
    def _polled_round(self) -> int:
        last = self._now - (self._verdict is not None)  # A stop opens no poll.
        return last - last % self._period

    def _holdouts(self) -> tuple[str, ...]:
        return () if self._verdict and self._verdict.solution_round else tuple(self._blamed)

    def _informed(self) -> bool:
        return False


class RollCall(Polls):
    """`async`: bit p of the ayes says that the agent at position p met its criterion."""

    mode = Mode.ASYNC

    def __init__(self, network: Network, faults: Sequence[Fault], *, window: int) -> None:
        super().__init__(network, faults, period=window)
        self._everybody = (1 << len(network.agents)) - 1
        self._latest = -math.inf
        """T: the latest time stamp among the ayes."""

    def snapshot(self) -> dict[str, Any]:
        return super().snapshot() | {"latest": self._latest}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        super().restore(snapshot)
        self._latest = snapshot["latest"]

    def _fits(self, report: Report) -> bool:
        return (
            report.ayes <= self._everybody
            and len(report.times) == bool(report.ayes)
            and all(map(math.isfinite, report.times))
        )

    def _open(self, satisfied: bool, time: float) -> None:
        self._ayes = satisfied << self._position
        self._latest = float(time) if satisfied else -math.inf

    def _count(self, reports: Mapping[str, Report]) -> None:
        for report in reports.values():
            self._ayes |= report.ayes & ~(1 << self._position)
            self._latest = max((self._latest, *report.times))

    def _close(self, round: int) -> Verdict | None:
        if self._ayes == self._everybody:
            return Verdict(Status.CONVERGED, round, self._now, solution_time=self._latest)
        self._blamed = self._agents_with(aye=False)
        return None

    def _agents_with(self, *, aye: bool) -> list[str]:
        return [a for at, a in enumerate(self._network.agents) if (self._ayes >> at & 1) == aye]

    def _satisfied_at(self) -> dict[str, int]:
        return dict.fromkeys(self._agents_with(aye=True), self._polled_round)

    def _report(self) -> Report:
        return Report(ayes=self._ayes, times=(self._latest,) * bool(self._ayes), poll=self._poll)

    def _forge(self, lie: Lie) -> Report:
        ayes = lie.bits(len(self._network.agents), self._network)
        return Report(ayes=ayes, times=(0.0,) * bool(ayes), poll=self._poll)


def _longest_path(network: Network) -> int:
    """Around the liars, D bounds nothing."""
    return max(len(network.agents) - 1, 1)


class Vetoes(Polls):
    """`fault-tolerant`: an agent keeps its one aye while every neighbor repeats it in each window.

    No neighbor is believed about anybody else. By the end of window d, an agent's failure has
    taken the aye of all whom d honest links join to it, and A4 leaves a path of at most N - 1.
    """

    mode = Mode.FAULT_TOLERANT

    def __init__(self, network: Network, faults: Sequence[Fault], *, window: int) -> None:
        super().__init__(network, faults, period=window * _longest_path(network))
        self._window = window
        self._unheard = set(network.neighbors)
        """The neighbors that have been silent so far in this window."""

    def snapshot(self) -> dict[str, Any]:
        return super().snapshot() | {"unheard": sorted(self._unheard)}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        super().restore(snapshot)
        self._unheard = set(snapshot["unheard"])

    def _fits(self, report: Report) -> bool:
        return report.ayes <= 1

    def _open(self, satisfied: bool, time: float) -> None:
        self._ayes = int(satisfied)
        if not satisfied:
            self._blamed = [self._network.agent]

    def _count(self, reports: Mapping[str, Report]) -> None:
        vetoes = {neighbor for neighbor, report in reports.items() if not report.ayes}
        self._unheard.difference_update(reports)
        if self._now % self._window == 0:
            # The silent link may be the only one by which the truth can come.
            vetoes |= self._unheard
            self._unheard = set(self._network.neighbors)
        if vetoes and self._ayes:
            self._ayes, self._blamed = 0, sorted(vetoes)

    def _close(self, round: int) -> Verdict | None:
        return Verdict(Status.CONVERGED, round, self._now) if self._ayes else None

    def _satisfied_at(self) -> dict[str, int]:
        return {self._network.agent: self._polled_round} if self._ayes else {}

    def _report(self) -> Report:
        return Report(ayes=self._ayes, poll=self._poll)

    def _forge(self, lie: Lie) -> Report:
        return Report(ayes=lie.bits(1, self._network), poll=self._poll)
