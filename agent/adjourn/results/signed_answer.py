"""Whether the figures that a result shows are those that its agents signed."""

import math
from collections.abc import Collection, Iterator
from contextlib import suppress

import numpy as np

from adjourn.audit.account import Account, cost_digest
from adjourn.audit.evidence import Evidence, ShownOffer
from adjourn.errors import some
from adjourn.planning.manifest import RunDescription
from adjourn.problems.base import Vector
from adjourn.problems.sums import subtotal_name
from adjourn.results.audit import Review
from adjourn.results.run_result import RunResult
from adjourn.results.signed_flows import SignedFlows

_ROUNDING = 1e-15


class SignedAnswer:
    def __init__(
        self, result: RunResult, review: Review, trusted: RunDescription, stand_ins: Collection[str]
    ) -> None:
        self._result, self._review, self._accounts = result, review, review.accounts
        self._trusted, self._stand_ins = trusted, stand_ins
        self._evidence = result.evidence or Evidence()
        self.offers = {
            (agent, neighbor): offer
            for agent, account in review.accounts.items()
            for neighbor, offer in review.dossiers[agent].offers[account.digest].items()
        }
        """Those of the certified round, by sender and receiver."""
        self._own = [agent for agent in result.agents if agent in self._accounts]
        self._silent = [agent for agent in result.agents if agent not in self._accounts]
        lines = (*result.branches, *result.dclines)
        self._knows_base = bool(trusted.base_mva or any("circuit" in row for row in lines))
        present = {agent for agent in self._own if agent not in stand_ins}
        offers = [it for ends, it in self.offers.items() if present.intersection(ends)]
        self._flows = SignedFlows(offers if self._knows_base else (), trusted)

    def faults(self) -> Iterator[str]:
        true = {id(it) for it in self._review.evidence({}).offers}
        for offer in (each for each in self._evidence.offers if id(each) not in true):
            yield f"the offer of agent {offer.agent} to agent {offer.to} is not what it signed"
        for agent, account in self._accounts.items():
            # Written so that NaN fails too.
            if not account.message.mismatch <= self._trusted.tolerance:
                yield f"agent {agent} has signed that its offers and its neighbors' do not agree"
        for agent in self._own:
            yield from self._link_faults(agent, self._accounts[agent])
        yield from self._flows.disagreements()
        yield from self.misstatements()

    def misstatements(self) -> Iterator[str]:
        """Figures that are shown otherwise than they were signed, or that nobody can have given."""
        result = self._result
        yield from self._cost_faults()
        for agent in sorted({*result.values, *result.prices} - set(result.agents)):
            yield f"values are shown of agent {agent}, which has no result here"
        try:
            for agent in self._own if result.values or not self._trusted.model else ():
                yield from self._value_faults(agent)
            if self._knows_base and self._own:
                yield from self._flows.misstatements(result, self._silent)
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
            signed = -total if self._trusted.maximize else total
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
        adders = self._trusted.adders.items()
        subtotals = {subtotal_name(name, each) for name, agents in adders for each in agents}
        for name in sorted({name for offer in offers for name in offer.values} - subtotals):
            sharing = [offer for offer in offers if name in offer.values]
            if not _adds_up(values.get(name), np.array([sharing[0].values[name]])):
                yield f"the value shown of {name!r} at agent {agent} is not what it signed"
            if not _adds_up(prices.get(name), np.array([offer.prices[name] for offer in sharing])):
                yield f"the price shown of {name!r} at agent {agent} is not what it signed"

    def unsigned(self) -> list[str]:
        """The kinds of figures that could be changed unseen."""
        if not self._own:
            return ["all values, prices and costs: the certificate proves the stop alone"]
        found = []
        if self._silent:
            found.append(f"all figures of agent {some(self._silent)}")
        if others := self._result.others:
            found.append(f"all of agent {some(others)}, whose cost the objective leaves out")
            found += ["`parts`, until `collect` pools them"] * bool(self._result.parts)
        if not self._covers_objective:
            found.append("the objective")
        if not self._trusted.model:
            found.append("variables that are not shared, and duals")
            found += ["the parts, totals and prices of sums"] * bool(self._trusted.adders)
        else:
            found += ["the ties' flows in MW"] * (not self._knows_base)
            found += ["generators", "buses, with their angles and prices", "lines within an area"]
            found += ["which end of a tie is its from end"] * bool(self._trusted.base_mva)
            found.append("the ties' ratings, reactive power and losses, half at each end")
        found.append("each agent's status, and rounds other than the certified one")
        return [*found, "estimates, comparisons, traces and times"]


def _adds_up(shown: object, terms: Vector) -> bool:
    """Entry by entry, but for the order of adding."""
    numbers, signed = np.ravel(np.array(shown, dtype=float)), terms.sum(axis=0)
    rounding = _ROUNDING * (len(terms) - 1) * np.abs(terms).sum(axis=0)
    return numbers.shape == signed.shape and bool((np.abs(numbers - signed) <= rounding).all())


def _hex(offer: ShownOffer) -> str:
    return offer.digest().hex()
