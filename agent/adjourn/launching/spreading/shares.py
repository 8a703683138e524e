"""How many processes the work is worth, and who goes where. Loads are seconds a round."""

import math
from collections.abc import Collection, Mapping

# With less, too much of a round would go into passing messages.
_LEAST_SHARE = 0.01


def processes_worth(loads: Mapping[str, float], movable: Collection[str]) -> int:
    """A round takes as long as its heaviest agent, or as all those that must stay together."""
    staying = sum(load for agent, load in loads.items() if agent not in movable)
    longest = max(staying, *loads.values(), _LEAST_SHARE)
    # A further process must have a quarter of a share to do.
    return max(math.floor(sum(loads.values()) / longest + 0.75), 1)


def divide(loads: Mapping[str, float], movable: Collection[str], count: int) -> list[list[str]]:
    """Heaviest first, each to the lightest share so far. The first share is the caller's."""
    shares = [[agent for agent in loads if agent not in movable], *([] for _ in range(count - 1))]
    totals = [sum(loads[agent] for agent in share) for share in shares]
    for agent in sorted(movable, key=lambda it: -loads[it]):
        lightest = totals.index(min(totals))
        shares[lightest].append(agent)
        totals[lightest] += loads[agent]
    return shares
