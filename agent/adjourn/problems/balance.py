"""Scaling the rows of each cone apart, as far as that leaves the cone the same."""

import numpy as np

from adjourn.problems.base import Vector
from adjourn.problems.canonical import Canonical
from adjourn.problems.cones import CurvedCones
from adjourn.problems.groups import Groups

# The rows of an exponential cone are brought within this many units of zero.
_FAR = 30.0


def through_cones(form: Canonical, slack: Vector, lengths: Vector, *, solved: bool) -> Vector:
    """Fill in the parts' lengths that follow from those of a cone's other rows."""
    rows = Groups(form.by_row.of[form.flat :], form.parts)
    while form.cones.count and (unknown := np.isnan(lengths)).any():
        sizes = _likely_sizes(form.cones, slack[form.flat :], _reach(form, lengths), solved=solved)
        found = rows.largest(sizes / form.row_unit[form.flat :])
        if np.isnan(found[unknown]).all():
            break
        lengths = np.where(unknown, found, lengths)
    return lengths


def _reach(form: Canonical, lengths: Vector) -> Vector:
    return np.where(form.constant, 0.0, form.row_unit * lengths[form.by_row.of])[form.flat :]


def _likely_sizes(cones: CurvedCones, slack: Vector, reach: Vector, *, solved: bool) -> Vector:
    """How large each row will be at the solution; NaN where that cannot be told yet.

    `slack` holds the rows' values now, and `reach` how far they may move: NaN if that is not known,
    as for a variable that only bounds a cone. `solved` says that the values come from a solve.
    """
    held = np.where(slack > 0, slack, np.nan)
    sizes: Vector = np.fmax(held, np.where(reach > 0, reach, np.nan))

    tail = np.maximum(cones.norm(slack), cones.peak(np.where(cones.tail, reach, 0.0)))
    wanted = (tail > 0)[cones.block] & cones.base
    sizes[wanted] = _raised(cones, held, reach, tail)[wanted]
    sizes[cones.tail] = np.where(tail > 0, tail, cones.mean(sizes))[cones.block[cones.tail]]
    for square in cones.squares:
        sizes[square.rows] = square.units(slack[square.rows], reach[square.rows])

    if cones.x.size:
        x, y, z = cones.x, cones.y, cones.z
        sizes[y] = np.where(np.isnan(sizes[y]) & (reach[x] > 0), reach[x], sizes[y])
        sizes[x] = sizes[y]
        if solved:
            needed = np.fmax(slack[y] * np.exp(cones.ratio(slack)), held[z])
            sizes[z] = np.where(np.isnan(reach[z]) & (needed > 0), needed, sizes[z])
    return sizes


def _raised(cones: CurvedCones, held: Vector, reach: Vector, tail: Vector) -> Vector:
    """The bases, raised in proportion to their reach until their mean covers the tail."""
    block, unknown = cones.block, cones.base & np.isnan(reach)
    # A base whose reach is not known takes all of the rise, and two such cannot be told apart.
    others = np.where(unknown, 0.0, np.fmax(held, reach))
    taken = cones.total(unknown.astype(float))[block]
    held = np.where((taken > 0) & ~unknown, others, held)
    reach = np.where(taken > 0, np.where(taken > 1, held, 1.0) * unknown, reach)
    floor, step = np.log(held), np.log(reach)
    share = np.where(reach > 0, cones.share, 0.0)
    rising = share > 0
    sizes = held
    # Newton's method on a convex, piecewise linear function: a base drops out at each step.
    for _ in range(3):
        logs = np.where(cones.base, cones.share * np.where(rising, step, floor), 0.0)
        rise = ((np.log(tail) - cones.total(logs)) / cones.total(share * rising))[block]
        raised = np.where(rising & np.isfinite(rise), rise + step, np.nan)
        sizes = np.exp(np.fmax(floor, raised))
        if not (dropped := rising & (raised < floor)).any():
            break
        rising &= ~dropped
    return sizes


def cone_units(
    form: Canonical, slack: Vector, lengths: Vector, *, solved: bool
) -> tuple[Vector, Vector]:
    """A unit for each row and a shear for each exponential cone, which leave the cones the same."""
    cones, slack, reach = form.cones, slack[form.flat :], _reach(form, lengths)
    sizes = _likely_sizes(cones, slack, reach, solved=solved)
    sizes[~(sizes > 0)] = 1.0
    mean = cones.mean(sizes)
    whole = np.maximum(mean, cones.peak(sizes * cones.tail))
    units = np.where(cones.base, sizes / mean[cones.block], 1.0) * whole[cones.block]
    for square in cones.squares:
        units[square.rows] = square.all_units(slack[square.rows], reach[square.rows])
    units[~(units > 0)] = 1.0

    x, y, z = cones.x, cones.y, cones.z
    shear = np.log(sizes[z] / sizes[y])
    far = np.maximum(np.abs(slack[x] - shear * slack[y]), reach[x]) / _FAR
    units[x] = units[y] = np.maximum(sizes[y], far)
    units[z] = units[y] * sizes[z] / sizes[y]
    return units, shear
