import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from adjourn.daemon.config import split_address
from adjourn.errors import InputError
from adjourn.jobs.from_grid import grid_job
from adjourn.launching.ports import reserve_ports
from adjourn.launching.processes import AgentDiedError, launch
from tests.daemon.cluster import eventually

# No __main__ guard, as in a notebook or a quick script.
SCRIPT = """
import pathlib, sys
from adjourn.launching.processes import launch
launch([pathlib.Path(path) for path in sys.argv[1:]])
"""


@pytest.fixture
def plan(make_cluster, small_grid):
    return make_cluster(grid_job(small_grid))


def paths(plan, count=None):
    """With fewer than all, the run waits for the rest."""
    return [plan.folder / agent for agent in plan.agents[:count]]


def processes_of(plan, parent=None):
    family = psutil.Process(parent).children(recursive=True)
    return [p for p in family if alive(p) and str(plan.folder) in " ".join(p.cmdline())]


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_any_thread_can_launch_and_watch_a_run(plan):
    seen = []
    with ThreadPoolExecutor() as pool:
        pool.submit(launch, paths(plan), seen.append).result()
    assert [(status.agent, status.status) for status in seen[-1]] == [
        (agent, "converged") for agent in plan.agents
    ]
    assert all(status.peak_memory_mb > 0 for status in seen[-1])
    for agent, expected in plan.undisturbed().items():
        assert plan.result(agent).values == expected.values
        assert f"stop round {expected.stop_round}" in plan.log(agent)
    assert not processes_of(plan)


def test_an_agent_that_cannot_start_ends_the_run_with_its_cause(plan):
    with (
        socket.create_server(split_address(plan.addresses["2"])),
        pytest.raises(InputError, match=r"agent 2: cannot listen on .* the port is taken"),
    ):
        launch(paths(plan))
    assert not processes_of(plan)


def test_an_agent_that_dies_ends_the_run_with_its_cause(plan):
    killed = []

    def kill_one(statuses):
        if len(statuses) == 2 and not killed:
            killed.append(processes_of(plan)[-1])
            killed[0].kill()

    with pytest.raises(AgentDiedError, match=r"agent \d was killed by signal 9.*agent\.log"):
        launch(paths(plan, 2), kill_one)
    assert not processes_of(plan)


@pytest.mark.long
def test_a_frozen_agent_does_not_hold_the_launcher(plan):
    plan.configure(timeouts={"neighbor_seconds": 2})
    frozen = []

    def freeze_one(statuses):
        linked = [(s.round, s.waiting_for) for s in statuses] == [(1, ["2"]), (1, ["3"])]
        if linked and not frozen:
            frozen.append(processes_of(plan)[-1])
            frozen[0].suspend()

    launch(paths(plan, 2), freeze_one)
    assert not processes_of(plan)
    assert "neighbor-lost in round" in plan.log("1") + plan.log("2")


def test_ctrl_c_leaves_cancelled_results_and_no_process(plan):
    def interrupt(statuses):
        if len(statuses) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        launch(paths(plan, 2), interrupt)
    assert [plan.result(agent).status for agent in plan.agents[:2]] == ["cancelled"] * 2
    assert not processes_of(plan)


@pytest.mark.parametrize("with_the_agents_parent", [False, True])
def test_no_agent_outlives_a_killed_launcher(plan, with_the_agents_parent):
    with subprocess.Popen([sys.executable, "-c", SCRIPT, *paths(plan, 2)]) as launcher:
        try:
            for agent in plan.agents[:2]:
                plan.await_status(agent)
            family = processes_of(plan, launcher.pid)
            if with_the_agents_parent:
                # Frozen, it cannot stop the agents before it is killed too.
                family[0].suspend()
        finally:
            launcher.kill()
    assert len(family) == 3
    if with_the_agents_parent:
        family[0].kill()
    eventually(lambda: not any(map(alive, family)))


def test_reserved_ports_go_to_nobody_else_but_can_be_listened_on():
    with reserve_ports(200) as ports:
        assert len(set(ports)) == 200
        for _ in range(2000):
            with socket.create_server(("127.0.0.1", 0)) as other:
                assert other.getsockname()[1] not in ports
        socket.create_server(("127.0.0.1", ports[0])).close()
