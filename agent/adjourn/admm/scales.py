"""The scale of each slot, which the two ends of its link settle from what their data suggest.

Every size that the rule needs comes from here, and follows any change of units or of origin.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adjourn.admm.links import Links, Pair
from adjourn.admm.offer import NOTHING, Offer
from adjourn.problems.base import Scale, Vector

# Figures that are this many times another agent's come from limits that are loose.
_LOOSE = 30.0
# Of the least limit and the least slope in an agent's own data.
_TRUSTED = 1e3
_SAME = 1e-12
_CENTER, _SPREAD, _PRICE = range(3)


class Scales:
    """Figures are rows of centers, spreads and prices, with NaN for no opinion.

    An agent tells its own in the first round. If one link then shows it what another lacks, or
    that its own are loose, it tells the better ones, until they could have crossed the network.
    """

    def __init__(self, links: Links, own: Scale, diameter: int) -> None:
        self._links = links
        self._patience = diameter
        self._own = np.array((own.center, own.spread, own.price))[:, links.entry]
        self._curvature, *finest = (
            np.broadcast_to(each, links.entries)[links.entry]
            for each in (own.curvature, own.finest_value, own.finest_price)
        )
        self.trusted: Pair = _TRUSTED * np.array(finest)
        """A spread or a price beyond these may come from nothing but loose limits."""
        self.independence, self.resolution = own.independence, own.resolution
        self.convex, self.takes_matrices = own.convex, own.takes_matrices
        self._theirs = np.full_like(self._own, np.nan)
        self.telling = True
        self._settle()

    def proposal(self, span: slice) -> Vector:
        return self._own[:, span].ravel() if self.telling else NOTHING

    def hear(self, step: int, sent: Mapping[str, Offer], heard: Mapping[str, Offer]) -> None:
        tellers = [neighbor for neighbor in self._links.sharing if heard[neighbor].scale.size]
        if not tellers and not self.telling:
            return
        self._theirs = self._theirs.copy()
        for neighbor in tellers:
            self._theirs[:, self._links.spans[neighbor]] = heard[neighbor].scale.reshape(3, -1)
        self._settle()
        better = self._pass_on()
        improvable = self.lacking or bool(_is_loose(self._agreed, better).any())
        # An agent that took over from another rule has yet to tell its figures at all.
        untold = self.telling and not any(offer.scale.size for offer in sent.values())
        self.telling = (untold and self._links.size > 0) or (improvable and step <= self._patience)
        if self.telling:
            self._own = np.where(
                np.isnan(self._own) | _is_loose(self._own, better), better, self._own
            )
            self._settle()

    def _settle(self) -> None:
        both = np.array((self._own, self._theirs))
        self.centers: Pair = both[:, _CENTER]
        """Of the two ends."""
        self.least: Pair = np.fmin(*both[:, _SPREAD:])
        """The smaller spread and the smaller price, by which gaps are judged."""
        self.lacking = bool(np.isnan(self.least).any())
        sizes = np.sqrt(both[0, _SPREAD:]) * np.sqrt(both[1, _SPREAD:])
        sizes = np.where(np.isnan(sizes), self.least, sizes)
        sizes[0] = np.minimum(sizes[0], _LOOSE / 3 * self.least[0])
        # The end with the smaller spread knows better where the answer lies.
        weights = np.nan_to_num((self.least[0] / both[:, _SPREAD]) ** 2, nan=1e-30)
        weights *= ~np.isnan(self.centers) & ~_is_loose(both, both[::-1])[:, _CENTER]
        weights /= np.where(weights.any(axis=0), weights.sum(axis=0), np.nan)
        center = (weights * np.nan_to_num(self.centers)).sum(axis=0)
        self._agreed = np.vstack((center, sizes))

        self.center: Vector = np.nan_to_num(center)
        # Where nobody has an opinion, any figure serves as a start.
        spread, price = _complete(sizes, _worth(sizes) or 1.0)
        spread = np.nan_to_num(spread, nan=1.0)
        self.typical: Pair = _complete(np.array((spread, price)), _worth(sizes) or 1.0)
        """A spread and a price for every slot."""

    def _pass_on(self) -> Vector:
        """The least figures that any link has for each entry, and what follows from them."""
        entry, figures = self._links.entry, np.empty_like(self._agreed)
        sizes = np.vstack((_extent(self._agreed), self.least))
        for row, agreed, size in zip(
            figures, (self._agreed[_CENTER], *self.least), sizes, strict=True
        ):
            # Of the slots of one entry, the one that is written last counts.
            order, by_entry = np.argsort(size)[::-1], np.empty(self._links.entries)
            by_entry[entry[order]] = agreed[order]
            row[:] = by_entry[entry]
        # Where no data have a length, the distance between the ends' centers is one.
        apart = np.abs(self.centers[0] - self.centers[1])
        apart[apart <= _SAME * np.abs(self.centers[0])] = np.nan
        figures[_SPREAD] = np.where(np.isnan(figures[_SPREAD]), apart, figures[_SPREAD])
        curved = figures[_PRICE] / self._curvature, figures[_SPREAD] * self._curvature
        figures[_SPREAD:] = np.where(np.isnan(figures[_SPREAD:]), curved, figures[_SPREAD:])
        if worth := _worth(figures[_SPREAD:]):
            figures[_SPREAD:] = _complete(figures[_SPREAD:], worth)
        return figures

    def snapshot(self) -> dict[str, Any]:
        return {"own": self._own, "theirs": self._theirs, "telling": self.telling}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._own, self._theirs = snapshot["own"], snapshot["theirs"]
        self.telling = snapshot["telling"]
        self._settle()


def _extent(figures: Vector) -> Vector:
    extent: Vector = np.abs(figures[..., _CENTER, :]) + np.nan_to_num(figures[..., _SPREAD, :])
    return extent


def _is_loose(figures: Vector, others: Vector) -> NDArray[np.bool_]:
    """For each figure. A center is compared only with one that has a spread to go by."""
    loose = np.zeros(figures.shape, dtype=bool)
    spread, other_spread = figures[..., _SPREAD, :], others[..., _SPREAD, :]
    loose[..., _CENTER, :] = _extent(figures) > _LOOSE * (_extent(others) + 0 * other_spread)
    loose[..., _SPREAD, :] = spread > _LOOSE * other_spread
    return loose


def _worth(sizes: Pair) -> float | None:
    """The typical spread times price: a cost, so it carries over from one entry to another."""
    logs = np.log(sizes).sum(axis=0)
    known = logs[~np.isnan(logs)]
    return float(np.exp(known.mean())) if known.size else None


def _complete(sizes: Pair, worth: float) -> Pair:
    return np.where(np.isnan(sizes), worth / sizes[::-1], sizes)
