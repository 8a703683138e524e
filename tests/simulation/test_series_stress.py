"""A quick slice of `adjourn stress --series`."""

from adjourn.simulation.series.adversary import draw_series
from adjourn.simulation.series.guarantees import converged, two_answers, violations
from adjourn.simulation.series.scenario import Kind, Mishap, SeriesScenario
from adjourn.simulation.series.stress import stress_series
from adjourn.simulation.series.trial import Trial
from adjourn.termination import Mode


def test_random_series_keep_every_guarantee_under_every_kind_of_fault():
    report = stress_series(range(70))
    assert report.failures == {}
    assert {f"fault: {kind}" for kind in Kind} <= report.seen.keys()
    assert {f"setting: {mode}" for mode in Mode} <= report.seen.keys()
    assert report.seen["outcome: converged with a stand-in"] > 15


def test_a_seed_gives_one_run():
    def told():
        lines = []
        Trial(draw_series(15), lines.append).play()
        return lines

    assert told() == told() != []


def test_a_two_faced_deputy_gets_two_answers_from_three_agents_and_not_from_four():
    def play(leaves):
        scenario = SeriesScenario(
            *(0, Mode.CERTIFIED, tuple(("a", leaf) for leaf in leaves), 2, 3),
            deputies={"b": "a", "c": "a"},
            period=30.0,
            mishaps=(Mishap(Kind.TWO_FACES, "a", 29.0, 70.0, ("b",)),),
        )
        trial = Trial(scenario).play()
        assert violations(trial) == []
        return list(two_answers(converged(trial, 2)))

    assert play("bc")
    assert not play("bcd")
