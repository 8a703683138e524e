"""An agent with value faults. It solves like any other, and only what it offers is changed."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from adjourn.admm.links import PRICES, VALUES, Links, Pair
from adjourn.admm.metric import Metric
from adjourn.admm.offer import Offer
from adjourn.audit.faults import STEERING, ValueFault, check_faults
from adjourn.audit.faults import ValueFaultKind as Kind
from adjourn.problems.base import Iterate, LocalProblem, SolveError, Vector
from adjourn.termination.faults import closed_ranges

# Of a pull that the agent's own cost hardly resists.
_STIFFNESS = 1e6
# Proportional, integral and derivative. The integral leaks, or what no neighbor can follow stays.
_GAINS, _LEAK = (0.2, 0.05, 0.05), 0.7
# The sign, the low bits of the exponent and the high bits of the fraction.
_BITS = (63, *range(46, 55))


class _Course(NamedTuple):
    """What one burst of a fault remembers."""

    origin: Vector
    goal: Vector
    error: Vector
    integral: Vector


class Liar:
    def __init__(
        self,
        faults: Sequence[ValueFault],
        agent: str,
        problem: LocalProblem,
        shares: Mapping[str, Sequence[str]],
    ) -> None:
        check_faults(faults, agent, shares, {each.name: each.size for each in problem.variables})
        self._problem, self._links = problem, Links(problem.variables, shares)
        self._bursts = [(*span, fault) for fault in faults for span in closed_ranges(fault.rounds)]
        self._burst: int | None = None
        self._course: _Course | None = None
        self._last: Pair | None = None
        self._theirs = np.zeros(self._links.size)
        self._pull = np.ones(self._links.entries)

    def lies_in(self, round_: int) -> bool:
        return self._burst_in(round_) is not None

    def _burst_in(self, round_: int) -> int | None:
        """Where faults overlap, the one listed last is told."""
        bursts = enumerate(self._bursts)
        return max((at for at, (a, b, _) in bursts if a <= round_ <= b), default=None)

    def hear(self, offers: Mapping[str, Offer]) -> None:
        self._theirs = self._links.unpack(offers)[VALUES]

    def prices(self) -> Vector:
        assert self._last is not None
        return self._links.total(self._last[PRICES])

    def falsify(
        self, round_: int, iterate: Iterate, offers: Mapping[str, Offer], metric: Metric
    ) -> tuple[Iterate, Mapping[str, Offer]]:
        """The iterate with the values that are promised, and the offers to send."""
        links, burst = self._links, self._burst_in(round_)
        pair = honest = links.unpack(offers)
        if burst is not None:
            first, _, fault = self._bursts[burst]
            if burst != self._burst or not self._course:
                self._course = self._set_course(fault, honest, metric, iterate)
            false = self._false_pair(fault, round_, round_ - first + 1, honest, metric)
            pair = honest.copy()
            for neighbor in links.sharing if fault.to is None else fault.to:
                pair[:, links.spans[neighbor]] = false[:, links.spans[neighbor]]
            shared = iterate.shared.copy()
            shared[links.entry] = pair[VALUES]
            iterate = Iterate(shared, iterate.cost, iterate.state)
        self._burst, self._last = burst, pair
        return iterate, self.repeat(offers)

    def repeat(self, offers: Mapping[str, Offer]) -> Mapping[str, Offer]:
        """These offers with the values and prices that it last made up."""
        if (pair := self._last) is None:
            return offers
        return {
            n: replace(offers[n], values=pair[VALUES, span], prices=pair[PRICES, span])
            for n, span in self._links.spans.items()
        }

    def deliver(self, iterate: Iterate) -> Iterate:
        """What the agent would do to keep its promise as nearly as it can, at its true cost."""
        with suppress(SolveError):
            return self._problem.solve(iterate.shared, self._pull, iterate)
        return iterate

    def _spread(self, values: Vector) -> Vector:
        spread = self._problem.scale.spread[self._links.entry]
        return np.where(np.isnan(spread), np.abs(values).max() or 1.0, spread)

    def _set_course(
        self, fault: ValueFault, honest: Pair, metric: Metric, iterate: Iterate
    ) -> _Course:
        links, (values, prices) = self._links, honest
        spread = self._spread(values)
        worth = links.total(prices)[links.entry] * spread
        stake = np.abs(worth).max() or (metric.diagonal * spread**2).max()
        self._pull = np.empty(links.entries)
        self._pull[links.entry] = _STIFFNESS * stake / spread**2
        goal = values
        if fault.kind == Kind.TWO_FACED:
            goal = values.copy()
            for at, span in enumerate(links.sharing.values()):
                goal[span] += (-1) ** at * fault.size * spread[span]
        elif fault.kind in STEERING:
            wish = np.empty(links.entries)
            # It would sell more of whatever it is paid for.
            wish[links.entry] = values + (not fault.target) * fault.size * spread * worth / stake
            start = 0
            for variable in self._problem.variables:
                if fault.target and variable.name in fault.target:
                    wish[start : start + variable.size] = fault.target[variable.name]
                start += variable.size
            if len(fault.target or ()) < len(self._problem.variables):
                wish = self.deliver(Iterate(wish, iterate.cost, iterate.state)).shared
            goal = wish[links.entry]
        zero = np.zeros(links.size)
        return _Course(values, goal, zero, zero)

    def _false_pair(
        self, fault: ValueFault, round_: int, age: int, honest: Pair, metric: Metric
    ) -> Pair:
        if fault.kind in (Kind.NOISE, Kind.BIT_FLIP):
            return np.array((self._damaged(fault, round_, honest[VALUES]), honest[PRICES]))
        assert self._course is not None
        origin, values, error_before, integral = self._course
        if fault.kind in (Kind.RAMP, Kind.PID, Kind.EVADE) and age < fault.pace:
            values = origin + age / fault.pace * (values - origin)
        if fault.kind == Kind.PID and self._last is not None:
            links = self._links
            error = (links.total(values - self._theirs) / np.bincount(links.entry))[links.entry]
            integral = _LEAK * integral + error
            self._course = self._course._replace(error=error, integral=integral)
            values = values + np.dot(_GAINS, (error, integral, error - error_before))
        # The prices with which an honest agent would have come to these values.
        prices = metric.prices(honest, values)
        if fault.kind == Kind.EVADE and self._last is not None:
            # Bent just enough that no two rounds in a row contradict each other.
            move, change = values - self._last[VALUES], prices - self._last[PRICES]
            if (product := move @ change) < 0:
                push = metric.prices(np.array((move, 0 * move)), 0 * move)
                prices = prices - product / (move @ push) * push
        return np.array((values, prices))

    def _damaged(self, fault: ValueFault, round_: int, values: Vector) -> Vector:
        dice = np.random.default_rng([fault.seed, round_])
        if fault.kind == Kind.NOISE:
            return values + fault.size * self._spread(values) * dice.normal(size=values.size)
        heard = [self._links.spans[each] for each in fault.to or self._links.sharing]
        slot = dice.choice(np.concatenate([np.arange(span.start, span.stop) for span in heard]))
        flipped = values.copy()
        flipped.view(np.uint64)[slot] ^= np.uint64(1 << int(dice.choice(_BITS)))
        return flipped

    def snapshot(self) -> list[Any]:
        course = self._course and list(self._course)
        return [self._burst, course, self._last, self._theirs, self._pull]

    def restore(self, snapshot: Sequence[Any]) -> None:
        self._burst, course, self._last, self._theirs, self._pull = snapshot
        self._course = course and _Course(*course)
