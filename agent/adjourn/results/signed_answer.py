"""Whether the figures that a result shows are those that its agents signed."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from adjourn.audit.account import Account, cost_digest
from adjourn.audit.evidence import Evidence, ShownOffer
from adjourn.errors import some
from adjourn.problems.base import Vector
from adjourn.results.audit import Review
from adjourn.results.interval_run import IntervalRun
from adjourn.results.run_result import RunResult
from adjourn.results.signed_flows import READOUT_SHARE, flow_faults


class SignedAnswer:
    def __init__(self, result: RunResult, review: Review, tolerance: float, base_mva: float | None):
        """`tolerance` and `base_mva` are those of the plan that is trusted."""
        self._result, self._review, self._accounts = result, review, review.accounts
        self._tolerance, self._base_mva = tolerance, base_mva
        self._evidence = result.evidence or Evidence()
        self._stand_ins = result.stand_ins if isinstance(result, IntervalRun) else []
        self.offers = {
            (agent, neighbor): offer
            for agent, account in review.accounts.items()
            for neighbor, offer in review.dossiers[agent].offers[account.digest].items()
        }
        """Those of the certified round, by sender and receiver."""
        self._own = [agent for agent in result.agents if agent in self._accounts]
        self._knows_base = bool(base_mva or any("circuit" in row for row in self._lines))

    @property
    def _lines(self) -> Sequence[Mapping[str, object]]:
        return [*self._result.branches, *self._result.dclines]

    def faults(self) -> Iterator[str]:
        true = {id(it) for it in self._review.evidence({}).offers}
        for offer in (each for each in self._evidence.offers if id(each) not in true):
            yield f"the offer of agent {offer.agent} to agent {offer.to} is not what it signed"
        for agent, account in self._accounts.items():
            # Written so that NaN fails too.
            if not account.message.mismatch <= self._tolerance:
                yield f"agent {agent} has signed that its offers and its neighbors' do not agree"
        for agent in self._own:
            yield from self._link_faults(agent, self._accounts[agent])
        yield from self._cost_faults()
        try:
            if not self._result.model:
                for agent in self._own:
                    yield from self._value_faults(agent)
            elif self._knows_base:
                present = [agent for agent in self._own if agent not in self._stand_ins]
                offers = [it for ends, it in self.offers.items() if set(ends) & set(present)]
                yield from flow_faults(self._result, offers, self._base_mva, self._tolerance)
        except (LookupError, TypeError, ValueError) as error:
            yield f"the result's tables are damaged ({type(error).__name__}: {error})"

    def _link_faults(self, agent: str, account: Account) -> Iterator[str]:
        for neighbor in account.places:
            ours, theirs = self.offers.get((agent, neighbor)), self.offers.get((neighbor, agent))
            if not ours or (not theirs and neighbor in self._accounts):
                yield f"a signed offer between agents {agent} and {neighbor} is missing"
            elif theirs and (ours.heard, theirs.heard) != (_hex(theirs), _hex(ours)):
                yield f"agents {agent} and {neighbor} have not signed the same two offers"

    def _cost_faults(self) -> Iterator[str]:
        result, costs = self._result, []
        for agent in self._own:
            cost, found = result.agents[agent].cost, b""
            with suppress(ValueError):
                salt = bytes.fromhex(self._evidence.cost_salts.get(agent, ""))
                found = b"" if cost is None else cost_digest(salt, cost)
            if found != self._accounts[agent].message.cost:
                yield f"the cost shown of agent {agent} is not what it signed"
            costs.append(cost or 0.0)
        if self._covers_objective:
            total, rounding = math.fsum(costs), 1e-12 * math.fsum(map(abs, costs))
            signed = -total if result.maximize else total
            if result.objective is None or not abs(result.objective - signed) <= rounding:
                yield f"the objective is {result.objective}, but the signed costs give {signed}"

    @property
    def _covers_objective(self) -> bool:
        return len(self._own) == len(self._result.agents) and not self._stand_ins

    def _value_faults(self, agent: str) -> Iterator[str]:
        offers = [offer for (sender, _), offer in self.offers.items() if sender == agent]
        values, prices = (
            part.get(agent, {}) for part in (self._result.values, self._result.prices)
        )
        for name in sorted({name for offer in offers for name in offer.values}):
            sharing = [offer for offer in offers if name in offer.values]
            by_link = np.array([offer.prices[name] for offer in sharing])
            value = np.array(sharing[0].values[name])
            if name in values and not self._is_near(values[name], value, value):
                yield f"the value shown of {name!r} at agent {agent} is not what it signed"
            if name in prices and not self._is_near(prices[name], by_link.sum(axis=0), by_link):
                yield f"the price shown of {name!r} at agent {agent} is not what it signed"

    def _is_near(self, shown: object, signed: Vector, size: Vector) -> bool:
        numbers = np.ravel(np.array(shown, dtype=float))
        allowed = READOUT_SHARE * self._tolerance * np.abs(size).max(initial=0.0)
        return numbers.shape == signed.shape and bool((np.abs(numbers - signed) <= allowed).all())

    def unsigned(self) -> list[str]:
        """The kinds of figures that could be changed unseen."""
        if not self._own:
            return ["all values, prices and costs: the certificate proves the stop alone"]
        found = []
        if silent := [agent for agent in self._result.agents if agent not in self._accounts]:
            found.append(f"all figures of agent {some(silent)}")
        if not self._covers_objective:
            found.append("the objective")
        if not self._result.model:
            found.append("variables that are not shared, and duals")
            found += ["the parts, totals and prices of sums"] * bool(self._result.sums)
        else:
            found += ["the ties' flows in MW"] * (not self._knows_base)
            found += ["generators", "buses, with their angles and prices", "lines within an area"]
            found.append("the ties' ratings, losses and reactive power")
        return [*found, "estimates, comparisons, traces and times"]


def _hex(offer: ShownOffer) -> str:
    return offer.digest().hex()
