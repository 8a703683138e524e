"""Linear limits on the moves from an agreed answer: those that could bind, and no others."""

import numpy as np

from adjourn.problems.base import Vector
from adjourn.problems.groups import Indices, Mask


class Limits:
    """Parallel ones become one. They are scaled and sorted, so that none tells whose it was."""

    def __init__(self, loads: Vector, rows: Indices) -> None:
        """`loads` has how each of these rows of a program moves with the coordinates."""
        lengths = np.abs(loads).max(axis=1, initial=0.0)
        moved = lengths > 0
        self._rows, self._lengths = rows[moved], lengths[moved]
        directions = loads[moved] / lengths[moved, np.newaxis]
        rounded = directions.round(10) + 0.0
        _, first, alike = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
        self._directions, self._direction_of = directions[first], alike.ravel()

    def at(self, slack: Vector) -> tuple[Vector, Vector]:
        """The directions and the room in each, given the slack of all the program's rows."""
        room = np.full(len(self._directions), np.inf)
        # A limit that the answer meets only to the solver's tolerance counts as met.
        np.minimum.at(room, self._direction_of, np.maximum(slack[self._rows], 0) / self._lengths)
        binding = _could_bind(self._directions, room)
        return self._directions[binding], room[binding]


def _could_bind(directions: Vector, room: Vector) -> Mask:
    """All but those that hold throughout the box which the limits on single coordinates make."""
    single = np.count_nonzero(directions, axis=1) == 1
    furthest = np.zeros(len(room))
    for side in (np.maximum(directions, 0), np.maximum(-directions, 0)):
        reach = np.full(side.shape[1], np.inf)
        rows, coordinates = np.nonzero(side[single])
        reach[coordinates] = room[single][rows]
        bounded = np.isfinite(reach)
        furthest += side[:, bounded] @ reach[bounded]
        furthest[side[:, ~bounded].any(axis=1)] = np.inf
    return np.asarray(single | (furthest > room))
