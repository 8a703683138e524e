"""Each sum's total and price, read off the agents' parts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from adjourn.problems.sums import PRICE_SIGNS, side_name, subtotal_name

_Tables = Mapping[str, dict[str, dict[str, Any]]]


def add_up(adders: Mapping[str, Sequence[str]], tables: _Tables) -> dict[str, dict[str, Any]]:
    """Also puts each agent's marginal cost of its part in place of its prices of subtotals.

    The total is that of the parts themselves, and None unless all of them are at hand.
    """
    values, duals, prices = (tables[part] for part in ("values", "duals", "prices"))
    sums = {}
    for name, agents in adders.items():
        if not (present := [agent for agent in agents if agent in values]):
            continue
        for agent in present:
            own = prices[agent].get(subtotal_name(name, agent))
            if agent == agents[0]:
                sides = (
                    (sign, duals[agent].get(side_name(name, side), 0.0))
                    for side, sign in PRICE_SIGNS.items()
                )
                own = np.subtract(0.0, sum(sign * np.array(dual) for sign, dual in sides)).tolist()
            passed = {subtotal_name(name, each) for each in agents}
            prices[agent] = {n: it for n, it in prices[agent].items() if n not in passed}
            prices[agent][name] = own
        total = np.sum([values[agent][name] for agent in present], axis=0)
        sums[name] = {
            "total": total.tolist() if present == list(agents) else None,
            "price": np.subtract(0.0, prices[present[0]][name]).tolist(),
        }
    return sums
