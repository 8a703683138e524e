"""Runs that are spread over real processes. A worker takes a second to start, so there are few."""

import math
import sys
from contextlib import closing
from dataclasses import replace

import cvxpy as cp
import numpy as np
import psutil
import pytest

import adjourn
from adjourn.jobs.load import load_job
from adjourn.launching.runs import run_in_memory
from adjourn.launching.spreading import network, shares
from adjourn.launching.spreading.worker import Worker
from adjourn.launching.watch import Watching
from adjourn.simulation.network import Conditions
from tests.commands import invoke
from tests.toys import layout_of

TIMINGS = {"seconds_per_round": True, "agents": {"__all__": {"seconds_per_round"}}}


def workers():
    alive = (it for it in psutil.Process().children() if it.status() != psutil.STATUS_ZOMBIE)
    return [it for it in alive if "spreading" in it.cmdline()[-1]]


@pytest.fixture
def moved(monkeypatch):
    """Any run is heavy, and its nodes move after round 3. This lists those that have."""
    agents, move_out = [], network.move_out

    def noting(node, problem):
        agents.append(node.spec.network.agent)
        return move_out(node, problem)

    monkeypatch.setattr(network, "move_out", noting)
    monkeypatch.setattr(network, "_HEAVY_SECONDS", 0.0)
    monkeypatch.setattr(network, "processes_worth", lambda loads, movable: len(loads))
    monkeypatch.setattr(Worker, "starting", False)
    yield agents
    assert not workers()


def plant_and_buyer():
    """The plant is a function that no other process could be given."""

    def prox(targets, penalties):
        made = np.minimum(penalties["x"] * targets["x"] / (2 + penalties["x"]), 1.0)
        return {"x": made}, float(made @ made)

    x = cp.Variable(2, name="x")
    buyer = cp.Problem(cp.Minimize(cp.sum_squares(x - np.array([1, 5]))))
    return {"plant": adjourn.ProxAgent(prox, {"x": (2,)}), "buyer": adjourn.Agent(buyer, [x])}


def test_a_signed_run_and_its_progress_are_those_of_one_queue_of_events(small_grid, moved):
    job = load_job(small_grid)
    layout = layout_of(job, termination="certified", pause=True)

    def outcome(**how):
        told = []
        result = run_in_memory(job, layout, watching=Watching(told.append), **how)
        assert result.vouched
        return result.model_dump(exclude=TIMINGS), [replace(it, seconds=0) for it in told]

    assert outcome(processes=2) == outcome(conditions=Conditions())
    assert moved


def test_a_run_that_nobody_watches_is_the_same_with_neighbors_in_one_worker(
    small_grid, moved, monkeypatch
):
    monkeypatch.setattr(network, "divide", lambda loads, movable, count: [movable[:1], movable[1:]])
    job = load_job(small_grid)
    layout = layout_of(job)
    spread = run_in_memory(job, layout, processes=2)
    queued = run_in_memory(job, layout, conditions=Conditions())
    assert spread.model_dump(exclude=TIMINGS) == queued.model_dump(exclude=TIMINGS)
    assert (spread.status, len(moved)) == ("converged", 2)


def test_a_prepared_run_takes_its_warm_start_to_a_worker_and_back(small_grid, moved, monkeypatch):
    def answers(processes):
        with adjourn.prepare(small_grid, processes=processes) as run:
            for load, heavy in ((50.0, math.inf), (80.0, 0.0), (70.0, math.inf)):
                monkeypatch.setattr(network, "_HEAVY_SECONDS", heavy)
                result = run.solve({"area 2 load": load})
                yield result.status, result.stop_round, result.objective, result.details["buses"]

    assert list(answers(2)) == list(answers(1))
    assert moved


def test_a_prox_agent_stays_and_a_run_that_is_cut_short_keeps_every_iterate(moved):
    def stop(progress):
        if progress.round == 6:
            raise StopIteration

    one, two = (adjourn.solve(plant_and_buyer(), processes=n, on_round=stop) for n in (1, 2))
    assert moved == ["buyer"]
    assert (two.status, two.reason, two.objective) == ("cancelled", one.reason, one.objective)
    assert two.values["buyer"]["x"].tolist() == one.values["buyer"]["x"].tolist()


def test_a_worker_that_is_killed_ends_the_run_and_is_named(moved):
    def kill(progress):
        if moved:
            (worker,) = workers()
            worker.kill()

    result = adjourn.solve(plant_and_buyer(), processes=2, on_round=kill)
    assert (result.status, result.objective) == ("neighbor-lost", None)
    assert result.reason.startswith("the process of agent buyer was killed by signal 9")


def test_ctrl_c_leaves_no_worker(moved):
    def interrupt(progress):
        if workers():
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        adjourn.solve(plant_and_buyer(), processes=2, on_round=interrupt)
    assert not workers()


def test_a_worker_ends_by_itself_when_its_pipe_closes_as_at_the_death_of_its_caller():
    with closing(Worker()) as worker:
        assert worker.has_started()
        worker._channel.close()
        assert worker._process.wait(60) == 0


@pytest.mark.parametrize("interpreter", ["", "/no/such/python", "false", "echo"])
def test_the_run_goes_on_here_if_no_worker_can_start(moved, monkeypatch, interpreter):
    monkeypatch.setattr(sys, "executable", interpreter)
    assert adjourn.solve(plant_and_buyer(), processes=2).status == "converged"
    assert not moved


def test_a_small_run_starts_no_process(monkeypatch):
    monkeypatch.setattr(shares, "_LEAST_SHARE", 1e-9)
    monkeypatch.setattr(network, "Worker", lambda: pytest.fail("a worker was started"))
    assert adjourn.solve(plant_and_buyer(), processes=2).status == "converged"


@pytest.mark.parametrize(
    "how", [{"processes": it} for it in (0, 1.5, True, "2")] + [{"processes": 2, "daemons": True}]
)
def test_a_number_of_processes_that_means_nothing_is_refused(small_grid, how):
    with pytest.raises(adjourn.InputError, match="processes"):
        adjourn.solve(small_grid, **how)


def test_the_flag_is_a_cap_and_needs_in_process(small_grid, moved, monkeypatch):
    counts = []
    monkeypatch.setattr(network.SpreadingNetwork, "_start", lambda _, count: counts.append(count))
    assert invoke("solve", small_grid, "--in-process", "--processes", 2).exit_code == 0
    assert set(counts) == {1}
    refused = invoke("solve", small_grid, "--processes", 2)
    assert (refused.exit_code, "--in-process" in refused.output) == (2, True)
