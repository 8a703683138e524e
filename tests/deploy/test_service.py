"""The containers' first process and their checks, with a script in the place of `adjourn`."""

import os
import subprocess
from contextlib import contextmanager

import pytest

from adjourn.planning.targets import containers
from tests.conftest import ROOT
from tests.daemon.cluster import PATIENCE_SECONDS, eventually


@pytest.fixture
def alive(tmp_path):
    return tmp_path / "alive"


@contextmanager
def service(alive, script):
    program = alive.with_name("adjourn")
    program.write_text(f"#!/bin/sh\n{script}\n")
    program.chmod(0o755)
    settings = {"PATH": f"{alive.parent}:{os.environ['PATH']}", "ALIVE_FILE": str(alive)}
    command = ["sh", ROOT / "deploy" / "service.sh", "two words"]
    with subprocess.Popen(command, env=os.environ | settings) as process:
        try:
            yield process
        finally:
            process.terminate()


def passes(check, alive):
    script = check.replace(containers.ALIVE_FILE, '"$0"')
    return subprocess.run(["sh", "-c", script, alive], capture_output=True).returncode == 0


def verdicts(alive):
    return passes(containers.ALIVE_CHECK, alive), passes(containers.HEALTH_CHECK, alive)


@pytest.mark.parametrize(
    ("script", "code"), [('[ "$1" = "two words" ]', 0), ("exit 75", 75), ("kill -9 $$", 137)]
)
def test_any_end_but_bad_input_ends_the_container_and_leaves_no_old_word(alive, script, code):
    alive.write_text("running")
    with service(alive, script) as process:
        assert process.wait(PATIENCE_SECONDS) == code
    assert not alive.exists()


def test_a_signal_reaches_the_agent_and_its_code_is_awaited(alive):
    script = """
        sleep 100 &
        trap 'kill $!; sleep 0.2; exit 1' TERM
        echo running > "$ALIVE_FILE"
        wait
    """
    with service(alive, script) as process:
        eventually(alive.exists)
        process.terminate()
        assert process.wait(PATIENCE_SECONDS) == 1


def test_after_bad_input_the_container_stays_alive_and_unhealthy_until_it_is_stopped(alive):
    with service(alive, "exit 2") as process:
        eventually(lambda: verdicts(alive) == (True, False))
        assert process.poll() is None
        process.terminate()
        assert process.wait(PATIENCE_SECONDS) == 2


@pytest.mark.parametrize(
    ("word", "healthy"),
    [("waiting", True), ("running\n", True), ("converged", True), ("neighbor-lost", False)],
)
def test_a_suspended_agent_is_alive_but_not_healthy_and_a_frozen_one_is_neither(
    alive, word, healthy
):
    assert verdicts(alive) == (False, False)
    alive.write_text(word)
    assert verdicts(alive) == (True, healthy)
    os.utime(alive, (0, 0))
    assert verdicts(alive) == (False, False)
