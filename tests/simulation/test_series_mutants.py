"""The checks on a series can fail: each rule is broken in turn, and a stored seed must notice."""

import pytest

from adjourn.node.base import Node
from adjourn.node.endpoint import Endpoint
from adjourn.node.stopping import Stopping
from adjourn.simulation.series.adversary import draw_series
from adjourn.simulation.series.guarantees import violations
from adjourn.simulation.series.trial import Trial
from adjourn.standing import consent, result
from adjourn.standing.course import Course
from adjourn.standing.host import Host
from adjourn.standing.rules import Situation
from adjourn.standing.terms import Terms
from tests.simulation.mutation import rewrite

# A seed and the kind of violation that it must show; then each function, its text and what
# replaces it. A change to what the adversary draws needs new seeds.
MUTANTS = {
    "no commitment": (
        1356,
        "two answers",
        (Situation, "_may_switch", "not self.attempt.committed", "True"),
    ),
    "commitment is not journaled": (
        39812,
        "two answers",
        (
            Node,
            "resume",
            "    if not same_rule and",
            "    self._stopping.committed = False\n    if not same_rule and",
        ),
    ),
    "any number may be absent": (
        259,
        "two answers",
        (Terms, "allows", "<= most_absent", "<= 9 * most_absent"),
    ),
    "consent is not checked": (
        15,
        "no consent",
        (consent, "read_consent", "is_given(consent, keys.run_id, keys.public)", "True"),
    ),
    "a call is not checked": (
        15,
        "no call",
        (consent, "read_call", "if not signing", "if False and signing"),
    ),
    "a call is for any interval": (
        3287,
        "no call",
        (consent, "read_call", "scope, interval,", "scope, 1,"),
        (Situation, "new_calls", "ready.consent, self.row.number", "ready.consent, 1"),
    ),
    "the id lacks the stand-ins": (17342, "hang", (result, "interval_id", "sorted(absent)", "()")),
    "the id lacks the interval": (230, "mixed answer", (result, "interval_id", "/{interval}", "")),
    "a letter's id is not read": (
        44,
        "mixed answer",
        (Course, "deliver", " and letter.interval_id == self.attempt.id", ""),
    ),
    "no quiet first rounds": (
        596,
        "no recovery",
        (Stopping, "step", "self._spec.quiet_steps", "0"),
    ),
    "calls are not passed on": (
        1,
        "no recovery",
        (Situation, "new_calls", "if self._may_switch(united", "if False and (united"),
    ),
    "a stand-in is not journaled": (
        9170,
        "no recovery",
        (Host, "receive", "course.unrecorded |= ", ""),
    ),
    "a farewell is not sent again": (
        541,
        "no recovery",
        (Host, "unacknowledged", "*course.last_mail", "*()"),
    ),
    "only the last result is filed again": (
        37539,
        "lost result",
        (Course, "snapshot", "self.ended[:-1]", "()"),
    ),
    "nobody is left behind": (1, "hang", (Situation, "_left_behind", "ahead < 1", "True")),
    "a quicker partner is given up": (
        993,
        "no recovery",
        (Situation, "_left_behind", "not left.early", "False"),
    ),
    "rivals wait for each other": (
        16,
        "hang",
        (Situation, "_parted", "there.interval != self.row.number", "True"),
    ),
    "only partners are rivals": (
        6942,
        "hang",
        (
            Situation,
            "reason_to_leave",
            "known(self.terms.peers).values():",
            "known(self.partners()).values():",
        ),
    ),
    "a deputy that went on is ignored": (
        34,
        "hang",
        (Situation, "_not_replaced", "self._any_has_moved_on()", "False"),
    ),
    "a deputy that may not call waits": (
        45,
        "hang",
        (Situation, "_not_replaced", "replaceable and not self", "False and not self"),
    ),
    "a deputy minds only its own barrier": (
        1634,
        "hang",
        (Situation, "_holds_up", "stalled and", "False and"),
    ),
    "only a deputy that went on counts": (
        16224,
        "hang",
        (
            Situation,
            "_not_replaced",
            "self._any_has_moved_on()",
            "deputy in self.terms.peers and self._any_has_moved_on()",
        ),
    ),
    "a restart forgets its farewell": (
        10507,
        "no recovery",
        (Host, "open_round", "*course.last_mail", "*()"),
    ),
    "a slow agent counts as late": (
        33874,
        "no recovery",
        (Situation, "_is_late", "2 if closing else 1", "1"),
    ),
    "no pledges": (11822, "two answers", (Stopping, "_idle", "spec.pledged", "False")),
    "a rest waits for a deputy that is gone": (
        6598,
        "hang",
        (Situation, "_not_replaced", "gone or ", ""),
    ),
    "any acknowledgment counts": (
        90253,
        "hang",
        (Endpoint, "receive", "neighbor in self.waiting_for", "False"),
    ),
    "the absent never go on": (
        26,
        "hang",
        (Situation, "reason_to_leave", "self._any_has_moved_on() or ", ""),
    ),
    "all may sit out": (
        12181,
        "hang",
        (Situation, "reason_to_leave", " or self._nobody_will_lead()", ""),
    ),
}


def kinds_broken(seed):
    return {each.partition(":")[0] for each in violations(Trial(draw_series(seed)).play())}


@pytest.mark.parametrize("name", MUTANTS)
def test_the_adversary_notices(monkeypatch, name):
    seed, kind, *changes = MUTANTS[name]
    assert kinds_broken(seed) == set()
    for change in changes:
        rewrite(monkeypatch, *change)
    assert kind in kinds_broken(seed)
