"""Stand-ins in safe keeping: the one that this agent has left, and those left with it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from adjourn.errors import InputError, PeerError
from adjourn.node.create import check_shares
from adjourn.problems.base import LocalProblem
from adjourn.standing.consent import consent_message, give_consent, read_consent
from adjourn.standing.result import Consent
from adjourn.standing.terms import Terms
from adjourn.v1.series_pb2 import Sharing, StandIn


@dataclass(frozen=True, slots=True)
class Understudy:
    """A stand-in that is ready to run."""

    consent: Consent
    problem: LocalProblem
    shares: Mapping[str, tuple[str, ...]]


class Deputyship:
    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self.deputy = terms.deputies.get(terms.agent)
        self.principals = [a for a, deputy in terms.deputies.items() if deputy == terms.agent]
        self.left: StandIn | None = None
        """This agent's own newest stand-in."""
        self._held: dict[str, StandIn] = {}
        self._ready: dict[str, Understudy] = {}

    def leave(self, problem: bytes, interval: int) -> None:
        terms = self._terms
        assert terms.keys is not None
        assert self.deputy is not None
        self.left = StandIn(
            consent=consent_message(give_consent(terms.keys, terms.agent, self.deputy, interval)),
            problem=problem,
            links=[Sharing(neighbor=n, names=names) for n, names in terms.spec.shares.items()],
        )

    def keep(self, peer: str, stand_in: StandIn, in_use: Collection[str]) -> bool:
        """Whether it is new. Raises PeerError."""
        consent = read_consent(stand_in.consent, self._terms)
        if (consent.agent, consent.deputy) != (peer, self._terms.agent):
            raise PeerError(f"agent {peer} handed over a stand-in that is not its own, or not ours")
        # One that is in use stays, since the journal's rounds are of it.
        if peer in in_use or stand_in == self._held.get(peer):
            return False
        self._held[peer] = StandIn.FromString(stand_in.SerializeToString())
        self._ready.pop(peer, None)
        return True

    def understudy(self, agent: str) -> Understudy | None:
        """None if it has left no stand-in that can be run."""
        if agent in self._held and agent not in self._ready:
            try:
                self._ready[agent] = self._prepare(self._held[agent])
            except InputError:
                del self._held[agent]
        return self._ready.get(agent)

    def _prepare(self, stand_in: StandIn) -> Understudy:
        terms, consent = self._terms, read_consent(stand_in.consent, self._terms)
        shares = {link.neighbor: tuple(link.names) for link in stand_in.links}
        within_reach = {terms.agent, *terms.peers} - {consent.agent}
        if terms.agent not in shares or not within_reach.issuperset(shares):
            raise InputError("its neighbors are not those that the plan links its deputy to")
        problem = terms.stand_ins.load(stand_in.problem)
        check_shares(consent.agent, shares, problem)
        return Understudy(consent, problem, shares)

    def snapshot(self) -> dict[str, Any]:
        held = {agent: each.SerializeToString() for agent, each in self._held.items()}
        return {"left": self.left and self.left.SerializeToString(), "held": held}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self.left = snapshot["left"] and StandIn.FromString(snapshot["left"])
        self._held = {agent: StandIn.FromString(each) for agent, each in snapshot["held"].items()}
