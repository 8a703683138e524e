"""Section VI-D: why the printed method is not used, and what checks give in its place."""

import pytest

from adjourn.termination.wire import Report
from tests.termination.helpers import PATH, Lone, common_ending, play

TOLERANCE = 0.1


def agree(one, other):
    return abs(one - other) <= TOLERANCE


def as_printed(solutions, skew):
    """Two agents see each other's newest solution at once, and stamp by their own clocks."""
    ticks = range(len(solutions["a"]))
    first = next(t for t in ticks if agree(solutions["a"][t], solutions["b"][t]))
    latest = max(first + skew[agent] for agent in solutions)
    return [solutions[a][max(t for t in ticks if t + skew[a] <= latest)] for a in solutions]


def by_checks(solutions, skew):
    met = [
        [t, t] for t, pair in enumerate(zip(*solutions.values(), strict=True), 1) if agree(*pair)
    ]
    run = play("async", ["ab"], dict.fromkeys(solutions, met), clock_skew=skew)
    _, check, _ = common_ending(run)
    return [values[check - 1] for values in solutions.values()]


def test_with_skewed_clocks_the_printed_method_returns_solutions_that_disagree():
    """They agree at every instant from the second on, so A3 holds, but both are still moving."""
    solutions = {"a": [0, 5.0, 4.0, 3.0, 2.5], "b": [9, 5.05, 4.05, 3.05, 2.55]}
    assert agree(*as_printed(solutions, {"a": 0, "b": 0}))
    assert not agree(*as_printed(solutions, {"a": 0, "b": 2}))
    assert agree(*by_checks(solutions, {"a": 0, "b": 2}))


def test_after_a_relapse_the_printed_method_returns_solutions_that_disagree():
    """Clocks are perfect. a and b agree early by chance; c and d agree only later."""
    links = ["ab", "bc", "cd"]
    solutions = {"a": [1, 3, 2], "b": [1, 2, 2], "c": [1, 2, 2], "d": [9, 2, 2]}
    met = {
        agent: [
            t
            for t in range(3)
            if all(agree(*(solutions[end][t] for end in link)) for link in links if agent in link)
        ]
        for agent in solutions
    }
    latest = max(times[0] for times in met.values())
    assert not agree(solutions["a"][latest], solutions["b"][latest])

    run = play("async", links, {a: [[t + 1, t + 1] for t in times] for a, times in met.items()})
    _, check, _ = common_ending(run)
    assert {values[check - 1] for values in solutions.values()} == {2}


@pytest.mark.parametrize("skew", [{}, {"a": 1e6, "c": -40.5}])
def test_all_stop_d_checks_after_the_first_clean_one_and_know_its_latest_time(skew):
    run = play("async", PATH, {"a": [[1, 7]], "b": [[2, 3], [7]], "c": 4}, clock_skew=skew)
    assert common_ending(run) == ("converged", 7, 9)
    assert {each.solution_time for each in run.verdicts.values()} == {7 + skew.get("a", 0)}


@pytest.mark.parametrize("times", [(), (1.0, float("nan")), (1.0, 2.0, 3.0)])
def test_times_that_do_not_fit_the_bits_count_as_a_veto(times):
    agent = Lone("async")
    sound = Report(clean=0b11, times=(1.0, 1.0))
    assert not any(agent.hear_until(6, True, a=sound._replace(times=times), c=sound))
    assert any(agent.hear_until(9, True, a=sound, c=sound))
