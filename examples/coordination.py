"""A factory, a warehouse and two shops plan twelve weeks of two products for the best joint profit.

Each keeps its costs, capacities and demand, and shares only the deliveries that it takes part in.

python coordination.py              all four in this process
adjourn solve coordination.toml     one daemon for each
"""

import cvxpy as cp
import numpy as np

import adjourn

PRODUCTS, WEEKS = 2, 12


def weekly(name):
    return cp.Variable((PRODUCTS, WEEKS), nonneg=True, name=name)


def factory(hours):
    made = weekly("to warehouse")
    worked = np.array([1.0, 2.0]) @ made
    changeovers = cp.sum_squares(cp.diff(made, axis=1))
    cost = cp.sum(np.array([4.0, 7.0]) @ made) + 0.05 * changeovers
    return adjourn.Agent(cp.Problem(cp.Maximize(-cost), [worked <= hours]), shared=[made])


def warehouse(shops, room):
    received, stock = weekly("to warehouse"), weekly("stock")
    sent = [weekly(f"to {shop}") for shop in shops]
    constraints = [stock == cp.cumsum(received - sum(sent), axis=1), cp.sum(stock, axis=0) <= room]
    problem = cp.Problem(cp.Maximize(-0.3 * cp.sum(stock)), constraints)
    return adjourn.Agent(problem, shared=[received, *sent])


def shop(name, peak_week, truckload):
    """The price that clears a week's deliveries falls with their amount."""
    sold = weekly(f"to {name}")
    season = 1 + 0.8 * np.exp(-(((np.arange(WEEKS) - peak_week) / 2) ** 2))
    revenue = cp.sum(cp.multiply(np.outer([12.0, 20.0], season), sold)) - 0.1 * cp.sum_squares(sold)
    problem = cp.Problem(cp.Maximize(revenue), [cp.sum(sold, axis=0) <= truckload])
    return adjourn.Agent(problem, shared=[sold])


def agents():
    return {
        "factory": factory(hours=200),
        "warehouse": warehouse(shops=["town", "coast"], room=150),
        "town": shop("town", peak_week=9, truckload=110),
        "coast": shop("coast", peak_week=5, truckload=130),
    }


if __name__ == "__main__":
    result = adjourn.solve(agents(), compare=True)
    print(f"{result.status} in round {result.solution_round}")
    print(f"profit {result.objective:.0f}, for one planner {result.central_objective:.0f}")
    print("stock by week", np.round(np.sum(result.values["warehouse"]["stock"], axis=0)) + 0.0)
    print("worth of a factory hour", np.round(result.duals["factory"]["0"], 2))
