"""Deciding whether the run is suspended, and why.

A suspension is not an event that is stored or flooded, but a reading of the links as they are
now, so it ends with its cause. A neighbor's word counts only while this agent waits for that
neighbor's round. Whoever is waited for is a round behind, so no word can come back to its source,
and a liar can claim a suspension only while it does hold up the run.
"""

from collections.abc import Iterator, Mapping

from adjourn.daemon.config import AgentConfig
from adjourn.daemon.link import Link
from adjourn.daemon.suspension import Suspension
from adjourn.node.participant import Participant
from adjourn.status import Status

# Long enough for the news that a refusal has been put right to overtake the news of it.
_HEARSAY_SECONDS = 3.0


class Watchdog:
    def __init__(self, config: AgentConfig, node: Participant, links: Mapping[str, Link]) -> None:
        self._config = config
        self._timeouts = config.timeouts
        self._node = node
        self._links = links
        self._finished_before = node.finished
        self._stalled_seconds = 0.0
        self._excused_seconds = 0.0
        """This round's wait for neighbors that have said what holds them up."""

    def tick(self, seconds: float) -> None:
        awaited = [self._links[each] for each in self._node.waiting_for]
        if any(link.notice for link in awaited):
            self._excused_seconds += seconds
        elif awaited and all(link.heard and not self._overdue(link) for link in awaited):
            self._stalled_seconds += seconds

    def note_progress(self) -> None:
        self._stalled_seconds = self._excused_seconds = 0.0

    def patience_seconds(self, link: Link) -> float:
        if link.heard or self._finished_before:
            return self._timeouts.neighbor_seconds
        return self._timeouts.startup_seconds

    def suspension(self) -> Suspension | None:
        """The cause that says most, if the run stands still."""
        awaited = [self._links[each] for each in self._node.waiting_for]
        return _gravest([*self._seen(), *_hearsay(awaited), *self._stall()])

    def reason_to_leave(self) -> Suspension | None:
        """For an agent that does not stay.

        It sits out a staying neighbor's word for a while. Otherwise, of two such agents that are
        started again, each would leave because the other is not back yet.
        """
        causes = list(self._seen())
        for link in self._links.values():
            if link.abort and link.neighbor not in self._node.excused:
                causes.append(link.abort)
        if self._excused_seconds:
            for cause in _hearsay([self._links[each] for each in self._node.waiting_for]):
                refused = cause.status is Status.REFUSED
                patience = _HEARSAY_SECONDS if refused else self._timeouts.neighbor_seconds
                if self._excused_seconds > patience:
                    causes.append(cause)
        return _gravest([*causes, *self._stall()])

    def at_first_hand(self, cause: Suspension) -> bool:
        return cause in self._seen()

    def _seen(self) -> Iterator[Suspension]:
        """What this agent knows at first hand."""
        node = self._node
        if node.fault:
            yield Suspension(Status.REFUSED, node.fault)
        for link in self._links.values():
            overdue = self._overdue(link)
            if not (overdue or link.refusal):
                continue
            if link.neighbor in node.excused:
                continue
            if link.refusal and (overdue or not link.refusal.may_pass):
                yield Suspension(Status.REFUSED, link.refusal.reason)
            elif overdue:
                yield Suspension(Status.NEIGHBOR_LOST, self._describe_silence(link))

    def _stall(self) -> Iterator[Suspension]:
        longest, node = self._timeouts.longest_stall_seconds, self._node
        if self._stalled_seconds > longest and node.waiting_for:
            yield Suspension(
                Status.NEIGHBOR_LOST,
                f"agent {', '.join(node.waiting_for)} is alive but has kept agent"
                f" {self._config.agent} waiting in round {node.round} for {longest:g} s",
            )

    def _overdue(self, link: Link) -> bool:
        return link.silent_seconds > self.patience_seconds(link)

    def _describe_silence(self, link: Link) -> str:
        verb = "was silent for" if link.heard else "did not appear within"
        causes = link.troubles.summary()
        return (
            f"{link.troubles.whom} {verb} {self.patience_seconds(link):g} s, as seen"
            f" by agent {self._config.agent} in round {self._node.round}"
            + (f": {causes}" if causes else "")
        )


def _hearsay(awaited: list[Link]) -> Iterator[Suspension]:
    for link in awaited:
        if link.abort:
            left = f"agent {link.neighbor} has left until it is started again"
            yield Suspension(link.abort.status, f"{left}: {link.abort.reason}")
        elif link.notice:
            yield link.notice


def _gravest(causes: list[Suspension]) -> Suspension | None:
    """A refusal needs a person, and a loss may not. Among equals, the first."""
    return min(causes, key=lambda cause: cause.status is not Status.REFUSED, default=None)
