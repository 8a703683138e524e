import pytest

from adjourn.paper.reproduction import run_admm
from tests.toys import Pull, pull_job


@pytest.mark.full_size
def test_recorded_criteria_replay_to_the_stop_of_whole_agents():
    # Heavy weights slow textbook ADMM down, so that the attack has rounds to fall in.
    problems = {agent: Pull(float(n * n), weight=20.0) for n, agent in enumerate("abcd")}
    job = pull_job(problems, [("a", "b"), ("b", "c"), ("c", "d"), ("a", "d")])
    real = run_admm(job, ["a"], on_stage=lambda _: None)
    replays = real.replays
    assert real.stop_round == real.solution_round + 7 == replays.fault_tolerant.stop_round
    assert replays.basic.stop_round == replays.first_clean_round + 2
    (attack,) = replays.attacks
    assert (attack.outcome.faulty, attack.outcome.stop_round) == (["a"], real.stop_round)
    assert attack.single_fault_rounds > 0
    assert 5 / 7 <= real.solves_saved < 1
