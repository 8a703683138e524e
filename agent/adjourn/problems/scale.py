"""What a program's data suggest about its shared entries."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from adjourn.problems.anchor import Anchor
from adjourn.problems.balance import through_cones
from adjourn.problems.base import Scale, SharedVariable, Vector
from adjourn.problems.canonical import Canonical
from adjourn.problems.collinearity import independence
from adjourn.problems.groups import Groups
from adjourn.problems.program import Program

# A row this many times further off than the nearest one of its part is a loose bound.
_LOOSE = 1e5
_LOOSENESSES = 3
_FAR_DEARER = 1e6
# A number below this share of the others is a zero with a rounding error, unless those are huge.
_RESIDUE, _HUGE = 1e-13, 1e9


def scale_of(
    variables: tuple[SharedVariable, ...],
    program: Program,
    studied: Callable[[], tuple[Canonical, float]] | None = None,
) -> Scale:
    """What variables declare. For a plain value that declares nothing, what the program shows.

    `studied` gives the program's form and its independence, if the caller keeps them.
    """
    sizes = [it.size for it in variables]
    said = np.array([(it.start, it.spread, it.price) for it in variables], dtype=float)
    figures = np.repeat(said.reshape(-1, 3), sizes, axis=0).T
    silent = [it.kind == "value" and it.spread is None and it.price is None for it in variables]
    unknown = np.repeat(silent, sizes).astype(bool)
    figures = np.vstack((figures, np.full_like(figures, np.nan)))
    if not unknown.any():
        return Scale(*figures)
    form, independent = studied() if studied else (form := Canonical(program), independence(form))
    figures = np.where(unknown, _derive(form)[:, : unknown.size], figures)
    return replace(Scale(*figures), independence=independent)


@np.errstate(all="ignore")
def _derive(form: Canonical) -> Vector:
    """The fields of a `Scale`, for every variable."""
    anchor, part = Anchor(form), form.by_column.of
    units, curved = form.column_unit, form.curvature > 0
    slopes = np.abs(form.program.linear) * units * ~curved
    curvature = form.by_column.typical(form.curvature * units**2)
    travel = form.by_column.typical(slopes) / curvature
    # Fitting every row gives a start that moves with the origin. Loose bounds drag it far off,
    # but then show for what they are, and the next fit does without them.
    used = np.ones(anchor.wish.size, dtype=bool)
    for _ in range(_LOOSENESSES):
        start = anchor.fit(np.zeros(form.size), used)
        point = anchor.settle(start)
        gaps = anchor.gaps(point, np.abs(start))
        distances = _distances(form, anchor, gaps)
        nearest = np.fmin(anchor.parts.smallest(distances), travel / anchor.gauge)
        near = ~(distances > _LOOSE * nearest[anchor.parts.of])
        # Where every distance is a loose one, a limit that is met exactly may be loose too.
        some = anchor.parts.largest(distances * ~near) > 0
        near &= ~(some & np.isnan(anchor.parts.largest(distances * near)))[anchor.parts.of]
        near |= anchor.equality
        if (near | anchor.wish)[used].all():
            break
        used &= near | anchor.wish
    room = anchor.parts.typical(distances * near) * anchor.gauge

    lengths = np.fmin(room, travel)
    slack = gaps[: form.count] * form.row_unit * anchor.gauge[form.by_row.of]
    lengths = through_cones(form, slack, lengths, solved=False)
    # What bounds an exponential is as large as that. A shared entry's unit is no such measure.
    private = ~np.isin(np.arange(form.parts), part[: form.program.shared_size])
    bounded = through_cones(form, slack, lengths, solved=True)
    lengths = np.where(private, bounded, lengths)
    slopes[curved] = (form.curvature * units**2 * lengths[part])[curved]
    prices = _pass_on(form, form.by_column.typical(slopes), lengths)
    # A part with nothing but loose bounds shows by how much more its length is worth than others'.
    worth = prices * lengths
    loose = worth > _FAR_DEARER * np.fmin.reduce(worth, initial=np.nan)
    lengths[loose] = prices[loose & (curvature > 0)] = np.nan
    loose &= np.isnan(curvature)
    center = np.where(anchor.free(used) | loose[part], np.nan, point * anchor.units)
    limits = np.abs(form.program.limits) / form.row_unit
    residue = _RESIDUE * np.fmin(lengths[form.by_row.of], _HUGE / form.row_unit)
    return np.array(
        [
            center,
            lengths[part] * units,
            prices[part] / units,
            curvature[part] / units**2,
            form.by_row.smallest(limits * ~(limits < residue))[part] * units,
            form.by_column.smallest(slopes * ~(slopes < _RESIDUE * prices[part]))[part] / units,
        ]
    )


def _distances(form: Canonical, anchor: Anchor, gaps: Vector) -> Vector:
    distances = np.abs(gaps) * ~anchor.equality
    # An exponent is of the size of its divisor, whatever its value.
    x, y = form.flat + form.cones.x, form.flat + form.cones.y
    units = form.row_unit * anchor.gauge[form.by_row.of]
    distances[x] = distances[y] * units[y] / units[x]
    return distances


def _pass_on(form: Canonical, prices: Vector, lengths: Vector) -> Vector:
    """A part with no cost of its own is worth, over its length, what others in its cones are."""
    cones, rows = form.cones, Groups(form.by_row.of[form.flat :], form.parts)
    moving = ~form.constant[form.flat :]
    while cones.count:
        worth = cones.blocks.typical((prices * lengths)[rows.of])
        found = rows.typical(worth[cones.block] * moving) / lengths
        if not (new := np.isnan(prices) & (found > 0)).any():
            break
        prices = np.where(new, found, prices)
    return prices
