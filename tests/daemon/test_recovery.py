"""Crashes. ADJOURN_KILLS sets how many agents are killed."""

import functools
import itertools
import os
import random
import resource
import shutil
import signal

import pytest

from adjourn.daemon.journal import Journal
from adjourn.simulation.network import MemoryNetwork
from tests.daemon.cluster import four_area_job
from tests.toys import layout_of

KILLS = int(os.environ.get("ADJOURN_KILLS", "4"))
TOLERANCE_MW = 1.0


@functools.cache
def undisturbed():
    job = four_area_job()
    return MemoryNetwork(layout_of(job, tolerance=TOLERANCE_MW).specs, job.problems).run()


def die_after(record, seconds):
    """Die `seconds` after starting on that record, or after starting up if it is 0.

    An unhandled SIGALRM ends a process just as SIGKILL does, and the kernel sends it on time,
    where a test process on a busy machine would miss the few milliseconds of the last round.
    """
    append, count = Journal.append, itertools.count(1)

    def counted(journal, *arguments):
        if next(count) == record:
            signal.setitimer(signal.ITIMER_REAL, seconds)
        append(journal, *arguments)

    Journal.append = counted
    if record == 0:
        signal.setitimer(signal.ITIMER_REAL, 10 * seconds)


def limit_file_size(size_bytes):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, size_bytes))


@pytest.mark.parametrize("seed", range(KILLS))
def test_an_agent_killed_at_any_instant_resumes_to_the_undisturbed_answer(make_cluster, seed):
    dice, expected = random.Random(seed), undisturbed()
    cluster = make_cluster(four_area_job(), tolerance=TOLERANCE_MW)
    cluster.configure(timeouts={"neighbor_seconds": 15})
    victim = dice.choice(cluster.agents)
    solution, stop = expected[victim].solution_round, expected[victim].stop_round
    # Round 1 is recorded twice, withheld and released, so record stop + 2 is the farewell.
    spans = [(1, solution), (stop + 2,) * 2, (solution + 1, stop + 1), (stop + 1,) * 2, (0, 0)]
    record = dice.randint(*spans[seed % len(spans)])
    seconds = 10 ** dice.uniform(-5, -2.5)

    cluster.start(victim, prepare=functools.partial(die_after, record, seconds), stay=True)
    cluster.start(*(agent for agent in cluster.agents if agent != victim))
    assert cluster.exit_code(victim) == -signal.SIGALRM
    cluster.start(victim)
    cluster.assert_undisturbed(expected)


def test_all_agents_killed_at_once_resume(cluster):
    cluster.configure(journal={"sync": True})
    cluster.start(round_interval_seconds=0.1)
    cluster.await_status("b", lambda status: status.round >= 4)
    cluster.close()
    cluster.start()
    cluster.assert_undisturbed()
    assert "its journal is at round" in cluster.log("b")


def test_a_full_disk_is_named_and_loses_no_round(cluster):
    cluster.start("a", "c")
    cluster.start("b", prepare=functools.partial(limit_file_size, 50_000))
    assert cluster.exit_code("b") == 2
    assert "the disk is full" in cluster.log("b")
    assert cluster.await_status("a").round > 2
    cluster.start("b")
    cluster.assert_undisturbed()


def test_a_journal_of_another_run_is_refused_and_kept(make_cluster):
    old, new = make_cluster(), make_cluster()
    old.start("a")
    old.start("b", "c", round_interval_seconds=60)
    old.await_status("a", lambda status: status.round == 2)
    old.processes["a"].terminate()
    old.finish("a")
    journal = shutil.copy(old.config("a").journal_path, new.config("a").journal_path)
    new.start("a")
    assert new.exit_code("a") == 2
    assert f"{journal}: it belongs to another run: its run id" in new.log("a")
    assert journal.read_bytes() == old.config("a").journal_path.read_bytes()
