"""What the local solver knows of the right penalty, long before the offers have shown it.

Between two smooth costs, the best penalty is the geometric mean of their curvatures. Moves show one
direction of those in a round, so a wide link would take hundreds of rounds to learn them. The
solver has them all in its factors. But they hold only for its present active set, so they correct
the wish that the moves suggest, and do not replace it.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from adjourn.admm import matrices
from adjourn.admm.links import Links
from adjourn.admm.matrices import Blocks
from adjourn.admm.metric import Task
from adjourn.problems.base import Iterate, LocalProblem, Responsive

# A response costs as much as several solves, so it is taken each time that the run has grown by
# this factor, and only until the moves have had this many rounds for each scalar of the link.
_GROWTH, _ROUNDS_PER_SCALAR = 1.3, 3
# A curvature counts as within this factor of the penalty, and the wish goes this share of the way.
_WIDEST, _STEP = 4.0, 0.5
# Beyond this response the cost bends downward, which a lower penalty would make worse.
_CONCAVE = 1.01


def is_due(step: int, last_wish: int) -> bool:
    return math.floor(math.log(step, _GROWTH)) > math.floor(math.log(max(last_wish, 1), _GROWTH))


def is_unlearned(step: int, span: slice) -> bool:
    return bool(step <= _ROUNDS_PER_SCALAR * (span.stop - span.start))


@dataclass(frozen=True, slots=True)
class Gauged(Iterate):
    responses: Mapping[str, Blocks]
    """By neighbor: how the link's values follow its prices, with the penalties in force."""


@dataclass(frozen=True, slots=True)
class Gauging:
    """A solve that also finds the responses on some links."""

    task: Task
    links: Links
    neighbors: tuple[str, ...]

    def run(self, problem: LocalProblem, previous: Iterate | None) -> Iterate:
        task, links = self.task, self.links
        found = task.run(problem, previous)
        if not isinstance(problem, Responsive):
            return found
        groups = [links.entry[links.spans[neighbor]] for neighbor in self.neighbors]
        blocks = problem.response(task.target, task.penalty, found, task.price, groups)
        if blocks is None:
            return found
        responses = {n: block[np.newaxis] for n, block in zip(self.neighbors, blocks, strict=True)}
        return Gauged(found.shared, found.cost, found.state, responses)


def corrected(wish: Blocks, factors: tuple[Blocks, Blocks], response: Blocks) -> Blocks:
    """The wish, moved toward the curvature. `factors` are those of the penalty in force."""
    forth, back = factors
    # Whitened, the response to a curvature c is 1 / (1 + c).
    yielding, directions = matrices.spectrum(forth.mT @ response @ forth)
    curvature = 1 / yielding.clip(1 / (1 + _WIDEST), _WIDEST / (1 + _WIDEST)) - 1
    curvature[yielding > _CONCAVE] = 1.0
    change = forth @ (directions * curvature ** (_STEP / 2) @ directions.mT) @ back
    moved: Blocks = change @ wish @ change.mT
    return moved
