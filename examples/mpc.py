"""Three houses heat with heat pumps on one feeder, under model predictive control.

Each hour they plan the next eight together, apply the first, and measure again. A house keeps its
temperature and its comfort to itself; the feeder sees only the power that each plans to draw.

python mpc.py
"""

import cvxpy as cp
import numpy as np

import adjourn

HORIZON = 8
FEEDER_KW = 7.0
KELVIN_PER_KWH = 0.6
# The share of its lead over the outdoor temperature that each house loses in an hour.
LEAKS = {"villa": 0.08, "cottage": 0.06, "terrace": 0.04}


def weather(hours):
    return 2 - 4 * np.cos(2 * np.pi * (hours - 3) / 24)


def tariff(hours):
    return np.where((hours % 24 >= 6) & (hours % 24 < 10), 0.45, 0.2)


def next_temperature(name, indoor, outdoor, power):
    return indoor + LEAKS[name] * (outdoor - indoor) + KELVIN_PER_KWH * power


class Neighborhood:
    """The models are built once. What changes from hour to hour is a Parameter."""

    def __init__(self):
        self.outdoor = cp.Parameter(HORIZON, name="outdoor")
        self.price = cp.Parameter(HORIZON, name="price")
        self.measured = {name: cp.Parameter(name=f"{name} now") for name in LEAKS}
        self.agents = {name: self._house(name) for name in LEAKS} | {"feeder": self._feeder()}

    def _house(self, name):
        power, indoor = cp.Variable(HORIZON, name=name), cp.Variable(HORIZON + 1, name="indoor")
        constraints = [
            indoor[0] == self.measured[name],
            indoor[1:] == next_temperature(name, indoor[:-1], self.outdoor, power),
            power >= 0,
            power <= 4,
        ]
        discomfort = 0.1 * cp.sum_squares(indoor[1:] - 21)
        return adjourn.Agent(cp.Problem(cp.Minimize(discomfort), constraints), shared=[power])

    def _feeder(self):
        drawn = [cp.Variable(HORIZON, name=name) for name in LEAKS]
        problem = cp.Problem(cp.Minimize(self.price @ sum(drawn)), [sum(drawn) <= FEEDER_KW])
        return adjourn.Agent(problem, shared=drawn)

    def control(self, hours):
        """Yields each hour's result, while the Parameters still hold that hour's values."""
        indoor, noise = dict.fromkeys(LEAKS, 18.0), np.random.default_rng(0)
        with adjourn.prepare(self.agents) as run:
            for hour in range(hours):
                ahead = hour + np.arange(HORIZON)
                self.outdoor.value, self.price.value = weather(ahead), tariff(ahead)
                for name, parameter in self.measured.items():
                    parameter.value = indoor[name]
                result = run.solve()
                if result.status != "converged":
                    raise SystemExit(f"hour {hour}: {result.reason}")
                yield result
                outdoor = weather(hour) + noise.normal(0, 1)
                for name in LEAKS:
                    power = result.values[name][name][0]
                    indoor[name] = next_temperature(name, indoor[name], outdoor, power)


if __name__ == "__main__":
    print("hour  rounds  feeder kW  indoor temperatures")
    for hour, result in enumerate(Neighborhood().control(12)):
        drawn = sum(result.values["feeder"][name][0] for name in LEAKS)
        indoor = "  ".join(f"{result.values[name]['indoor'][0]:.1f}" for name in LEAKS)
        print(f"{hour:4}  {result.stop_round:6}  {drawn:9.2f}  {indoor}")
