"""When an agent begins an interval, changes its stand-ins, or leaves it. Each rule is one method.

Safety rests on two of them alone. An agent that has reported being satisfied joins no other attempt
at that interval (`_may_switch`), and any two attempts have agents in common (`Terms.allows`).
The rest keep the series moving.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from adjourn.errors import some
from adjourn.series.labels import same_time
from adjourn.series.rows import Row
from adjourn.standing.attempt import Attempt
from adjourn.standing.consent import Call
from adjourn.standing.deputy import Deputyship
from adjourn.standing.positions import Exit, Position, Positions, State
from adjourn.standing.terms import Terms
from adjourn.status import Status

# The causes that end an interval for everybody, and so are passed on as they are.
_COMMON_CAUSES = (
    *(Status.INFEASIBLE, Status.UNBOUNDED, Status.SOLVER_FAILED, Status.ROUND_LIMIT),
    *(Status.REFUSED, Status.DEADLINE_MISSED, Status.NEIGHBOR_LOST),
)


@dataclass(frozen=True, slots=True)
class Situation:
    """An agent that has the row of its open interval."""

    terms: Terms
    attempt: Attempt
    row: Row
    positions: Positions
    deputyship: Deputyship
    open_seconds: float
    """Since it has had the row."""
    idle_seconds: float
    """Since its last round."""
    failed_with_stand_ins: bool
    """The interval before had some, and did not converge here."""

    @property
    def sits_out(self) -> bool:
        return self.terms.agent in self.attempt.calls or self.terms.rests_in(self.row.number)

    @property
    def _has_waited(self) -> bool:
        return self.open_seconds > self.terms.patience_seconds

    def partners(self) -> list[str]:
        """The peers that host a neighbor of one of this agent's seats."""
        attempt, me = self.attempt, self.terms.agent
        seats = list(self.terms.spec.shares)
        for agent in attempt.calls:
            if attempt.host_of(agent) == me and (ready := self.deputyship.understudy(agent)):
                seats += ready.shares
        return [peer for peer in dict.fromkeys(map(attempt.host_of, seats)) if peer != me]

    def awaited(self) -> list[str]:
        attempt = self.attempt
        if self.sits_out:
            return []
        if attempt.nodes:
            hosts = dict.fromkeys(map(attempt.host_of, attempt.awaited()))
            return [peer for peer in hosts if peer != self.terms.agent]
        return [peer for peer in self.partners() if not self._has_arrived(peer)]

    def _has_arrived(self, peer: str) -> bool:
        there = self.positions.of(peer)
        return bool(there and (there.interval, there.state) == (self.row.number, State.WORKING))

    # Beginning

    def may_begin(self) -> bool:
        """With its partners, so that no agent runs ahead through rows that fail at once."""
        return not (self.attempt.nodes or self.sits_out or self.awaited())

    def objection(self) -> str:
        """Why this row must not be solved."""
        for peer, there in self.positions.known(self.partners()).items():
            labels = (self.row.label, there.label)
            if there.interval == self.row.number and all(labels) and not same_time(*labels):
                return (
                    f"the series do not line up: row {self.row.number} is {labels[0]!r} at agent"
                    f" {self.terms.agent} and {labels[1]!r} at agent {peer}"
                )
        return self.row.fault and f"agent {self.terms.agent}: {self.row.fault}"

    # Stand-ins

    def new_calls(self) -> Mapping[str, Call] | None:
        """The stand-ins to begin again with. Within an interval they only grow, so agents meet."""
        calls, me = self.attempt.calls, self.terms.agent
        if me in calls:
            return None
        for there in self.positions.known(self.terms.peers).values():
            if there.interval == self.row.number and there.calls.keys() - calls.keys():
                if me in there.calls:
                    # It runs no node in such an attempt, so it commits itself to nothing.
                    return there.calls
                if self._may_switch(united := {**there.calls, **calls}):
                    return united
        for agent in self._missing_principals():
            if (ready := self.deputyship.understudy(agent)) and self._may_switch({*calls, agent}):
                assert self.terms.keys is not None
                return {
                    **calls,
                    agent: Call.signed(self.terms.keys, ready.consent, self.row.number),
                }
        return None

    def _may_switch(self, absent: Collection[str]) -> bool:
        return not self.attempt.committed and self.terms.allows(absent)

    def _missing_principals(self) -> list[str]:
        return [agent for agent in self.deputyship.principals if self._holds_up(agent)]

    def _holds_up(self, agent: str) -> bool:
        """Its last message may have reached its deputy, and not a neighbor for which that waits."""
        if not self._is_missing(agent) or self.sits_out:
            return False
        stalled = self.idle_seconds > self.terms.patience_seconds
        return agent in self.awaited() or (stalled and self._is_lost_principal(agent))

    def _is_lost_principal(self, agent: str) -> bool:
        ours = agent in self.deputyship.principals and agent not in self.attempt.calls
        return ours and agent in self.positions.silent

    def _is_missing(self, agent: str) -> bool:
        if self._has_withdrawn(agent):
            return True
        silent, waited = agent in self.positions.silent, self._has_waited
        if self.terms.deadline_seconds:
            # An agent whose data are late is as good as gone.
            return silent or (self._is_late(agent) and not self.attempt.nodes)
        # While too many are gone, a sweep would otherwise lose all its rows in a moment.
        return silent and (waited or not self.failed_with_stand_ins)

    def _is_late(self, agent: str) -> bool:
        """One that is still at work on the row before has longer: it may be two solves behind."""
        there = self.positions.of(agent)
        closing = there and (there.interval + 1, there.state) == (self.row.number, State.WORKING)
        return self.open_seconds > self.terms.patience_seconds * (2 if closing else 1)

    def _has_withdrawn(self, agent: str) -> bool:
        there = self.positions.of(agent)
        if there and there.state is State.RESTING:
            return there.interval == self.row.number
        return bool(there and there.state is State.DONE and there.interval <= self.row.number)

    # Leaving

    def deadline(self) -> Exit | None:
        limit = self.terms.deadline_seconds
        if limit is None or self.open_seconds < limit:
            return None
        if self.sits_out:
            return self._sat_out()
        reason = f"not agreed within {limit:g} s at agent {self.terms.agent}"
        own = self.attempt.nodes.get(self.terms.agent)
        reason += f", which was in round {own.round}" if own else ", which could not begin"
        if gone := [peer for peer in self.awaited() if not own or peer in self.positions.silent]:
            reason += f" without agent {some(gone)}"
        return Exit(Status.DEADLINE_MISSED, reason)

    def reason_to_leave(self) -> Exit | None:
        """For an agent that can do nothing more, and has no stand-ins to add."""
        if self.sits_out:
            return self._sat_out() if self._any_has_moved_on() or self._nobody_will_lead() else None
        if self.attempt.spoiled:
            return Exit(Status.REFUSED, self.attempt.spoiled)
        for node in self.attempt.nodes.values():
            if node.fault:
                return Exit(Status.REFUSED, node.fault)
        for peer, there in self.positions.known(self.partners()).items():
            if ending := self._left_behind(peer, there):
                return ending
        # Behind a cut vertex that is gone, the only word comes from a peer that is no partner.
        for there in self.positions.known(self.terms.peers).values():
            if ending := self._parted(there):
                return ending
        for peer in filter(self._holds_up, self.partners()):
            if ending := self._not_replaced(peer):
                return ending
        return None

    def _any_has_moved_on(self) -> bool:
        others = self.positions.known(self.terms.peers).values()
        return any(there.interval > self.row.number for there in others)

    def _nobody_will_lead(self) -> bool:
        """An agent that sits out follows the first to move on, unless its deputy is out too."""
        deputy, known = self.deputyship.deputy or "", self.positions.known(self.terms.peers)
        out = {
            peer
            for peer, there in known.items()
            if (there.interval == self.row.number and peer in there.calls)
            or self._has_withdrawn(peer)
        }
        abandoned = self.terms.agent in self.attempt.calls and deputy in self.positions.silent
        return deputy in out or (abandoned and out == known.keys())

    def _sat_out(self) -> Exit:
        call = self.attempt.calls.get(self.terms.agent)
        how = f"agent {call.consent.deputy} stood in for it" if call else "nobody stood in for it"
        return Exit(Status.ABSENT, f"agent {self.terms.agent} was absent, and {how}")

    def _left_behind(self, peer: str, there: Position) -> Exit | None:
        """A partner is in a later interval, and has not left what it takes to finish this one."""
        ahead, left = there.interval - self.row.number, there.exit
        if ahead < 1:
            return None
        if ahead == 1 and left and not left.early and self.attempt.nodes:
            # It may only be the quicker, unless it has had to call a stand-in and we are stuck.
            stuck = there.calls and self.idle_seconds > self.terms.patience_seconds
            if not (stuck or peer in self.awaited()):
                return None
        if ahead == 1 and left and left.status in _COMMON_CAUSES:
            return Exit(left.status, left.reason)
        status = Status.NEIGHBOR_LOST if self.attempt.nodes else Status.ABSENT
        return Exit(status, f"agent {peer} went on without agent {self.terms.agent}")

    def _parted(self, there: Position) -> Exit | None:
        """A peer has begun again with stand-ins that this agent may not take."""
        if there.interval != self.row.number:
            return None
        if not (others := sorted(there.calls.keys() - self.attempt.calls.keys())):
            return None
        if self.attempt.committed:
            return Exit(Status.NEIGHBOR_LOST, f"agent {some(others)} vanished during the interval")
        absent = some(sorted({*others, *self.attempt.calls}))
        return Exit(Status.NEIGHBOR_LOST, f"agents {absent} cannot all have stand-ins at once")

    def _not_replaced(self, agent: str) -> Exit | None:
        """A missing partner can have no stand-in in this interval, and the next may do better."""
        if not (deputy := self.terms.deputies.get(agent)):
            return None
        vanished = Exit(Status.NEIGHBOR_LOST, f"agent {agent} vanished during the interval")
        if deputy == self.terms.agent:
            replaceable = self.deputyship.understudy(agent) is not None
            if replaceable and self.attempt.committed:
                return vanished
            why = "too many others are" if replaceable else "it has left no stand-in"
        else:
            # A stand-in's host may have a deputy that is no peer, so any peer's word counts.
            if agent in self.positions.silent and self._any_has_moved_on():
                return vanished
            there = self.positions.of(deputy)
            gone = self._has_waited and deputy in self.positions.silent
            if not (gone or deputy in self.attempt.calls or self._has_withdrawn(deputy)):
                return None
            replaceable, why = there is not None, f"so is its deputy, agent {deputy}"
        # A silent agent may return, and is worth waiting for if a deadline bounds the wait.
        if self._has_withdrawn(agent) or (replaceable and not self.terms.deadline_seconds):
            return Exit(Status.NEIGHBOR_LOST, f"agent {agent} is absent, and {why}")
        return None
