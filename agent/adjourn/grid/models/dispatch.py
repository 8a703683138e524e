"""What every formulation has in common: generators, dclines and their costs, in cvxpy."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from adjourn.grid.models.givens import Gate, Givens
from adjourn.grid.models.scaling import Scaling
from adjourn.grid.network import Area, Branches, Costs, Indices, Mask, Tie
from adjourn.grid.results import label_elements
from adjourn.problems.base import SharedVariable, Vector
from adjourn.problems.model import Model

_ALWAYS = Gate()


def variable(size: int) -> Any:
    """A vector of variables. cvxpy has no empty ones, so an empty array stands in."""
    return cp.Variable(size) if size else np.zeros(0)


def pick(values: Any, index: Indices) -> Any:
    return values[index] if len(index) else np.zeros(0)


def times(weights: Vector, values: Any) -> Any:
    """The product entry by entry, of variables or of an empty array."""
    return sparse.diags_array(weights) @ values


def across(branches: Branches, values: cp.Expression) -> Any:
    """For each branch, a quantity at its from bus less that at its to bus."""
    return branches.incidence(values.size) @ values if len(branches) else np.zeros(0)


def middle(branches: Branches, values: cp.Expression) -> Any:
    """For each branch, the mean of a quantity at its two buses."""
    return abs(branches.incidence(values.size)) / 2 @ values if len(branches) else np.zeros(0)


def _of_tie(
    tie: Tie, quantity: str, describe: Callable[[str, int], SharedVariable], position: int
) -> SharedVariable:
    return replace(describe(f"{tie.name} {quantity}", position), subject=tie.name, terms=tie.terms)


class Dispatch:
    """An area's model in the making. A formulation adds its branches and then calls `finish`."""

    def __init__(self, area: Area, scaling: Scaling, givens: Givens) -> None:
        self._area, self.givens = area, givens
        self._scaling = scaling
        self._costs: list[cp.Expression] = []
        self.constraints: list[cp.Constraint] = []
        self._shared: list[tuple[list[SharedVariable], cp.Expression]] = []

        generators, dclines = area.generators, area.dclines
        self.generation = self._generation()
        self._sent = self.bounded(dclines.p_min, dclines.p_max)
        self._received = times(1 - dclines.loss_rate, self._sent) - dclines.fixed_loss
        self.pay(generators.p_cost, self.generation, givens.generators)
        # A dcline between two areas is paid for once, by the area that it starts in.
        starting = np.flatnonzero(dclines.from_bus < area.own_count)
        self.pay(dclines.cost[starting], pick(self._sent, starting))
        if len(ties := area.ties(dclines)):
            variables = [
                _of_tie(area.dcline_ties[it], "flow", scaling.dcline_flow, it)
                for it in ties.tolist()
            ]
            self._share(variables, self._sent[ties])

    def _generation(self) -> Any:
        generators = self._area.generators
        if not (self.givens.varying and len(generators)):
            return self.bounded(generators.p_min, generators.p_max)
        # Each interval keeps the rows that `limit` would write for it, and the others drop out.
        is_fixed, fixed, lower, upper = (
            self.givens.parameter(name, len(generators))
            for name in ("p_is_fixed", "p_fixed", "p_min", "p_max")
        )
        power = cp.Variable(len(generators))
        self.constraints += [cp.multiply(is_fixed, power) == fixed, power >= lower, power <= upper]
        return power

    def share(
        self,
        quantity: str,
        describe: Callable[[str, int], SharedVariable],
        values: Any,
        where: Mask | None = None,
        *,
        directed: bool = False,
    ) -> None:
        """Share a quantity that every branch has, on all ties or on those `where` it applies.

        One that is `directed` changes its sign if the branch is written the other way round.
        """
        area = self._area
        ties = area.ties(area.branches)
        if len(ties := ties if where is None else ties[where[ties]]):
            named = {at: area.branch_ties[at] for at in ties.tolist()}
            variables = [_of_tie(tie, quantity, describe, at) for at, tie in named.items()]
            signs = np.array([tie.sign if directed else 1 for tie in named.values()], float)
            shared, gate = times(signs, values[ties]), self.givens.branches[ties]
            if self.givens.switching:
                # On an open tie both areas hold the value that they start from.
                start = np.array([it.start for it in variables])
                shared = gate(shared - start) + start
            self._share(variables, shared)

    def share_at_ends(
        self, quantity: str, describe: Callable[[str, int], SharedVariable], values: Any
    ) -> None:
        """Share a quantity that every bus has, at both ends of all ties."""
        if ends := self._area.tie_ends():
            variables = [describe(f"{quantity} of {name}", tie) for name, (_, tie) in ends.items()]
            self._share(variables, values[[bus for bus, _ in ends.values()]])

    def _share(self, variables: list[SharedVariable], values: cp.Expression) -> None:
        """Each area has a base of its own, so powers are shared in the one that all were given."""
        if variables[0].kind not in ("angle", "voltage"):
            values = self._area.base_mva / self._scaling.base_mva * values
        self._shared.append((variables, values))

    def share_angles(self, angle: cp.Expression, turn: cp.Expression) -> None:
        """Also pin the reference buses that need it. `turn` is counted from the idle angles.

        Left free, the angles of an island that spans areas agree far sooner.
        """
        area, scaling = self._area, self._scaling
        if self.givens.switching:
            is_reference = self.givens.parameter("is_reference", len(area.buses))
            self.constraints.append(cp.multiply(is_reference, turn) == 0)
        elif len(pinned := area.references(untied_only=not scaling.textbook)):
            self.constraints.append(angle[pinned] == 0)
        if scaling.textbook:
            self.share_at_ends("angle", scaling.angle, angle)
        else:
            self.share("angle", scaling.angle, middle(area.branches, angle))

    def bounded(self, lower: Vector, upper: Vector, gate: Gate = _ALWAYS) -> Any:
        """New variables between limits that may be infinite or equal."""
        values = variable(len(lower))
        self.limit(values, lower, upper, gate)
        return values

    def limit(self, values: Any, lower: Vector, upper: Vector, gate: Gate = _ALWAYS) -> None:
        # Two inequalities with no room between them would leave the solver no interior.
        fixed = lower == upper
        if len(index := np.flatnonzero(fixed)):
            self.constraints.append(gate[index](values[index]) == gate[index](lower[index]))
        if len(index := np.flatnonzero(~fixed & np.isfinite(lower))):
            self.constraints.append(gate[index](values[index]) >= gate[index](lower[index]))
        if len(index := np.flatnonzero(~fixed & np.isfinite(upper))):
            self.constraints.append(gate[index](values[index]) <= gate[index](upper[index]))

    def pay(self, costs: Costs, power: Any, gate: Gate = _ALWAYS) -> None:
        if not len(costs):
            return
        self._costs.append(costs.linear @ gate(power) + gate(costs.constant).sum())
        if costs.quadratic.any():
            weights = sparse.diags_array(costs.quadratic, format="csc")
            self._costs.append(cp.quad_form(power, weights, assume_PSD=True))
        if len(drawn := np.flatnonzero(~np.isnan(costs.slopes).all(axis=1))):
            self._pay_piecewise(costs[drawn], power[drawn], gate[drawn])

    def _pay_piecewise(self, costs: Costs, power: Any, gate: Gate) -> None:
        # Counted from its value at no power, and in units of its steepest slope, a curve's height
        # is about as large as the power.
        idle, unit = np.nanmax(costs.intercepts, axis=1), np.nanmax(np.abs(costs.slopes), axis=1)
        curve, line = np.nonzero(~np.isnan(costs.slopes))
        slopes = costs.slopes[curve, line] / unit[curve]
        intercepts = (costs.intercepts[curve, line] - idle[curve]) / unit[curve]
        height = cp.Variable(len(costs))
        lines = times(slopes, power[curve]) + intercepts
        self.constraints.append(gate[curve](height[curve]) >= gate[curve](lines))
        self._costs.append(unit @ gate(height) + gate(idle).sum())

    def finish(self, withdrawn: Any, outputs: dict[str, Any]) -> Model:
        """Balance the active power that branches and shunts withdraw at each own bus."""
        area, generation = self._area, self.givens.generators(self.generation)
        supplied = (
            area.gather(area.generators.bus) @ generation
            + area.gather(area.dclines.to_bus) @ self._received
            - area.gather(area.dclines.from_bus) @ self._sent
        )
        balance = self.givens.p_load + (withdrawn - supplied) == 0
        return Model(
            problem=cp.Problem(cp.Minimize(sum(self._costs)), [balance, *self.constraints]),
            shared=self._shared,
            outputs={
                **label_elements(area),
                **self.givens.outputs(),
                "generator_p": generation,
                "dcline_p": self._sent,
                "dcline_p_to": -self._received,
                **outputs,
            },
            duals={"bus_price": balance},
        )
