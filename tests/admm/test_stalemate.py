import pytest

from tests.admm.rig import Bowl, Line


def first_alarm(line, rounds):
    for _ in range(rounds):
        line.step()
        if verdict := line.sides["0"].verdict():
            return verdict[1]
    return None


def test_constraints_that_cannot_meet_are_named():
    line = Line([Bowl(least=2.0), Bowl(most=1.5)], price_limit=1e4)
    assert "x with agent 1: differs by 500,000 times" in first_alarm(line, 300)


def test_without_a_price_limit_nothing_is_claimed_and_nothing_overflows():
    line = Line([Bowl(least=2.0), Bowl(most=1.5)], relative=True)
    assert first_alarm(line, 2000) is None
    line.sides["0"].check("1", line.offers["1"]["0"])
    assert line.sides["0"].disagreements()[0].startswith("x with agent 1: differs by 250,000 ")


@pytest.mark.parametrize("slope", [9e3, 2e4])
def test_a_price_that_climbs_to_about_the_limit_and_settles_is_no_alarm(slope):
    line = Line([Bowl(least=2.0), Bowl(curvature=0.0, slope=slope, least=1.5)], price_limit=1e4)
    assert first_alarm(line, 400) is None
    assert line.values == pytest.approx(2.0)
