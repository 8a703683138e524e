"""The data that a series may set: constants in a model for one solve, and else Parameters."""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp

from adjourn.grid.network import Area, Indices


@dataclass(frozen=True, slots=True)
class Gate:
    """Multiplies each element's entry by its status, so that one out of service adds nothing to a
    sum, and its rows drop out. What goes in must hold no Parameter."""

    status: Any = None
    """None if the elements are always in service."""

    def __call__(self, values: Any) -> Any:
        return values if self.status is None else cp.multiply(self.status, values)

    def __getitem__(self, which: Indices) -> "Gate":
        return self if self.status is None else Gate(self.status[which])


class Givens:
    """Parameters have the names under which `AreaInputs.numbers` gives their values."""

    def __init__(self, area: Area, *, varying: bool = False, switching: bool = False) -> None:
        """`switching` is for branches. Generators switch in any model that is `varying`."""
        self.varying, self.switching = varying, switching
        own = area.own_buses
        self.p_load, self.q_load = (
            self.parameter(name, area.own_count) if varying else cp.Constant(load)
            for name, load in (("p_load", own.p_load), ("q_load", own.q_load))
        )
        self.generators = self._gate("generator_on", varying * len(area.generators))
        self.branches = self._gate("branch_on", switching * len(area.branches))
        self.modelled = self._gate("branch_modelled", switching * len(area.branches))
        """The branches in service, and the leaders of those: see `soc`."""

    def _gate(self, name: str, size: int) -> Gate:
        return Gate(self.parameter(name, size) if size else None)

    @staticmethod
    def parameter(name: str, size: int) -> Any:
        return cp.Parameter(size, name=name)

    def outputs(self) -> dict[str, Any]:
        gates = {"generator_in_service": self.generators, "branch_in_service": self.branches}
        return {name: gate.status for name, gate in gates.items() if gate.status is not None}
