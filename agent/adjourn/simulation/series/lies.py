"""What a liar does to the frames of a series. It holds no key but its own."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from copy import deepcopy

from adjourn.errors import PeerError
from adjourn.node.base import Batch
from adjourn.simulation.series.network import ScriptedNetwork
from adjourn.simulation.series.scenario import LIES, Kind, Mishap, SeriesScenario
from adjourn.simulation.standing import Link
from adjourn.standing.attempt import Attempt
from adjourn.standing.consent import Call, give_consent
from adjourn.standing.host import Host
from adjourn.standing.positions import Exit, Position, State
from adjourn.status import Status
from adjourn.v1 import series_pb2
from adjourn.v1.peer_pb2 import Frame, Letter, Series

_IN_FRAMES = (*LIES, Kind.ECHO)
_SHARE_OF_FRAMES = 0.4
_NEVER_AGREED = 99


def _era(attempt: Attempt) -> object:
    """Tells attempts apart without trusting their ids."""
    return attempt.interval, set(attempt.calls)


class LyingNetwork(ScriptedNetwork):
    def __init__(self, scenario: SeriesScenario) -> None:
        self.first_callers: dict[tuple[str, int], str] = {}
        """By absent agent and interval: who had a call for it before anybody else."""
        self._tamperers = {each.agent for each in scenario.mishaps if each.kind in _IN_FRAMES}
        self._lying: list[Mishap] = []
        self._letters: dict[tuple[str, str], list[tuple[object, Letter]]] = defaultdict(list)
        self._positions: list[series_pb2.Position] = []
        """All that a liar has sent or heard."""
        self._twin: tuple[Host, Mishap] | None = None
        super().__init__(scenario)

    def begin(self, mishap: Mishap) -> None:
        if mishap.kind not in _IN_FRAMES:
            super().begin(mishap)
            return
        self._lying.append(mishap)
        if mishap.kind is Kind.TWO_FACES:
            self._split(mishap)
        self._tick(mishap.agent)

    def end(self, mishap: Mishap) -> None:
        """New streams begin with the truth."""
        if mishap.kind not in _IN_FRAMES:
            super().end(mishap)
            return
        self._lying.remove(mishap)
        if mishap.kind is Kind.TWO_FACES:
            self._twin = None
        for peer in self._terms[mishap.agent].peers:
            if (link := Link((mishap.agent, peer))) in self._streams:
                self._disconnect(link)
                self._connect(mishap.agent, peer)
        self._tick(mishap.agent)

    def _commit(self, agent: str, batch: Batch) -> None:
        attempt = self.hosts[agent].course.attempt
        for absent in attempt.calls:
            if (absent, attempt.interval) not in self.first_callers:
                self.first_callers[absent, attempt.interval] = agent
                if absent in self._slandered(agent) and absent not in super()._silent(agent):
                    self.happened.add(Kind.FALSE_CALL)
        super()._commit(agent, batch)

    # Calling a principal that is there

    def _slandered(self, agent: str) -> list[str]:
        lies = any(m.kind is Kind.FALSE_CALL and m.agent == agent for m in self._lying)
        return self.hosts[agent].course.deputyship.principals if lies else []

    def _silent(self, agent: str) -> list[str]:
        return super()._silent(agent) + self._slandered(agent)

    def _receive(self, sender: str, receiver: str, frame: Frame) -> None:
        if receiver in self._tamperers:
            if frame.series.position.calls:
                self._positions.append(frame.series.position)
            if self._twin and self._twin[1].agent == receiver:
                frame = deepcopy(frame)
                # Neither face is to learn of the other's call.
                del frame.series.position.calls[:]
                if not frame.series.position.interval:
                    frame.series.ClearField("position")
                with suppress(PeerError):
                    self._twin[0].receive(sender, frame)
                self._run_twin()
        super()._receive(sender, receiver, frame)
        if self._lying and sender in self._slandered(receiver):
            self._tick(receiver)

    # Two faces

    def _split(self, mishap: Mishap) -> None:
        """The second face is bound by nothing that the first has said."""
        agent, terms = mishap.agent, self._terms[mishap.agent]
        first = self.hosts[agent].course
        if first.attempt.interval == self.scenario.rows:
            return
        twin = self._host(agent, self._journals[agent])
        twin.course.deputyship.restore(first.deputyship.snapshot())
        twin.course.positions = deepcopy(first.positions)
        faces = (twin.course, first)
        # Each side is told of the absence of an agent on the other side, if there is one.
        principals = sorted(first.deputyship.principals, key=lambda each: each in mishap.others)
        for course, absent in zip(faces, principals[:1] + principals[1:][-1:], strict=False):
            if agent in self.down or not (ready := course.deputyship.understudy(absent)):
                break
            assert terms.keys is not None
            interval = course.attempt.interval
            calls = {absent: Call.signed(terms.keys, ready.consent, interval)}
            self.first_callers.setdefault((absent, interval), agent)
            self._twin = twin, mishap
            self.happened.add(Kind.TWO_FACES)
            if course is twin.course:
                course.attempt = Attempt(terms, interval, calls)
            elif self.hosts[agent] not in self._working and not course.attempt.calls:
                # With two principals, each may be told that the other is gone.
                course.attempt, course.unrecorded = Attempt(terms, interval, calls), True
        self._run_twin()

    def _run_twin(self) -> None:
        if not self._twin:
            return
        twin, mishap = self._twin
        while twin.ready:
            batch, attempt = twin.open_round(twin.close_round()(), self.now), twin.course.attempt
            for absent in attempt.calls:
                self.first_callers.setdefault((absent, attempt.interval), mishap.agent)
            for peer, frame in batch.frames.items():
                if peer not in mishap.others:
                    frame.series.ClearField("position")
                self._put(mishap.agent, peer, frame)

    # False frames

    def tamper(self, sender: str, receiver: str, frame: Frame) -> Sequence[Frame]:
        if sender not in self._tamperers:
            return (frame,)
        frames = [frame]
        for mishap in self._lying:
            if mishap.agent != sender:
                continue
            if self._twin and mishap is self._twin[1] and receiver in mishap.others:
                frames[frames.index(frame)] = frame = Frame(
                    series=Series(letters=frame.series.letters)
                )
            elif self._dice.random() < _SHARE_OF_FRAMES and (
                false := self._invent(mishap, receiver)
            ):
                self.happened.add(mishap.kind)
                frames.insert(0 if false.letters else len(frames), Frame(series=false))
        era = _era(self.hosts[sender].course.attempt)
        self._letters[sender, receiver] += [(era, letter) for letter in frame.series.letters]
        if frame.series.HasField("position"):
            self._positions.append(frame.series.position)
        return frames

    def _invent(self, mishap: Mishap, receiver: str) -> Series | None:
        if mishap.kind in (Kind.ECHO, Kind.RELABEL):
            return self._old_letter(mishap, receiver)
        if mishap.kind is Kind.FALSE_POSITION:
            return Series(position=self._false_position(mishap.agent))
        if mishap.kind is Kind.FORGERY and self.scenario.deputies:
            return Series(position=self._false_call(mishap.agent))
        return None

    def _old_letter(self, mishap: Mishap, receiver: str) -> Series | None:
        """Mostly one with the number that is due, so that it may be taken for the true one."""
        host = self.hosts[mishap.agent]
        attempt, sent = host.course.attempt, self._letters[mishap.agent, receiver]
        if not (old := [letter for of, letter in sent if of != _era(attempt)]):
            return None
        due = [each for each in old if each.frame.round.number == host.round]
        letter = deepcopy(self._dice.choice(due if due and self._dice.random() < 0.8 else old))
        # A letter for the last interval would be a lie that outlasts its mishap.
        if mishap.kind is Kind.RELABEL and attempt.interval < self.scenario.rows:
            letter.interval_id = attempt.id
        return Series(letters=[letter])

    def _false_position(self, liar: str) -> series_pb2.Position:
        dice, true = self._dice, self.hosts[liar].course.attempt.interval
        if self._positions and dice.random() < 0.4:
            return dice.choice(self._positions)
        interval = max(1, true + dice.choice((-1, 0, 1, 1, 2, 2**62)))
        left = Exit(dice.choice(list(Status)), "so it says", early=dice.random() < 0.5)
        return Position(interval, dice.choice(list(State)), exit=left).to_message()

    def _false_call(self, liar: str) -> series_pb2.Position:
        """Another interval's call, one on a deputy's behalf, or one with a forged consent."""
        dice, keys, deputies = self._dice, self._terms[liar].keys, self.scenario.deputies
        assert keys is not None
        interval = self.hosts[liar].course.attempt.interval
        message = Position(interval, State.WORKING).to_message()
        seen = [c for each in self._positions if each.interval != interval for c in each.calls]
        if seen and dice.random() < 0.7:
            message.calls.append(dice.choice(seen))
            return message
        absent = dice.choice(list(deputies))
        consent = give_consent(keys, absent, deputies[absent], _NEVER_AGREED)
        # Any agent may have seen a true consent, in a call or a result.
        if deputies[absent] != liar and (absent, 1) in self.script.made:
            owners = self._terms[absent].keys
            assert owners is not None
            consent = give_consent(owners, absent, deputies[absent], 1)
        message.calls.append(Call.signed(keys, consent, interval).to_message())
        return message
