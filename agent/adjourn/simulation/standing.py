"""Standing agents on an in-memory network, whose links are streams that can be cut."""

import heapq
import itertools
import random
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial

from adjourn.errors import PeerError
from adjourn.node.base import Batch
from adjourn.node.records import Record
from adjourn.node.solving import Work
from adjourn.standing.host import Host
from adjourn.standing.result import IntervalResult
from adjourn.v1.peer_pb2 import Frame

# Times are in units of an ordinary solve.
_LATENCY = 0.25

Link = frozenset[str]
MakeHost = Callable[[str, Sequence[Record]], Host]


class StandingNetwork:
    """Does for each host what its daemon would. Faults come from whoever schedules them."""

    def __init__(
        self,
        agents: Sequence[str],
        make_host: MakeHost,
        on_ended: Callable[[IntervalResult], None],
        *,
        clock: Callable[[], float] | None = None,
        jitter: float = 0.0,
        seed: int = 0,
    ) -> None:
        """Deadlines go by `clock`, and without one by the virtual time."""
        self.now = 0.0
        self.hosts = {agent: make_host(agent, ()) for agent in agents}
        self.down: set[str] = set()
        self._make_host, self._on_ended = make_host, on_ended
        self._clock = clock or (lambda: self.now)
        self._jitter, self._random = jitter, random.Random(seed)
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._journals: dict[str, list[Record]] = defaultdict(list)
        self._working: set[Host] = set()
        self._streams: dict[Link, object] = {}
        """A token for each link that is up. Frames on an earlier stream are lost."""
        self._cut: set[Link] = set()
        self._down_since: dict[Link, float] = {}
        self._arrivals: dict[tuple[str, str], float] = defaultdict(float)
        for agent in agents:
            self._join(agent)

    def run(self, until: float = float("inf"), each_unit: Callable[[], None] | None = None) -> None:
        """Until that time, or until nothing is left to happen."""
        while self._events and self._events[0][0] <= until:
            now, _, action = heapq.heappop(self._events)
            if each_unit and now >= int(self.now) + 1:
                each_unit()
            self.now = now
            action()

    def schedule(self, delay: float, action: Callable[[], None]) -> None:
        self._at(self.now + delay, action)

    def _at(self, time: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._events, (time, next(self._order), action))

    def tick(self) -> None:
        """Let every host see the time, its silent peers and its new rows."""
        for agent in self.hosts:
            self._tick(agent)

    # Faults

    def crash(self, agent: str) -> None:
        self.down.add(agent)
        for peer in self.hosts[agent].terms.peers:
            self._disconnect(Link((agent, peer)))

    def restart(self, agent: str, *, with_journal: bool = True) -> None:
        if agent in self.down:
            if not with_journal:
                self._journals[agent].clear()
            self.down.remove(agent)
            self.hosts[agent] = self._make_host(agent, self._journals[agent])
            self._join(agent)

    def cut(self, one: str, other: str) -> None:
        self._cut.add(Link((one, other)))
        self._disconnect(Link((one, other)))

    def mend(self, one: str, other: str) -> None:
        self._cut.discard(Link((one, other)))
        self._connect(one, other)

    def tamper(self, sender: str, receiver: str, frame: Frame) -> Sequence[Frame]:
        """What goes out in place of a frame. A test of liars overrides it."""
        return (frame,)

    # The daemon's part

    def _tick(self, agent: str) -> None:
        if agent not in self.down:
            self.hosts[agent].tick(self._silent(agent))
            self._wake(agent)

    def _silent(self, agent: str) -> list[str]:
        terms, since = self.hosts[agent].terms, self._down_since
        long_ago = self.now - terms.patience_seconds
        return [
            p for p in terms.peers if since and since.get(Link((agent, p)), self.now) < long_ago
        ]

    def _join(self, agent: str) -> None:
        for peer in self.hosts[agent].terms.peers:
            self._connect(agent, peer)
        self._wake(agent)

    def _connect(self, one: str, other: str) -> None:
        link = Link((one, other))
        if link in self._streams or link in self._cut or not self.down.isdisjoint(link):
            return
        self._streams[link] = object()
        self._down_since.pop(link, None)
        for sender, receiver in ((one, other), (other, one)):
            for frame in self.hosts[sender].unacknowledged(receiver):
                self._send(sender, receiver, frame)

    def _disconnect(self, link: Link) -> None:
        self._streams.pop(link, None)
        self._down_since.setdefault(link, self.now)

    def _wake(self, agent: str) -> None:
        host = self.hosts[agent]
        if host not in self._working and host.ready and agent not in self.down:
            self._working.add(host)
            solves = host.course.attempt.ready_seat() is not None
            seconds = self._solve_seconds(agent) if solves else 0.0
            self.schedule(seconds, partial(self._complete, host, host.close_round()))

    def _solve_seconds(self, agent: str) -> float:
        return 1.0

    def _complete(self, host: Host, work: Work) -> None:
        self._working.remove(host)
        agent = host.terms.agent
        if agent in self.down or self.hosts[agent] is not host:
            return
        self._commit(agent, host.open_round(work(), self._clock()))
        self._wake(agent)

    def _commit(self, agent: str, batch: Batch) -> None:
        self._store(agent, batch.record)
        for peer, frame in batch.frames.items():
            self._send(agent, peer, frame)
        for result in self.hosts[agent].take_ended():
            self._on_ended(result)

    def _store(self, agent: str, record: Record | None) -> None:
        if record:
            if record.checkpoint:
                self._journals[agent].clear()
            self._journals[agent].append(record)

    def _send(self, sender: str, receiver: str, frame: Frame) -> None:
        for each in self.tamper(sender, receiver, frame):
            self._put(sender, receiver, each)

    def _put(self, sender: str, receiver: str, frame: Frame) -> None:
        if stream := self._streams.get(Link((sender, receiver))):
            delay = _LATENCY + self._jitter * self._random.random()
            # A stream keeps its order.
            arrival = max(self.now + delay, self._arrivals[sender, receiver])
            self._arrivals[sender, receiver] = arrival
            self._at(arrival, partial(self._deliver, stream, sender, receiver, frame))

    def _deliver(self, stream: object, sender: str, receiver: str, frame: Frame) -> None:
        if self._streams.get(Link((sender, receiver))) is stream and receiver not in self.down:
            self._receive(sender, receiver, frame)

    def _receive(self, sender: str, receiver: str, frame: Frame) -> None:
        try:
            self.hosts[receiver].receive(sender, frame)
        except PeerError:
            self._disconnect(Link((sender, receiver)))
            self.schedule(1.0, partial(self._connect, sender, receiver))
        self._wake(receiver)
