"""A problem in plain units, built backwards from its optimality conditions.

First comes the optimal point. One agent holds each entry in place there, by an active row with a
positive multiplier or by curvature, so that the optimum is unique and rounding cannot change the
outcome. Each agent's linear cost is then whatever makes its Lagrangian stationary, at prices that
sum to zero.
"""

from dataclasses import dataclass, replace

import numpy as np

from benchmarks.known import functions as fn
from benchmarks.known.case import ALLOWED_BREACH, Array, Description
from benchmarks.known.draw import ZEROS, Layout, lay_out
from benchmarks.known.functions import Atom, Function, Part, Row, Term

_CURVES = {
    "lp": (),
    "qp": (fn.SQUARES,),
    "soc": (fn.NORM, fn.NORM, fn.NORM, fn.SQUARES, fn.ROOT, fn.INVERSE),
    "exp": (fn.EXP, fn.LOG, fn.LOG, fn.LOGISTIC, fn.ENTROPY, fn.SOFT_MAX),
}
_LOSSES = {"lp": fn.NORM1, "qp": fn.SQUARES, "soc": fn.NORM, "exp": fn.LOGISTIC}


@dataclass(frozen=True)
class Plain:
    layout: Layout
    parts: list[Part]
    point: Array
    """The optimum, if there is one."""
    optimum: float
    size: float


def construct(description: Description) -> Plain:
    rng = np.random.default_rng([description.seed, 1])
    layout, traits = lay_out(description, rng), description.traits
    at_zero = any(zero in traits for zero in ZEROS)
    while True:
        builder = _Builder(description, layout, rng)
        parts, point = builder.build(), builder.point
        costs = np.array([part.cost.value(point) for part in parts])
        # An error relative to an optimum that is small by chance would mean nothing.
        if at_zero or abs(costs.sum()) >= max(1, 0.2 * np.abs(costs).sum()):
            break
    optimum = float(costs.sum())
    if "zero-cost" in traits:
        optimum = 0.0
        for part, cost in zip(parts, costs, strict=True):
            part.cost = part.cost.plus(-cost)
    if "thin-gain" in traits:
        builder.add_turnover(abs(optimum) / builder.margin)
    if "infeasible" in traits:
        builder.add_conflict()
    if "unbounded" in traits:
        builder.add_endless_trade()
    solvable = description.expected == "converged"
    return Plain(layout, parts, point, optimum if solvable else np.nan, max(1, abs(optimum)))


class _Builder:
    def __init__(self, description: Description, layout: Layout, rng: np.random.Generator) -> None:
        self.family, self.traits = description.family, description.traits
        self.margin = description.margin or 0.0
        self.layout, self.rng = layout, rng
        self.axes = np.eye(layout.count)
        self.point = self._signed(layout.count, 0.2) * ("zero-values" not in self.traits)
        self.parts = [Part(Function(np.zeros(layout.count)), []) for _ in layout.private]
        self.pull = np.zeros((len(self.parts), layout.count))
        """By agent, the gradients of its rows times their multipliers."""
        self.costless = self._choose_costless()

    def build(self) -> list[Part]:
        owners = {
            entry: int(self.rng.choice(holders))
            for name, holders in self.layout.holders.items()
            for entry in self.layout.finite(self.layout.entries[name])
        }
        if "thin-interval" in self.traits:
            del owners[self._add_thin_interval()]
        for agent in range(len(self.parts)):
            self._hold_in_place(agent, [entry for entry, by in owners.items() if by == agent])
            self._add_slack_rows(agent)
        prices = self._prices(0 if "zero-prices" in self.traits else 1)
        for agent in self.costless:
            for name, entries in self.layout.variables(agent).items():
                if name in self.layout.holders:
                    prices[np.ix_(self._paying(name)[:1], entries)] -= self.pull[agent, entries]
        for agent in set(range(len(self.parts))) - self.costless:
            self._set_slope(agent, prices[agent] - self.pull[agent])
        return self.parts

    def add_turnover(self, turnover: float) -> None:
        """Payments between the agents, which cancel in the sum."""
        prices = self._prices(1)
        prices *= turnover / (np.abs(prices * self.point).sum() / 2)
        for part, price in zip(self.parts, prices, strict=True):
            part.cost = part.cost.plus(linear=price)

    def add_conflict(self) -> None:
        """Rows whose tangents sum to 0 <= -margin (Farkas), each feasible for its own agent."""
        normals = self._cancelling_normals()
        for agent, normal in normals.items():
            function = Function(normal)
            if self.family in ("soc", "exp") and self.rng.random() < 0.4:
                term = self._curve(agent, np.flatnonzero(normal).tolist()[:2])
                function = Function(normal - term.gradient(self.point), 0, (term,))
            self._add_row(agent, function)
        # Moving one agent's whole model keeps it feasible on its own.
        agent = self.layout.path[0]
        move, part = self.margin * normals[agent], self.parts[agent]
        part.cost = part.cost.substituted(self.axes, move)
        part.rows = [
            replace(row, function=row.function.substituted(self.axes, move)) for row in part.rows
        ]

    def add_endless_trade(self) -> None:
        """The path's first agent sells any amount, for less than its last agent gains by it."""
        path, rng = self.layout.path, self.rng
        amounts = [self.axes[self.layout.endless[name]] for name in self.layout.steps]
        self._add_row(path[0], Function(self._sparse(path[0]) - amounts[0]), slack=0.5)
        price = rng.uniform(0.5, 2)
        selling = Function(price * amounts[0])
        if self.family == "soc":
            matrix = np.array([amounts[0], self._sparse(path[0])])
            selling = Function(0 * amounts[0], 0, (Term(fn.NORM, matrix, np.ones(2), price),))
        elif self.family == "exp":
            term = Term(fn.LOGISTIC, amounts[0][None], np.zeros(1), price)
            selling = Function(0 * amounts[0], 0, (term,))
        cost = self.parts[path[0]].cost
        self.parts[path[0]].cost = replace(
            cost.plus(linear=selling.linear), terms=cost.terms + selling.terms
        )
        for agent, bought, sold in zip(path[1:], amounts, amounts[1:], strict=False):
            if (bought != sold).any():
                efficiency = rng.uniform(0.7, 1)
                relay = Function(sold - efficiency * bought + self._sparse(agent))
                self._add_row(agent, relay, equality=rng.random() < 0.5)
                price /= efficiency
            if agent not in self.costless:
                fee = rng.uniform(0, 0.3)
                self.parts[agent].cost = self.parts[agent].cost.plus(linear=fee * sold)
                price += fee
        buyer = self.parts[path[-1]]
        buyer.cost = buyer.cost.plus(linear=-price * (1 + self.margin) * amounts[-1])

    def _choose_costless(self) -> set[int]:
        """Every name keeps a holder with a cost, which can answer the others' prices."""
        costless: set[int] = set()
        if {"zero-prices", "correlated"} & set(self.traits):
            return costless
        for agent in range(len(self.parts)):
            trading = agent in (self.layout.path[0], self.layout.path[-1])
            answered = all(set(by) - costless - {agent} for by in self.layout.holders.values())
            if answered and not trading and self.rng.random() < 0.25:
                costless.add(agent)
        return costless

    def _hold_in_place(self, agent: int, owned: list[int]) -> None:
        private, rng = self.layout.private[agent], self.rng
        costless, cones = agent in self.costless, self.family in ("soc", "exp")
        if "correlated" in self.traits:
            self._add_fits(agent, owned)
            owned = []
        owned = owned if costless else owned + private
        may_curve = cones or (self.family == "qp" and not costless)
        curved = [entry for entry in owned if may_curve and rng.random() < 0.65]
        for entry in (entry for entry in owned if entry not in curved):
            normal, is_bound = self.axes[entry] * rng.choice([-1, 1]), rng.random() < 0.45
            normal = normal if is_bound else normal + self._sparse(agent, but=entry)
            equality = not is_bound and rng.random() < 0.3
            self._add_row(agent, Function(normal), rng.uniform(0.2, 1.5), equality=equality)
        if curved and cones and (costless or rng.random() < 0.35):
            self._add_row(agent, self._curved_row(agent, curved), rng.uniform(0.5, 2))
        elif curved:
            self._add_term(agent, self._curve(agent, curved))
        if may_curve and not costless and rng.random() < 0.5:
            self._add_term(agent, self._curve(agent, self._some(self._columns(agent), 3)))
        for entry in private if costless else []:
            # With no cost to balance them, only free multipliers can cancel the other rows' pull.
            normal = self._sparse(agent)
            normal[private] = 0
            normal += self.axes[entry]
            multiplier = -self.pull[agent, entry] * float(np.linalg.norm(normal))
            self._add_row(agent, Function(normal), multiplier, equality=True)

    def _add_fits(self, agent: int, owned: list[int]) -> None:
        """For each name, a regression with an intercept on the agent's own population."""
        loss, rng = _LOSSES[self.family], self.rng
        for name, entries in self.layout.variables(agent).items():
            if name in self.layout.holders:
                records = len(entries) + int(rng.integers(2, 7))
                features = rng.normal(rng.normal(size=len(entries)), size=(records, len(entries)))
                features[:, 0] = 1
                residuals = self._signed(records, 0.2)
                if loss is fn.NORM1:
                    residuals[: len(set(entries) & set(owned))] = 0
                elif loss is fn.LOGISTIC:
                    features *= rng.choice([-1, 1], (records, 1))
                weight = 1.0 if loss.flat else 2 / records
                self._add_term(
                    agent, self._term(loss, features @ self.axes[entries], residuals, weight)
                )

    def _add_slack_rows(self, agent: int) -> None:
        rng, variables = self.rng, self.layout.variables(agent)
        for entries in variables.values():
            entry = int(rng.choice(self.layout.finite(entries)))
            used = self.pull[agent, entries].any() or self.parts[agent].cost.terms
            if not used or rng.random() < 0.5:
                normal = self.axes[entry] * rng.choice([-1, 1]) + self._sparse(agent, but=entry)
                self._add_row(agent, Function(normal), slack=rng.uniform(0.1, 1))
        if self.family in ("soc", "exp") and rng.random() < 0.3:
            row = self._curved_row(agent, self._some(self._columns(agent), 2))
            self._add_row(agent, row, slack=rng.uniform(0.1, 1))
        if rng.random() < 0.25:
            return
        loose_sides = [(-1,), (1,), (-1, 1)][rng.integers(3)] if "loose" in self.traits else ()
        for entry in (
            self.layout.private[agent] if "correlated" in self.traits else self._columns(agent)
        ):
            for side in (-1, 1):
                normal = side * self.axes[entry]
                bounded = any((r.function.linear == normal).all() for r in self.parts[agent].rows)
                if not bounded and rng.random() < 0.8:
                    slack = (
                        10 ** rng.uniform(6, 9) if side in loose_sides else rng.uniform(0.1, 1.2)
                    )
                    self._add_row(agent, Function(normal), slack=slack)

    def _add_thin_interval(self) -> int:
        """The optimum lies on its edge. Returns the entry which that holds in place."""
        first, *others = (normals := self._cancelling_normals())
        allowed = min(ALLOWED_BREACH, self.margin / 10)
        self._add_row(first, Function(normals[first]), self.rng.uniform(0.2, 1.5), allowed=allowed)
        for agent in others:
            slack = self.margin / len(others) / float(np.linalg.norm(normals[agent]))
            self._add_row(agent, Function(normals[agent]), slack=slack, allowed=allowed)
        return int(np.abs(normals[first]).argmax())

    def _cancelling_normals(self) -> dict[int, Array]:
        """One for each agent of the path, in what it shares. The first has length one."""
        flows = [np.zeros(self.layout.count)]
        for name in self.layout.steps:
            entries = self._some(self.layout.entries[name], int(self.rng.integers(1, 4)))
            flow = self._signed(len(entries), 0.3) @ self.axes[entries]
            # Under one name, two flows of the same length could be equal and leave no row.
            flows.append(flow / np.linalg.norm(flow) * 1.2 ** (len(flows) - 1))
        normals = np.diff([*flows, flows[0]], axis=0)
        return dict(zip(self.layout.path, normals, strict=True))

    def _prices(self, scale: float) -> Array:
        """By agent and entry. They sum to zero, and agents without a cost have none."""
        prices = np.zeros_like(self.pull)
        for name, entries in self.layout.entries.items():
            paying, entries = self._paying(name), self.layout.finite(entries)
            drawn = self.rng.normal(0, scale, (len(paying), len(entries)))
            prices[np.ix_(paying, entries)] = drawn - drawn.mean(axis=0)
        return prices

    def _paying(self, name: str) -> list[int]:
        return [agent for agent in self.layout.holders[name] if agent not in self.costless]

    def _set_slope(self, agent: int, slope: Array) -> None:
        cost = self.parts[agent].cost
        missing, terms = slope - cost.gradient(self.point), list(cost.terms)
        if "correlated" in self.traits and self.family == "qp":
            # A least-squares fit has no linear term: its targets give it the slope.
            for index, term in enumerate(terms[: len(self._names(agent))]):
                covered = missing * term.matrix.any(axis=0)
                change = np.linalg.lstsq(2 * term.weight * term.matrix.T, covered)[0]
                terms[index], missing = replace(term, shift=term.shift + change), missing - covered
        self.parts[agent].cost = Function(missing, 0, tuple(terms))

    def _add_row(
        self,
        agent: int,
        function: Function,
        multiplier: float = 0.0,
        *,
        slack: float = 0.0,
        equality: bool = False,
        allowed: float = ALLOWED_BREACH,
    ) -> None:
        function = function.times(1 / float(np.linalg.norm(function.gradient(self.point))))
        function = function.plus(-function.value(self.point) - slack)
        self.parts[agent].rows.append(Row(function, equality, allowed))
        self.pull[agent] += multiplier * function.gradient(self.point)

    def _add_term(self, agent: int, term: Term) -> None:
        cost = self.parts[agent].cost
        self.parts[agent].cost = replace(cost, terms=(*cost.terms, term))

    def _curved_row(self, agent: int, entries: list[int]) -> Function:
        """One that is steep enough to be normalized."""
        while True:
            linear = self._sparse(agent) * (self.rng.random() < 0.5)
            function = Function(linear, 0, (self._curve(agent, entries),))
            if np.linalg.norm(function.gradient(self.point)) > 0.2:
                return function

    def _curve(self, agent: int, entries: list[int]) -> Term:
        """A term that is strictly convex in these entries."""
        atoms, rng = _CURVES[self.family], self.rng
        atom = atoms[rng.integers(len(atoms))]
        rows = [
            self.axes[entry] * rng.choice([-1, 1]) + self._sparse(agent, entry) * rng.integers(2)
            for entry in entries
        ]
        matrix = np.array(rows + [np.zeros(self.layout.count)] * atom.flat)
        at = rng.uniform(0.6, 2, len(matrix)) if atom.positive else self._signed(len(matrix), 0.2)
        return self._term(atom, matrix, at, 10 ** rng.uniform(-0.5, 0.4))

    def _term(self, atom: Atom, matrix: Array, argument: Array, weight: float) -> Term:
        return Term(atom, matrix, argument - matrix @ self.point, weight)

    def _sparse(self, agent: int, but: int | None = None) -> Array:
        """Coefficients on a few entries, too small to outweigh a one on another entry."""
        entries = self._some([entry for entry in self._columns(agent) if entry != but], 2)
        return 0.45 * self._signed(len(entries), 0.3) @ self.axes[entries]

    def _names(self, agent: int) -> list[str]:
        return [name for name, holders in self.layout.holders.items() if agent in holders]

    def _columns(self, agent: int) -> list[int]:
        held = self.layout.variables(agent).values()
        return self.layout.finite([entry for entries in held for entry in entries])

    def _some(self, entries: list[int], most: int) -> list[int]:
        return [entries[index] for index in self.rng.permutation(len(entries))[:most]]

    def _signed(self, count: int, least: float) -> Array:
        sizes: Array = self.rng.uniform(least, 1, count)
        return np.where(self.rng.choice([False, True], count), sizes, -sizes)
