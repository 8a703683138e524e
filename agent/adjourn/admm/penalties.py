"""A penalty matrix for each link, which its two ends adapt together.

Each end states a wish, and both use the geometric mean of the two, so they agree without having
to follow one rule.
"""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adjourn.admm import curvature, matrices
from adjourn.admm.learning import Memory
from adjourn.admm.links import Links, Pair
from adjourn.admm.matrices import Blocks
from adjourn.admm.metric import LinkPenalty, Metric
from adjourn.admm.offer import LARGEST, NOTHING, WIDEST_COUPLED, Offer
from adjourn.admm.scales import Scales
from adjourn.problems.base import Vector

# A new penalty costs the local solver a factorization, so wishes come in batches. The waits grow
# and the steps shrink, which lets the penalties come to rest, as ADMM's convergence needs.
_FIRST_WAIT, _WAIT_PER_ROUND = 3, 0.015
# Where swings die slowly, each change stirs up more than it mends, so penalties that are nearly
# right change less often, and by this power of what the moves ask for.
_GENTLE_WAIT, _GENTLE_STEP = (5, 0.03), 0.3
_HALF_STEP_ROUND = 1000
_LARGEST_STEP = 16.0
# A link whose prices or values run away needs calm to settle on a direction. It has this many
# wishes each time that the run has grown by this factor.
_WISHES_A_SPELL, _SPELL = 2, 1.5
# The most that a wish may differ from the start, as a factor.
_RANGE = 1e30
# Likewise for a penalty that is handed to the next run. One that is tailored more closely to the
# last active set makes a violent start on the next, and hinders its moves.
_MOST_CARRIED = 300.0
# Where a cost bends downward, offers swing ever wider unless the penalty is well above that bend.
# This end asks for so many times the bend, and gets the mean of that and its neighbor's wish.
_OVER_BEND = 6.0

Wish = tuple[Vector, Vector]
"""As an offer has it: the diagonal and the coupling."""


class Penalties:
    def __init__(self, links: Links, start: Vector) -> None:
        self._links = links
        self._start = start
        self._coupled: frozenset[str] = frozenset()
        """The neighbors that are known to take matrices."""
        self._wishes: dict[str, list[Blocks]] = {}
        """For each link, this agent's last wish and the neighbor's."""
        self._memory = Memory(links)
        self.last_wish = 0
        self._in_force: dict[str, LinkPenalty] = {}
        self._metric: Metric | None = None
        self.restart(0, links.sharing, start)

    @property
    def metric(self) -> Metric:
        assert self._metric is not None
        return self._metric

    def restart(self, step: int, neighbors: Collection[str], start: Vector) -> None:
        """Put these links back to a diagonal penalty."""
        self._start, self._memory.rounds, self.last_wish = self._start.copy(), [], step
        for neighbor in neighbors:
            span = self._links.spans[neighbor]
            self._start[span] = start[span]
            self._wishes[neighbor] = [matrices.from_diagonal(start[span], full=False)] * 2
        self._enforce(neighbors)

    def tempered(self, scales: Scales) -> dict[str, Wish]:
        """The penalties in force, but in no direction far from those that the scales suggest."""
        spread, price = scales.typical
        wishes = {}
        for neighbor, penalty in self._in_force.items():
            root = np.sqrt(price / spread)[self._links.spans[neighbor]]
            root = root.reshape(len(penalty.matrix), -1, 1)
            ratio = matrices.apply(
                lambda it: it.clip(1 / _MOST_CARRIED, _MOST_CARRIED),
                penalty.matrix / root / root.mT,
            )
            wishes[neighbor] = matrices.split(ratio * root * root.mT)
        return wishes

    def assume(self, wishes: Mapping[str, Wish]) -> None:
        """Take these for both ends' wishes, until the neighbors have told theirs."""
        for neighbor, (diagonal, coupling) in wishes.items():
            diagonal = self._within_range(diagonal, self._links.spans[neighbor])
            self._wishes[neighbor] = [matrices.join(diagonal, coupling)] * 2
        self._enforce(wishes)

    def agree(self, sent: Mapping[str, Offer], heard: Mapping[str, Offer]) -> None:
        """A wish comes into force after the round that carries it, at both ends at once."""
        changed = set()
        for neighbor, span in self._links.sharing.items():
            if heard[neighbor].scale.size or heard[neighbor].coupling.size:
                self._coupled |= {neighbor}
            for end, offer in enumerate((sent[neighbor], heard[neighbor])):
                if offer.wishes.size:
                    diagonal = self._within_range(offer.wishes, span)
                    self._wishes[neighbor][end] = matrices.join(diagonal, offer.coupling)
                    changed.add(neighbor)
        if changed:
            self._enforce(changed)

    def _enforce(self, neighbors: Collection[str]) -> None:
        for neighbor in neighbors:
            ours, theirs = self._wishes[neighbor]
            if ours.shape[1] > 1 and theirs.shape[1] > 1:
                mean = matrices.geometric_mean(matrices.factor(ours), theirs)
            else:
                product = matrices.diagonal_of(ours) * matrices.diagonal_of(theirs)
                mean = matrices.from_diagonal(np.sqrt(product), full=False)
            self._in_force[neighbor] = LinkPenalty(mean)
        self._metric = Metric(self._links, self._in_force, self._metric)

    def observe(self, mine: Pair, wanted: Pair) -> None:
        self._memory.add(mine, wanted)

    def is_due(self, step: int, *, gently: bool = False) -> bool:
        return len(self._memory.rounds) > 1 and step - self.last_wish >= _wait(step, gently)

    def wish(
        self, step: int, scales: Scales, receding: NDArray[np.bool_], *, gently: bool = False
    ) -> dict[str, Wish]:
        wait = _wait(step, gently)
        moves = self._memory.moves(wait, self.metric, scales)
        self.last_wish = step
        spell_began = _SPELL ** math.floor(math.log(step, _SPELL))
        calm = step - spell_began >= _WISHES_A_SPELL * wait
        damping = min(1 / (1 + step / _HALF_STEP_ROUND), _GENTLE_STEP if gently else 1)
        bend, move = 0.0, NOTHING
        if not scales.convex:
            bend, move = self._memory.concavity(wait, self.metric)

        wishes = {}
        for neighbor, span in self._links.sharing.items():
            if calm and receding[span.start]:
                continue
            full = neighbor in self._coupled and 1 < span.stop - span.start <= WIDEST_COUPLED
            full &= scales.takes_matrices
            ratios, directions = moves.imbalance(span, full=full)
            steps = ratios.clip(1 / _LARGEST_STEP, _LARGEST_STEP) ** damping
            change = directions * steps @ directions.mT
            if full and bend:
                change = _stiffened(change, move[span], min(_OVER_BEND * bend, _LARGEST_STEP))
            factor = self._in_force[neighbor].factor
            if factor.shape != change.shape:
                factor = matrices.from_diagonal(matrices.diagonal_of(factor), full=full)
            diagonal, coupling = matrices.split(factor @ change @ factor.mT)
            wishes[neighbor] = self._within_range(diagonal, span), coupling
        return wishes

    def corrected(
        self, wishes: Mapping[str, Wish], responses: Mapping[str, Blocks]
    ) -> dict[str, Wish]:
        """The wishes, moved toward the curvature on each link that has a response."""
        wishes = dict(wishes)
        for neighbor, response in responses.items():
            wish, penalty = matrices.join(*wishes[neighbor]), self._in_force[neighbor]
            factors = (penalty.factor, penalty.inverse_factor)
            if not penalty.full:
                factors = matrices.factor(np.diag(penalty.matrix.ravel())[np.newaxis])
            diagonal, coupling = matrices.split(curvature.corrected(wish, factors, response))
            wishes[neighbor] = self._within_range(diagonal, self._links.spans[neighbor]), coupling
        return wishes

    def _within_range(self, diagonal: Vector, span: slice) -> Vector:
        start = self._start[span]
        most = np.minimum(start * _RANGE, LARGEST / 2 / start.size)
        within: Vector = diagonal.clip(start / _RANGE, most)
        return within

    def snapshot(self) -> dict[str, Any]:
        return {
            "start": self._start,
            "coupled": sorted(self._coupled),
            "wishes": {neighbor: list(both) for neighbor, both in self._wishes.items()},
            "memory": self._memory.snapshot(),
            "last wish": self.last_wish,
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._start, self._coupled = snapshot["start"], frozenset(snapshot["coupled"])
        self._wishes = {neighbor: list(both) for neighbor, both in snapshot["wishes"].items()}
        self._memory.restore(snapshot["memory"])
        self.last_wish = snapshot["last wish"]
        self._enforce(self._wishes)


def _stiffened(change: Blocks, move: Vector, least: float) -> Blocks:
    """The factor of a penalty, raised to `least` along a move."""
    along = move / (np.linalg.norm(move) or 1.0)
    lack = max(least - float(along @ change[0] @ along), 0.0)
    return np.asarray(change + lack * np.outer(along, along))


def _wait(step: int, gently: bool) -> int:
    first, per_round = _GENTLE_WAIT if gently else (_FIRST_WAIT, _WAIT_PER_ROUND)
    return round(first + per_round * step)
