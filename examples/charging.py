"""Electric cars on one feeder plan a night's charging, and no agent sees all the schedules."""

import cvxpy as cp
import numpy as np

import adjourn

HOURS = 12
TARIFF = np.array([0.30, 0.28, 0.22, 0.16, 0.12, 0.10, 0.09, 0.10, 0.12, 0.16, 0.22, 0.28])  # $/kWh
WEAR = 0.004  # $/kW^2 for an hour


def car(seed):
    random = np.random.default_rng(seed)
    arrives, leaves = random.integers(0, 4), random.integers(9, HOURS + 1)
    charger_kw = random.choice([3.7, 7.4, 11.0])
    need_kwh = random.uniform(0.3, 0.6) * charger_kw * (leaves - arrives)
    plugged_in = (arrives <= np.arange(HOURS)) & (np.arange(HOURS) < leaves)

    power = cp.Variable(HOURS, nonneg=True, name="power")
    problem = cp.Problem(
        cp.Minimize(TARIFF @ power + WEAR * cp.sum_squares(power)),
        [power <= charger_kw * plugged_in, cp.sum(power) >= need_kwh],
    )
    return adjourn.Agent(problem, adds={"feeder": power})


def agents(count=8):
    return {f"car{number}": car(number) for number in range(1, count + 1)}


if __name__ == "__main__":
    result = adjourn.solve(agents(), limits={"feeder": (None, 28.0)}, compare=True)
    print(f"{result.status} in round {result.solution_round}: ${result.objective:.2f}")
    print("kW on the feeder:     ", result.sums["feeder"].total.round(1))
    print("its congestion, $/kWh:", result.sums["feeder"].price.round(3))
