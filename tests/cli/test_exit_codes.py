"""What a service manager learns from the way in which `adjourn agent` ends."""

import errno
import functools
import resource
import subprocess
import sys

import pytest

from adjourn.daemon import config
from adjourn.jobs.from_grid import grid_job
from tests.commands import ADJOURN, invoke
from tests.daemon.cluster import PATIENCE_SECONDS

CRASH_WITH_A_THREAD_LEFT = """
import threading, time
import adjourn_cli.__main__, adjourn_cli.main

def crash():
    threading.Thread(target=time.sleep, args=[600]).start()
    raise MemoryError

adjourn_cli.main.main = crash
adjourn_cli.__main__.run()
"""


def ending_of(command, **options):
    return subprocess.run(
        command, capture_output=True, text=True, timeout=PATIENCE_SECONDS, **options
    )


def test_a_crash_exits_with_3_and_its_traceback():
    done = ending_of([sys.executable, "-c", CRASH_WITH_A_THREAD_LEFT])
    assert (done.returncode, done.stderr.splitlines()[-1]) == (3, "MemoryError")


def test_a_journal_with_no_room_exits_with_75(make_cluster, small_grid):
    bundle = make_cluster(grid_job(small_grid)).folder / "1"
    no_room = functools.partial(resource.setrlimit, resource.RLIMIT_FSIZE, (1000, 1000))
    done = ending_of([*ADJOURN, "agent", bundle], preexec_fn=no_room)
    assert (done.returncode, "the disk is full" in done.stderr) == (75, True), done.stderr


@pytest.mark.parametrize(("number", "code"), [(errno.EMFILE, 75), (errno.EACCES, 2)])
def test_a_refusal_by_the_system_is_told_by_whether_it_may_pass(monkeypatch, number, code):
    def refuse(*_):
        raise OSError(number, "refused", "agent.toml")

    monkeypatch.setattr(config, "load_config", refuse)
    done = invoke("agent", "anywhere")
    assert (done.exit_code, done.stderr) == (code, "error: agent.toml: refused\n")


def test_other_commands_exit_with_2_on_a_full_disk(small_grid, tmp_path, monkeypatch):
    def no_room(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fdopen", no_room)
    done = invoke("plan", small_grid, "--out", tmp_path / "plan")
    assert (done.exit_code, "No space left" in done.stderr) == (2, True)
