"""A plain problem as users would write it: in cvxpy, and each quantity in a unit of its own."""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

import adjourn
from benchmarks.known.case import Array, Case, Description, Values
from benchmarks.known.construct import Plain
from benchmarks.known.draw import PRIVATE
from benchmarks.known.functions import Function, Row, Term

_DECADES = 6
"""Units lie this many orders of magnitude to either side of one."""
_LARGEST_OFFSET = 1e5
_OFFSET_PER_MARGIN = 1e9
"""With larger offsets, the rounding of the data would come near what the judge allows."""


@dataclass(frozen=True)
class Constructed(Case):
    """Plain entries are mixing @ (raw / units - offsets)."""

    plain: Plain
    mixing: Array
    units: Array
    offsets: Array
    cost_unit: float
    """Negative if the objective is reported as a maximum."""
    added: float
    """The sum of the constants added to the costs, in plain units."""

    def plain_objective(self, reported: float) -> float:
        return reported / self.cost_unit - self.added

    def cost(self, agent: str, values: Values) -> float:
        return self.plain.parts[_number(agent)].cost.value(self._to_plain(agent, values))

    def breach(self, agent: str, values: Values) -> float:
        point = self._to_plain(agent, values)
        rows = self.plain.parts[_number(agent)].rows
        return float(np.max([row.breach(point) for row in rows], initial=0))

    def to_raw(self, point: Array) -> dict[str, Values]:
        """A plain point as the values of a result."""
        raw = self.units * (np.linalg.solve(self.mixing, point) + self.offsets)
        return {
            agent: {name: raw[entries] for name, entries in self._variables(agent).items()}
            for agent in self.agents
        }

    def _to_plain(self, agent: str, values: Values) -> Array:
        point = np.zeros(len(self.units))
        for name, entries in self._variables(agent).items():
            point[entries] = values[name] / self.units[entries] - self.offsets[entries]
        return self.mixing @ point

    def _variables(self, agent: str) -> dict[str, list[int]]:
        return self.plain.layout.variables(_number(agent))


def _number(agent: str) -> int:
    return int(agent.removeprefix("a"))


def state(description: Description, plain: Plain, restated: bool) -> Constructed:
    """Correlation is part of the problem, so it is there in plain units too."""
    rng, count = np.random.default_rng([description.seed, 2]), plain.layout.count
    mixing = _mixing(plain, rng) if "correlated" in description.traits else np.eye(count)
    writer = _Writer(rng, _DECADES if restated else 0)
    units, cost_unit = np.array([writer.unit() for _ in range(count)]), writer.unit()
    offsets = np.zeros(count)
    if restated and "offsets" in description.traits:
        largest = min(_LARGEST_OFFSET, _OFFSET_PER_MARGIN * (description.margin or 1))
        offsets = largest ** rng.random(count) * rng.choice([-1, 0, 1], count, p=[0.15, 0.25, 0.6])
    matrix, shift = mixing / units, -mixing @ offsets
    maximizing = rng.choice([0, 0.5, 1], p=[0.6, 0.2, 0.2]) if restated else 0
    adding = restated and "zero-cost" not in description.traits and rng.random() < 0.5

    agents, added, senses = {}, 0.0, set()
    for number, part in enumerate(plain.parts):
        writer.declare(plain.layout.variables(number))
        objective = cp.Minimize(0)
        if part.cost.varies:
            constant = adding * rng.choice([-1, 1]) * plain.size * 10 ** rng.uniform(0, 6)
            cost = part.cost.substituted(matrix, shift).plus(constant).times(cost_unit)
            stated = writer.function(cost)
            objective = cp.Maximize(-stated) if rng.random() < maximizing else cp.Minimize(stated)
            added += constant
            senses.add(type(objective))
        rows = [Row(row.function.substituted(matrix, shift), row.equality) for row in part.rows]
        shared = [variable for name, variable in writer.variables.items() if name != PRIVATE]
        agents[f"a{number}"] = adjourn.Agent(cp.Problem(objective, writer.rows(rows)), shared)
    return Constructed(
        description=description,
        agents=agents,
        links=[(f"a{a}", f"a{b}") for a, b in plain.layout.links],
        optimum=plain.optimum,
        size=plain.size,
        plain=plain,
        mixing=mixing,
        units=units,
        offsets=offsets,
        cost_unit=-cost_unit if senses == {cp.Maximize} else cost_unit,
        added=added,
    )


def _mixing(plain: Plain, rng: np.random.Generator) -> Array:
    """Features far from zero, like calendar years, and some that nearly repeat the one before."""
    mixing = np.eye(plain.layout.count)
    for intercept, *slopes in plain.layout.entries.values():
        mixing[intercept, slopes] = 10 ** rng.uniform(0.5, 2.7, len(slopes))
        for slope in slopes[1:]:
            mixing[slope - 1, slope] = rng.integers(2) * rng.uniform(2, 10)
    return mixing


class _Writer:
    """States one agent's functions in cvxpy."""

    def __init__(self, rng: np.random.Generator, decades: float) -> None:
        self.rng, self.decades = rng, decades
        self.entries: dict[str, list[int]] = {}
        self.variables: dict[str, cp.Variable] = {}

    def declare(self, entries: dict[str, list[int]]) -> None:
        self.entries = entries
        self.variables = {name: cp.Variable(len(at), name=name) for name, at in entries.items()}

    def unit(self) -> float:
        return float(10 ** self.rng.uniform(-self.decades, self.decades))

    def function(self, function: Function) -> Any:
        return (
            sum(map(self._term, function.terms), self._linear(function.linear)) + function.constant
        )

    def rows(self, rows: list[Row]) -> list[cp.Constraint]:
        curved = [row.function for row in rows if row.function.terms]
        constraints = [self.function(function.times(self.unit())) <= 0 for function in curved]
        flat = [row for row in rows if not row.function.terms]
        equal = [row.function for row in flat if row.equality]
        unequal = [row.function for row in flat if not row.equality]
        if self.rng.random() < 0.7:
            constraints += self._bounds([f for f in unequal if np.count_nonzero(f.linear) == 1])
            unequal = [f for f in unequal if np.count_nonzero(f.linear) > 1]
        for functions in (equal, unequal):
            if scaled := [function.times(self.unit()) for function in functions]:
                left = self._linear(np.array([function.linear for function in scaled]))
                right = -np.array([function.constant for function in scaled])
                constraints.append(left == right if functions is equal else left <= right)
        return constraints

    def _bounds(self, functions: list[Function]) -> list[cp.Constraint]:
        constraints = []
        for name, entries in self.entries.items():
            for side in (-1, 1):
                limits = [
                    (index, -function.constant / function.linear[entry])
                    for index, entry in enumerate(entries)
                    for function in functions
                    if side * function.linear[entry] > 0
                ]
                if limits:
                    indices, values = map(np.array, zip(*limits, strict=True))
                    whole = indices.tolist() == list(range(len(entries)))
                    bounded = self.variables[name] if whole else self.variables[name][indices]
                    constraints.append(bounded <= values if side > 0 else bounded >= values)
        return constraints

    def _term(self, term: Term) -> Any:
        degree, unit = term.atom.degree, self.unit()
        if degree is None:
            unit = 1.0
        elif degree >= 1 and self.rng.random() < 0.5:
            # The whole is in the unit of its argument, as a residual's norm is.
            unit = term.weight ** (1 / degree)
        stated = term.atom.state(self._linear(unit * term.matrix) + unit * term.shift)
        if degree == 0:
            return term.weight * (stated + len(term.shift) * np.log(unit))
        return term.weight / unit ** (degree or 0) * stated

    def _linear(self, coefficients: Array) -> Any:
        products = [
            coefficients[..., entries] @ self.variables[name]
            for name, entries in self.entries.items()
            if coefficients[..., entries].any()
        ]
        return sum(products[1:], products[0]) if products else 0
