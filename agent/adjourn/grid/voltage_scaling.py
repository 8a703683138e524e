"""Penalties and tolerances of what ties share under `soc` and `ac`, from those under `dc`."""

import math
from dataclasses import replace

from adjourn.grid.scaling import Scaling
from adjourn.problems.base import SharedVariable


class VoltageScaling:
    """Reactive flow is to voltage as active flow is to angle."""

    def __init__(self, scaling: Scaling) -> None:
        self._scaling = scaling
        self.textbook = scaling.textbook

    # The power at either end is the flow plus or minus half of the loss. These two shares of the
    # tolerance keep it within the whole.
    def flow(self, name: str, branch: int) -> SharedVariable:
        flow = self._scaling.flow(name, branch)
        return replace(flow, tolerance=0.75 * flow.tolerance)

    def loss(self, name: str, branch: int) -> SharedVariable:
        flow = self._scaling.flow(name, branch)
        return replace(flow, kind="loss", tolerance=0.5 * flow.tolerance)

    def reactive(self, name: str, branch: int) -> SharedVariable:
        return self._unless_untested(replace(self._scaling.flow(name, branch), kind="reactive"))

    def mid_voltage(self, name: str, branch: int) -> SharedVariable:
        return self._squared_voltage(self._scaling.mid_angle(name, branch))

    def end_voltage(self, name: str) -> SharedVariable:
        return self._squared_voltage(self._scaling.end_angle(name))

    def _squared_voltage(self, angle: SharedVariable) -> SharedVariable:
        """Near 1 p.u., the square of a voltage moves twice as far as the voltage."""
        voltage = replace(
            angle,
            kind="voltage",
            start=1.0,
            penalty=angle.penalty if self.textbook else angle.penalty / 4,
            tolerance=angle.tolerance * 2,
            price_tolerance=angle.price_tolerance / 2,
        )
        return self._unless_untested(voltage)

    @staticmethod
    def _unless_untested(variable: SharedVariable) -> SharedVariable:
        """The criterion that tests no price is the one on angles alone."""
        if math.isinf(variable.price_tolerance):
            return replace(variable, tolerance=math.inf)
        return variable
