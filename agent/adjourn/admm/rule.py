"""What one agent's side of ADMM is, with or without a barrier."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adjourn.admm import curvature
from adjourn.admm.carry import Carry
from adjourn.admm.criterion import Criterion, Residuals
from adjourn.admm.curvature import Gauged, Gauging
from adjourn.admm.descent import Steered, Steering
from adjourn.admm.forecast import Forecast
from adjourn.admm.links import Links, Pair, mirror
from adjourn.admm.metric import Metric, Task
from adjourn.admm.offer import NOTHING, Offer, check_offer, seal
from adjourn.admm.penalties import Penalties, Wish
from adjourn.admm.probe import Probe
from adjourn.admm.runaway import Runaway
from adjourn.admm.scales import Scales
from adjourn.admm.settings import Method, Settings
from adjourn.problems.base import Iterate, LocalProblem, Vector
from adjourn.status import Status

RULE_VERSION = 5
"""Raise it when a snapshot changes its form or its meaning. Journals then use `take_over`."""

Posed = Task | Steering | Gauging
"""A round's local work. Each kind has `run(problem, previous)`."""


class Rule(ABC):
    """Arrays are replaced and never changed in place, so a snapshot need not copy them."""

    def __init__(
        self,
        settings: Settings,
        problem: LocalProblem,
        shares: Mapping[str, Sequence[str]],
        diameter: int,
    ) -> None:
        """`shares` has the names shared with each neighbor, in the order of their offers."""
        self._links = links = Links(problem.variables, shares)
        self._diameter = diameter
        self._accelerated = settings.method is Method.ACCELERATED
        self._scales = scales = Scales(links, problem.scale, diameter)
        self._criterion = Criterion(links, scales, settings.tolerance, cautious=self._accelerated)
        self._runaway = Runaway(links, scales, diameter)
        center, penalty = self._start(np.full(links.size, self._accelerated))
        self._mine = center
        self._forecast = Forecast(center)
        self._penalties = Penalties(links, penalty)
        self._opening = set(links.sharing) if self._accelerated else set()
        """The links that start afresh if an end tells a scale."""
        self._wishes: Mapping[str, Wish] = {}
        self._gauged: tuple[str, ...] = ()
        """The links whose wishes the next solve is to correct."""
        self._paused = False
        self._steps = 0
        shapes = {variable.name: variable.shape for variable in problem.variables}
        self._layout = [
            settings.method.value,
            *([n, name, *shapes[name]] for n in links.sharing for name in shares[n]),
        ]
        self._figures = scales.proposal(slice(None)).reshape(3, -1)
        self._carried: Carry | None = None
        self._warm: set[str] = set()
        """The links on which an end began from a carry."""

    def warm_up(self, carried: Mapping[str, Any]) -> None:
        """Begin, newly made, from an earlier run's `carry` if that fits."""
        if not carried or carried["layout"] != self._layout:
            return
        carry = Carry.unpack(carried)
        if carry.suits(self._figures):
            self._carried, self._wishes = carry, carry.wishes
            self._penalties.assume(carry.wishes)
            self._begin_at(carry.pair)

    def carry(self) -> dict[str, Any]:
        """For `warm_up`. A run that got nowhere, or ran away, hands on what it was given."""
        pair = self._forecast.expected
        if self._steps < 2 or self._runaway.far(pair).any():
            return self._carried.pack() if self._carried else {}
        wishes = self._penalties.tempered(self._scales) if self._accelerated else {}
        return Carry(self._layout, self._figures, pair, wishes).pack()

    def _begin_at(self, pair: Pair) -> None:
        self._mine, self._forecast = pair, Forecast(pair)

    def pose(self) -> Posed:
        """The next local solve."""
        task = self._penalties.metric.pose(self._forecast.expected)
        return Gauging(task, self._links, self._gauged) if self._gauged else task

    @property
    def metric(self) -> Metric:
        """The penalties in force."""
        return self._penalties.metric

    @property
    def probes(self) -> Sequence[Probe]:
        """To run beside the next solve. `offer` takes the evidence that they find."""
        return self._runaway.probes

    def offer(self, iterate: Iterate | None, passed: int = 0) -> dict[str, Offer]:
        """What to send each neighbor. Without an iterate, the last values and prices again."""
        self._paused = iterate is None
        if iterate is not None:
            values = iterate.shared[self._links.entry]
            posed = iterate.expected if isinstance(iterate, Steered) else self._forecast.expected
            self._mine = np.array((values, self._penalties.metric.prices(posed, values)))
        if isinstance(iterate, Gauged):
            self._wishes = self._penalties.corrected(self._wishes, iterate.responses)
        values, prices = self._mine
        evidence = int(self._runaway.evidence) | passed
        offers = {
            neighbor: Offer(
                values[span],
                prices[span],
                *self._wishes.get(neighbor, (NOTHING, NOTHING)),
                scale=self._scales.proposal(span),
                evidence=evidence,
            )
            for neighbor, span in self._links.spans.items()
        }
        self._forget_what_was_offered()
        return offers

    def _forget_what_was_offered(self) -> None:
        self._wishes, self._gauged, self._runaway.probes = {}, (), []

    def check(self, neighbor: str, offer: Offer) -> None:
        """Raise PeerError unless the offer can be used."""
        span = self._links.spans[neighbor]
        check_offer(neighbor, offer, span.stop - span.start)

    def prices(self) -> Vector:
        """The marginal cost of each shared entry in the last offer."""
        return self._links.total(self._mine[1])

    def disagreements(self) -> list[str]:
        """What kept the criterion from being met when it was last judged."""
        return self._criterion.disagreements()

    def verdict(self) -> tuple[Status, str] | None:
        """Why the problem has no solution as a whole, once all agents have confirmed it."""
        return self._runaway.verdict

    def judge(
        self, sent: Mapping[str, Offer], heard: Mapping[str, Offer], cost: float
    ) -> Residuals:
        """The criterion on a numbered round's offers, and all that both ends take from them."""
        self._steps += 1
        mine, wanted = self._links.unpack(sent), mirror(self._links.unpack(heard))
        self._scales.hear(self._steps, sent, heard)
        told = {n for n in self._opening if sent[n].scale.size or heard[n].scale.size}
        idle = self._open(told, sent, heard)
        metric = self._penalties.metric
        residuals = self._criterion.judge(mine, wanted, metric, None if self._paused else cost)
        self._runaway.watch(self._steps, sent.values(), heard.values(), (mine, wanted), metric)
        if told:
            residuals = self._criterion.set_aside(residuals)
            mine, wanted = np.where(idle, self._forecast.expected, (mine, wanted))
        self._close(mine, wanted, idle)
        if self._accelerated:
            self._adapt(sent, heard, mine, wanted)
        return replace(residuals, seals={n: seal(sent[n], heard[n]) for n in self._links.spans})

    def _open(
        self, told: set[str], sent: Mapping[str, Offer], heard: Mapping[str, Offer]
    ) -> NDArray[np.bool_]:
        """Start afresh each cold link on which a scale was told, and return the slots of those."""
        idle = np.zeros(self._links.size, dtype=bool)
        if not self._opening:
            return idle
        if self._steps == 1:
            idle = self._join_warm(told, sent, heard)
        told = told - self._warm
        # A neighbor that tells no scale in the first round has begun from the handshake's figures.
        plain = {n for n in told if self._steps == 1 and not heard[n].scale.size}
        self._opening = self._opening - plain if self._steps <= self._diameter else set()
        cold, settled = np.zeros((2, self._links.size), dtype=bool)
        for neighbor in told:
            cold[self._links.spans[neighbor]] = True
            settled[self._links.spans[neighbor]] = neighbor not in plain
        if told:
            start, penalty = self._start(settled)
            self._forecast.restart(cold, start)
            self._penalties.restart(self._steps, told, penalty)
        return idle | cold

    def _join_warm(
        self, told: set[str], sent: Mapping[str, Offer], heard: Mapping[str, Offer]
    ) -> NDArray[np.bool_]:
        """A wish in round 1 marks a warm end. Where only one is, both go on from its offer."""
        self._warm = {n for n in told if sent[n].wishes.size or heard[n].wishes.size}
        led = np.zeros(self._links.size, dtype=bool)
        for neighbor in sorted(self._warm):
            ours, theirs = sent[neighbor], heard[neighbor]
            if not (ours.wishes.size and theirs.wishes.size):
                leader = ours if ours.wishes.size else theirs
                self._penalties.assume({neighbor: (leader.wishes, leader.coupling)})
                led[self._links.spans[neighbor]] = True
        if led.any():
            start = self._links.unpack(sent) if self._carried else mirror(self._links.unpack(heard))
            self._forecast.restart(led, start)
        return led

    def _start(self, settled: NDArray[np.bool_]) -> tuple[Pair, Vector]:
        """The first expected pair and penalty: by the scales, or else as in the handshake."""
        links, (spread, price) = self._links, self._scales.typical
        center = np.where(settled, self._scales.center, links.each(lambda v: v.start))
        penalty = np.where(settled, price / spread, links.each(lambda v: v.penalty))
        return np.array((center, np.zeros(links.size))), penalty

    @abstractmethod
    def _close(self, mine: Pair, wanted: Pair, idle: NDArray[np.bool_]) -> None:
        """Called with each judged round, in which the `idle` slots are at their start."""

    def _expect(
        self, mine: Pair, wanted: Pair, receding: NDArray[np.bool_], *, calm: bool = False
    ) -> None:
        if self._accelerated:
            self._forecast.learn(mine, wanted, self._penalties.metric, calm=calm)
            if receding.any():
                # Plain steps are slower, but only they settle into one direction.
                self._forecast.restart(receding, (mine + wanted) / 2)
        else:
            self._forecast.expected = (mine + wanted) / 2

    def _adapt(
        self, sent: Mapping[str, Offer], heard: Mapping[str, Offer], mine: Pair, wanted: Pair
    ) -> None:
        penalties = self._penalties
        penalties.agree(sent, heard)
        penalties.observe(mine, wanted)
        # The gaps of an agent that is not solving say nothing about its penalties.
        if self._paused or self._criterion.settled or not penalties.is_due(self._steps):
            return
        gently = self._needs_calm(mine)
        if penalties.is_due(self._steps, gently=gently):
            receding = self._runaway.receding(mine, wanted)
            # A linear program has no curvature but that of its active set, which keeps changing.
            gauges = not self._scales.convex and curvature.is_due(self._steps, penalties.last_wish)
            self._wishes = penalties.wish(self._steps, self._scales, receding, gently=gently)
            self._gauged = tuple(filter(self._is_unlearned, self._wishes)) if gauges else ()

    def _is_unlearned(self, neighbor: str) -> bool:
        """Whether the link's penalty is a matrix, and its moves cannot have shown all of that."""
        is_matrix, span = bool(self._wishes[neighbor][1].size), self._links.spans[neighbor]
        return (
            is_matrix and neighbor not in self._warm and curvature.is_unlearned(self._steps, span)
        )

    def _needs_calm(self, mine: Pair) -> bool:
        """Whether the penalties are nearly right, and swings die slowly."""
        return False

    def take_over(self, step: int, sent: Mapping[str, Offer]) -> None:
        """Start, newly made, in the middle of a run that another version of the rule has led.

        `step` rounds are closed, and `sent` are the offers of the open one. The two ends of a
        link have the same penalty again once both have made a wish.
        """
        self._steps, self._opening = step, set()
        self._begin_at(self._links.unpack(sent))

    def snapshot(self) -> dict[str, Any]:
        warm = {"carried": self._carried and self._carried.pack(), "warm": sorted(self._warm)}
        return (warm if self._carried or self._warm else {}) | {
            "mine": self._mine,
            "opening": sorted(self._opening),
            "paused": self._paused,
            "steps": self._steps,
            "scales": self._scales.snapshot(),
            "criterion": self._criterion.snapshot(),
            "forecast": self._forecast.snapshot(),
            "penalties": self._penalties.snapshot(),
            "runaway": self._runaway.snapshot(),
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._mine, self._opening = snapshot["mine"], set(snapshot["opening"])
        self._paused, self._steps = snapshot["paused"], snapshot["steps"]
        if carried := snapshot.get("carried"):
            self._carried = Carry.unpack(carried)
        self._warm = set(snapshot.get("warm", ()))
        self._scales.restore(snapshot["scales"])
        self._criterion.restore(snapshot["criterion"])
        self._forecast.restore(snapshot["forecast"])
        self._penalties.restore(snapshot["penalties"])
        self._runaway.restore(snapshot["runaway"])
