"""How whole runs end."""

import pytest

from adjourn.admm.consensus import Consensus
from adjourn.admm.offer import LARGEST
from adjourn.admm.stale import StaleConsensus
from adjourn.launching.runs import run_in_memory
from adjourn.node import history
from adjourn.simulation.network import MemoryNetwork
from adjourn.status import Status
from adjourn.termination import Fault
from tests.toys import Pull, layout_of, line_job, pull_job, weighted_mean


def run(job, **choices):
    return run_in_memory(job, layout_of(job, **choices))


@pytest.mark.parametrize(("mode", "extra"), [("basic", 3), ("fault-tolerant", 9), ("certified", 6)])
def test_all_stop_together_and_answer_with_the_solution_rounds_iterate(mode, extra):
    job = line_job(4)
    result = run(job, termination=mode)
    assert result.status == "converged"
    assert {agent.stop_round for agent in result.agents.values()} == {result.solution_round + extra}
    for values in result.values.values():
        assert values["solve"] == result.solution_round
        assert values["x"] == pytest.approx(weighted_mean(job.problems), abs=1e-3)
    assert result.objective == pytest.approx(job.central_objective(), rel=1e-3)


@pytest.mark.parametrize("mode", ["fault-tolerant", "certified", "async"])
@pytest.mark.parametrize("status", [Status.INFEASIBLE, Status.UNBOUNDED, Status.SOLVER_FAILED])
@pytest.mark.parametrize("solve", [1, 2, 3, 4, 5])
def test_one_failed_solve_ends_every_agent_with_its_reason(mode, status, solve):
    problems = {"a": Pull(0.0), "b": Pull(9.0), "c": Pull(1.0), "d": Pull(5, fails=(solve, status))}
    result = run(pull_job(problems), termination=mode)
    assert (result.status, result.objective, result.solution_round) == (status, None, None)
    endings = {(agent.status, agent.reason) for agent in result.agents.values()}
    assert endings == {(status, "agent d: as scripted")}


@pytest.mark.parametrize("wish", [10 * LARGEST, float("nan")])
def test_a_solve_that_runs_away_is_a_solver_failure(wish):
    result = run(pull_job({"a": Pull(0.0), "b": Pull(wish)}))
    assert {agent.status for agent in result.agents.values()} == {"solver-failed"}
    assert result.reason == "agent b: its shared values grow without bound"


@pytest.mark.parametrize("mode", ["fault-tolerant", "async"])
def test_prices_that_run_away_are_a_solver_failure(mode):
    """Every value and every figure of scale is in range, but not their product."""
    problems = {"a": Pull(0.0, weight=1e40), "b": Pull(1e30, weight=1e40)}
    result = run(pull_job(problems), termination=mode)
    assert {agent.status for agent in result.agents.values()} == {"solver-failed"}
    assert "its prices or penalties are beyond" in result.reason


def test_the_round_limit_names_what_still_disagrees():
    result = run(line_job(3), max_rounds=3)
    assert {(a.status, a.stop_round) for a in result.agents.values()} == {("round-limit", 3)}
    assert "no stop within 3 rounds: x with agent" in result.reason
    assert result.solution_round is None


def test_the_round_limit_names_an_agent_that_denies_for_ever():
    result = run(line_job(3), max_rounds=300, faults={"c": (Fault("deny-all"),)})
    assert result.status == "round-limit"
    assert "c" in result.agents["b"].reason.split("agent ")[-1]


def test_pausing_saves_solves_and_keeps_the_stop():
    job = line_job(5)
    result = run(job, pause=True)
    assert result.status == "converged"
    assert result.stop_round == result.solution_round + 12
    assert all(a.solves <= result.solution_round + 4 for a in result.agents.values())


def test_a_paused_agent_resumes_when_the_lie_is_cleared():
    problems = {name: Pull(float(ord(name))) for name in "abcd"}
    job = pull_job(problems, [("a", "b"), ("b", "c"), ("c", "d"), ("a", "d")])
    honest = run(job)
    # b is satisfied at times before the others, and then hears that they are too.
    lies = tuple(Fault("claim-all", ((t, t + 1),)) for t in range(2, honest.solution_round, 9))
    result = run(job, pause=True, tolerance=1e-6, faults={"a": lies})
    assert result.status == "converged"
    assert result.values["b"]["x"] == pytest.approx(weighted_mean(problems), abs=1e-4)


@pytest.mark.full_size
def test_state_does_not_grow_with_rounds(monkeypatch):
    monkeypatch.setattr(history, "MAX_SAMPLES", 16)
    monkeypatch.setattr(history, "MAX_PHASE_CHANGES", 16)
    job, sizes = line_job(2), []
    for rounds in (300, 2400):
        specs = layout_of(job, max_rounds=rounds, faults={"a": (Fault("deny-all"),)}).specs
        network = MemoryNetwork(specs, job.problems)
        assert network.run()["b"].trace.rounds[-1] == rounds
        sizes.append(len(network.nodes["b"].checkpoint().data))
    assert sizes[1] < 1.2 * sizes[0]


@pytest.mark.parametrize(
    ("mode", "rule"), [("fault-tolerant", Consensus), ("async", StaleConsensus)]
)
def test_the_rules_verdict_on_the_whole_ends_every_agent(monkeypatch, mode, rule):
    verdicts = iter([None] * 7 + [(Status.UNBOUNDED, "x runs away")])
    monkeypatch.setattr(rule, "verdict", lambda _: next(verdicts, None))
    result = run(line_job(4), termination=mode)
    assert {agent.status for agent in result.agents.values()} == {"unbounded"}
    assert (result.status, result.reason[8:]) == ("unbounded", " x runs away")
