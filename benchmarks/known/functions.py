"""Convex functions as data, so that numpy can evaluate them and cvxpy can state them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np
from scipy.special import expit, logsumexp, softmax, xlogy

from benchmarks.known.case import ALLOWED_BREACH, Array


@dataclass(frozen=True)
class Atom:
    value: Callable[[Array], Any]
    slope: Callable[[Array], Array]
    """A subgradient."""
    state: Callable[[Any], Any]
    degree: float | None = None
    """Of homogeneity. Such an atom's argument has a unit of its own."""
    positive: bool = False
    """Whether its domain is the positive orthant."""
    flat: bool = False
    """Whether it is linear along one direction, and so needs one more row to curve in all."""


def _norm(u: Array) -> float:
    return float(np.linalg.norm(u))


def _root(u: Array) -> Any:
    # A solver may return a point on the domain's edge, to its own precision.
    return -np.sqrt(np.where(u > -1e-6, np.abs(u), np.nan)).sum()


NORM1 = Atom(lambda u: np.abs(u).sum(), lambda u: np.sign(u.round(9)), cp.norm1, 1)
SQUARES = Atom(lambda u: u @ u, lambda u: 2 * u, cp.sum_squares, 2)
NORM = Atom(_norm, lambda u: u / _norm(u), cp.norm, 1, flat=True)
ROOT = Atom(_root, lambda u: -0.5 / np.sqrt(u), lambda u: -cp.sum(cp.sqrt(u)), 0.5, True)
INVERSE = Atom(
    lambda u: np.where(u > 0, 1 / u, np.nan).sum(),
    lambda u: -1 / u**2,
    lambda u: cp.sum(cp.inv_pos(u)),
    -1,
    True,
)
EXP = Atom(lambda u: np.exp(u).sum(), np.exp, lambda u: cp.sum(cp.exp(u)))
LOG = Atom(lambda u: -np.log(u).sum(), lambda u: -1 / u, lambda u: -cp.sum(cp.log(u)), 0, True)
LOGISTIC = Atom(lambda u: np.logaddexp(0, u).sum(), expit, lambda u: cp.sum(cp.logistic(u)))
ENTROPY = Atom(
    lambda u: xlogy(u, u).sum(),
    lambda u: 1 + np.log(u),
    lambda u: -cp.sum(cp.entr(u)),
    positive=True,
)
SOFT_MAX = Atom(logsumexp, softmax, cp.log_sum_exp, flat=True)


@dataclass(frozen=True)
class Term:
    """weight * atom(matrix @ x + shift)."""

    atom: Atom
    matrix: Array
    shift: Array
    weight: float = 1.0

    def value(self, x: Array) -> float:
        return self.weight * float(self.atom.value(self.matrix @ x + self.shift))

    def gradient(self, x: Array) -> Array:
        return self.weight * self.atom.slope(self.matrix @ x + self.shift) @ self.matrix


@dataclass(frozen=True)
class Function:
    """linear @ x + constant + the terms, where x holds every entry of the whole problem."""

    linear: Array
    constant: float = 0.0
    terms: tuple[Term, ...] = ()

    @property
    def varies(self) -> bool:
        return bool(self.terms or self.linear.any())

    def value(self, x: Array) -> float:
        return float(self.linear @ x) + self.constant + sum(t.value(x) for t in self.terms)

    def gradient(self, x: Array) -> Array:
        return sum((term.gradient(x) for term in self.terms), self.linear)

    def plus(self, constant: float = 0.0, linear: Array | float = 0.0) -> "Function":
        return replace(self, linear=self.linear + linear, constant=self.constant + constant)

    def times(self, factor: float) -> "Function":
        terms = tuple(replace(term, weight=factor * term.weight) for term in self.terms)
        return Function(factor * self.linear, factor * self.constant, terms)

    def substituted(self, matrix: Array, shift: Array) -> "Function":
        """As a function of v, where x = matrix @ v + shift."""
        terms = tuple(
            replace(term, matrix=term.matrix @ matrix, shift=term.shift + term.matrix @ shift)
            for term in self.terms
        )
        return Function(self.linear @ matrix, self.constant + float(self.linear @ shift), terms)


@dataclass(frozen=True)
class Row:
    """function <= 0, or == 0. Its gradient has length one at the point it was built around."""

    function: Function
    equality: bool = False
    allowed: float = ALLOWED_BREACH

    def breach(self, x: Array) -> float:
        value = self.function.value(x)
        return (abs(value) if self.equality else value) / self.allowed


@dataclass
class Part:
    """One agent's model."""

    cost: Function
    rows: list[Row]
