"""The origin and the units in which one solve is an ordinary problem.

Interior-point solvers want the answer within a few units of the origin, and prices near 1. So the
origin is the best point known, and each part's length is how far the answer may lie from it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from adjourn.problems.balance import cone_units, through_cones
from adjourn.problems.base import Price, Vector
from adjourn.problems.canonical import Canonical
from adjourn.problems.groups import Mask

ROUNDING = 1e-14
"""What rounding may do to a sum, as a share of the magnitude of its terms."""

# A limit this many times further off than the nearest one says nothing about the length.
_LOOSE = 1e5
# Tolerances are relative to the largest limit, so a row such as x <= 1e9 is scaled down to this.
_LARGEST_LIMIT = 100.0
_MOST_STIFF = 30.0
# Of the size of its values, the least length at which a part is not lost in rounding.
_SHORTEST = 1e-11
_LEAST_WORTH = 1e-9
# A semidefinite cone's entries count as at least this many times their errors.
_CLEAR = 1e3


@dataclass(frozen=True, slots=True)
class Pull:
    """The terms (x - target)' penalty (x - target) / 2 - price' x on the first entries of x."""

    target: Vector
    penalty: sparse.csc_matrix
    price: Price = 0.0

    def force(self, shared: Vector) -> Vector:
        force: Vector = self.price + self.penalty @ (self.target - shared)
        return force


@dataclass(frozen=True, slots=True)
class Origin:
    """A point, with what the solve that found it knew of each part's length."""

    primal: Vector
    lengths: Vector | None = None
    blur: float = 0.0
    """Distances below this share of those lengths are that solve's errors."""
    ceiling: Vector | None = None
    """The answer is known to lie no further off."""
    prices: Vector | None = None
    """Duals of linear rows. Taken off the costs, they leave a thin margin in plain sight."""
    lift: Vector | float = 1.0
    """What each part's length is multiplied by in the end."""


class Frame:
    """`stretch` multiplies the lengths that the data suggest."""

    def __init__(self, form: Canonical, pull: Pull, origin: Origin, stretch: float = 1.0) -> None:
        self.form, self.pull, self.origin = form, pull, origin
        program, x, shared = form.program, origin.primal, pull.target.size
        self.gradient = program.linear + program.quadratic @ x
        self.gradient[:shared] -= pull.force(x[:shared])
        if origin.prices is not None:
            self.gradient += form.rows[: form.flat].T @ origin.prices
        self._curvature = form.curvatures(pull.penalty)
        self.magnitude = np.nan_to_num(form.by_column.largest(np.abs(x) / form.column_unit))
        self.noise = ROUNDING * (np.abs(form.limits) + form.magnitudes @ np.abs(x))
        """Of each row's value."""
        self.slack = form.limits - form.rows @ x
        self.slack[np.abs(self.slack) <= self.noise] = 0.0
        self._blur = ROUNDING * self.magnitude
        if origin.lengths is not None:
            self._blur = np.maximum(self._blur, origin.blur * origin.lengths)
        sharp = np.abs(self.slack) > self._blur[form.by_row.of] * form.row_unit
        self._sharp_slack = self.slack * (sharp | form.constant)
        self._find_lengths(stretch)
        self.stretched = bool(np.any(stretch * origin.lift != 1))

    def _find_lengths(self, stretch: float) -> None:
        form, origin = self.form, self.origin
        curvature = form.by_column.typical(self._curvature * form.column_unit**2)
        room, violation, bend = self._distances(~np.isnan(curvature))
        self.violation = violation
        """How far each part must move to meet its constraints."""
        slope = form.by_column.largest(np.abs(self.gradient) * form.column_unit)
        ceiling = np.inf if origin.ceiling is None else origin.ceiling
        natural = np.minimum(np.fmin(room, np.maximum(slope / curvature, bend)), ceiling)
        lengths = self._through_cones(stretch * np.maximum(natural, violation))
        lengths = np.fmax(lengths, np.where(violation > 0, stretch * violation, np.nan))
        if np.isnan(lengths).any():
            # Such a part moves until it costs as much as another.
            worth = np.fmax.reduce(slope * lengths, initial=np.nan)
            by_cost = np.fmin(worth / slope, np.sqrt(worth / curvature))
            last = stretch * np.minimum(
                np.nan if origin.lengths is None else origin.lengths, ceiling
            )
            for guess in (last, by_cost):
                lengths = self._through_cones(np.where(np.isnan(lengths), guess, lengths))
            tails = form.by_row.of[form.flat :][form.cones.tail]
            lengths[tails[np.isnan(lengths[tails])]] = stretch
            lengths = np.nan_to_num(self._through_cones(lengths), nan=stretch)
        # The bound on an exponential may be vanishingly small now, but not after the next step.
        worth = np.fmax.reduce(slope * lengths, initial=np.nan)
        bounds = form.by_row.of[form.flat + form.cones.z]
        bounds = bounds[np.isnan(natural[bounds])]
        lengths[bounds] = np.fmax(lengths, _LEAST_WORTH * worth / slope)[bounds]
        least = np.maximum(self._blur, _SHORTEST * self.magnitude)
        self.lengths: Vector = np.maximum(lengths, least) * origin.lift

    def _distances(self, curved: Mask) -> tuple[Vector, Vector, Vector]:
        """For each part: how far off its limits are, how far it must move to meet them all, and
        over what distance its cones bend."""
        form, cones, rows = self.form, self.form.cones, self.form.by_row
        gaps, missed = np.abs(self.slack), -self.slack
        missed[: form.zero] = gaps[: form.zero]
        bounding = np.zeros(form.count, dtype=bool)
        if cones.count:
            slack, gap, miss = (it[form.flat :] for it in (self.slack, gaps, missed))
            norm = cones.norm(slack)
            gap[cones.tail] = norm[cones.block[cones.tail]]
            miss[cones.tail] = (norm - cones.mean(slack))[cones.block[cones.tail]]
            gap[cones.x] = slack[cones.y] * form.constant[form.flat + cones.y]
            miss[cones.x] = slack[cones.x] - slack[cones.y] * np.log(
                slack[cones.z] / slack[cones.y]
            )
            miss[cones.x[~(slack[cones.z] > 0)]] = 0.0
            bounding[form.flat :] = cones.base
            for square in cones.squares:
                own, moving = square.rows, ~form.constant[form.flat :][square.rows]
                floor = (_CLEAR * self._blur[rows.of] * form.row_unit)[form.flat :][own] * moving
                gap[own] = np.nan_to_num(square.units(slack[own], 0 * floor))
                miss[own] = square.missed(slack[own], floor) * moving
                bounding[form.flat + square.diagonal] = True
            bounding[form.flat + cones.y] = bounding[form.flat + cones.z] = True
        gaps, missed = gaps / form.row_unit, missed / form.row_unit
        gaps[~(gaps > self._blur[rows.of])] = 0.0
        # A side of a cone may be as small as it likes, so only the largest in a part tells.
        gaps[bounding] = np.nan_to_num(rows.largest(gaps * bounding))[rows.of[bounding]]
        violation = np.nan_to_num(rows.largest(missed))
        violation[violation <= ROUNDING * self.magnitude] = 0.0
        near = np.maximum(_LOOSE * rows.smallest(gaps), 10 * self.magnitude)
        room = rows.typical(gaps * (gaps <= near[rows.of]))
        if not cones.count:
            return room, violation, np.zeros(form.parts)
        # A variable that only bounds a cone takes its length from that cone.
        room[np.isnan(rows.largest(gaps * ~bounding)) & ~curved] = np.nan
        gaps[: form.flat] = 0.0
        return room, violation, np.nan_to_num(rows.largest(gaps))

    def _through_cones(self, lengths: Vector) -> Vector:
        return through_cones(self.form, self._sharp_slack, lengths, solved=self._solved)

    @property
    def _solved(self) -> bool:
        return self.origin.lengths is not None

    @cached_property
    def cost_unit(self) -> float:
        """The most that one variable can gain, or what it costs to become feasible."""
        form, slope = self.form, np.abs(self.gradient)
        units = form.column_unit * self.lengths[form.by_column.of]
        gain = (slope * np.fmin(units, _MOST_STIFF * slope / self._curvature)).max(initial=0.0)
        forced = form.column_unit * self.violation[form.by_column.of]
        return max(float(gain), self._bending(forced)) or self._bending(units) or 1.0

    def _bending(self, moves: Vector) -> float:
        costs = self._curvature * moves**2
        return float(np.median(costs[costs > 0])) if costs.any() else 0.0

    @cached_property
    def column_units(self) -> Vector:
        units: Vector = self.form.column_unit * self.lengths[self.form.by_column.of]
        # A stiff penalty holds its entry closer than the rest of its part.
        return np.minimum(units, _MOST_STIFF * np.sqrt(self.cost_unit / self._curvature))

    @cached_property
    def row_units(self) -> tuple[Vector, Vector]:
        """The unit of each row, and the shear of each exponential cone."""
        form, shear = self.form, np.empty(0)
        units = form.row_unit * self.lengths[form.by_row.of]
        limits = slice(form.zero, form.flat)
        units[limits] = np.maximum(units[limits], self.slack[limits] / _LARGEST_LIMIT)
        if form.cones.count:
            rows = cone_units(form, self._sharp_slack, self.lengths, solved=self._solved)
            units[form.flat :], shear = rows
        return units, shear
