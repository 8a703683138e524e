"""Runs in memory whose offers are overheard, and sums over them that owe nothing to the audit."""

import itertools
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adjourn.audit.convexity import samples_before
from adjourn.audit.slack import ACCURACY
from adjourn.jobs.job import Job
from adjourn.planning.layout import lay_out
from adjourn.planning.options import Options
from adjourn.results.combining import combine
from adjourn.results.run_result import RunResult
from adjourn.simulation.network import Conditions, MemoryNetwork
from adjourn.v1.admm_pb2 import Offer
from adjourn.v1.peer_pb2 import Frame

Array = NDArray[np.float64]


class _Tapped(MemoryNetwork):
    offers: dict[tuple[str, int], dict[str, Offer]]

    def _send(self, sender: str, receiver: str, frame: Frame) -> None:
        if frame.round.number:
            self.offers[sender, frame.round.number][receiver] = frame.round.offer
        super()._send(sender, receiver, frame)


@dataclass(frozen=True)
class Overheard:
    result: RunResult
    offers: Mapping[tuple[str, int], Mapping[str, Offer]]
    """By sender and round, and then by receiver."""
    carried: Mapping[str, Mapping[str, Any]]

    def pair(self, agent: str, round_: int) -> Array:
        """Its values above its prices, over all its links."""
        offers = [offer for _, offer in sorted(self.offers[agent, round_].items())]
        return np.hstack([[offer.values[:], offer.prices[:]] for offer in offers])

    def named(self) -> set[str]:
        """All whom the run or any agent accuses of false offers."""
        said = (it for agent in self.result.agents.values() for it in agent.suspects)
        return {suspect.agent for suspect in (*self.result.suspects, *said)}

    def fails_consecutive_test(self, agent: str) -> bool:
        """(p - p').(x - x') < 0 in some two rounds in a row, beyond the audit's accuracy."""
        told = [offer.scale[:] for _, offer in sorted(self.offers[agent, 1].items())]
        spread = np.nan_to_num(np.hstack([np.reshape(each, (3, -1)) for each in told])[1])
        rounds = itertools.takewhile(lambda at: (agent, at) in self.offers, itertools.count(1))
        for (x, p), (y, q) in itertools.pairwise(self.pair(agent, at) for at in rounds):
            if (p - q) @ (x - y) < -ACCURACY * (abs(p) + abs(q)) @ (abs(x - y) + spread):
                return True
        return False

    def share_of_tolerance(self, agent: str) -> float:
        """The most that any two of its audited rounds use of what they are allowed."""
        stored = self.result.evidence.accounts.get(agent, []) if self.result.evidence else []
        worst = 0.0
        for account in (it for each in stored if (it := each.read()) and it.audited and it.places):
            x, p = self.pair(agent, account.round)
            for earlier, slack in zip(
                samples_before(account.round), account.totals[2], strict=True
            ):
                y, q = self.pair(agent, earlier)
                if (product := (p - q) @ (x - y)) < 0:
                    worst = max(worst, float(-product / (2 * slack)))
        return worst


def overhear(
    job: Job,
    options: Options,
    conditions: Conditions | None = None,
    carried: Mapping[str, Mapping[str, Any]] | None = None,
    unaudited: str = "",
) -> Overheard:
    layout = lay_out(job, options)
    specs = {
        a: replace(it, audit=False) if a == unaudited else it for a, it in layout.specs.items()
    }
    problems: Any = job.problems
    network = _Tapped(specs, problems, conditions, carried)
    network.offers = defaultdict(dict)
    result = combine(layout.manifest, network.run())
    left = {agent: node.carry() for agent, node in network.nodes.items()}
    return Overheard(result, network.offers, left)
