"""Driving a Compose project, and watching its agents."""

import functools
import json
import os
import shutil
import signal
import subprocess
import tempfile
import time
import uuid
import warnings
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from adjourn.daemon.client import NoAnswerError, Target, fetch_status
from adjourn.daemon.credentials import Credentials
from tests.commands import run_command

PATIENCE_SECONDS = 300


@functools.cache
def compose_command():
    """Version 2 if there is one; empty if there is none."""
    if shutil.which("docker") and succeeds("docker", "compose", "version"):
        return ("docker", "compose")
    return ("docker-compose",) if shutil.which("docker-compose") else ()


def succeeds(*command):
    return subprocess.run(command, capture_output=True, timeout=60).returncode == 0


def docker(*arguments):
    return run_command(["docker", *arguments])


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (outcome := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.5)
    return outcome


@dataclass(frozen=True)
class Project:
    name: str
    folder: Path
    environment: dict[str, str]

    def compose(self, *arguments):
        return self.shell('docker compose "$@"', *arguments)

    def shell(self, script, *arguments):
        """Run a script that says `docker compose`, with the version that this machine has."""
        script = script.replace("docker compose", " ".join(compose_command()))
        command = ["bash", "-e", "-c", script, "bash", *arguments]
        return run_command(command, timeout=3 * PATIENCE_SECONDS, **self._surroundings())

    @contextmanager
    def attached(self):
        """`up` as at a terminal, left with Ctrl-C. It gives a function for the output so far."""
        with tempfile.NamedTemporaryFile() as screen:
            options = {"stdout": screen, "stderr": screen, **self._surroundings()}
            with subprocess.Popen([*compose_command(), "up", "--no-color"], **options) as up:

                def output():
                    shown = Path(screen.name).read_text(errors="replace")
                    assert up.poll() is None, shown
                    return shown

                try:
                    yield output
                    up.send_signal(signal.SIGINT)
                    up.wait(PATIENCE_SECONDS)
                finally:
                    up.kill()

    def _surroundings(self):
        settings = {"COMPOSE_PROJECT_NAME": self.name, "COMPOSE_HTTP_TIMEOUT": "300"}
        environment = os.environ | settings | {"PYTHONUNBUFFERED": "1"} | self.environment
        return {"cwd": self.folder, "env": environment, "stdin": subprocess.DEVNULL}

    def services(self):
        return set(self.compose("config", "--services").split())

    def containers(self):
        """What `docker inspect` says of each, by service."""
        found = self._own("container", "--all")
        described = json.loads(docker("inspect", *found)) if found else []
        return {each["Config"]["Labels"]["com.docker.compose.service"]: each for each in described}

    def remove(self):
        """By label, which works in whatever state a test left things."""
        # Docker 20.10 can miscount a network's endpoints, it seems when many change at once. It
        # then refuses to remove the empty network, which says nothing about Adjourn.
        for container in self._own("container", "--all"):
            docker("rm", "--force", container)
        if volumes := self._own("volume"):
            docker("volume", "rm", *volumes)
        for network in self._own("network"):
            if not succeeds("docker", "network", "rm", network):
                warnings.warn(f"Docker refuses to remove the network of {self.name}", stacklevel=1)

    def _own(self, kind, *flags):
        label = f"label=com.docker.compose.project={self.name}"
        return docker(kind, "ls", "--quiet", "--filter", label, *flags).split()


@contextmanager
def new_project(folder, environment):
    project = Project(f"adjourn-test-{uuid.uuid4().hex[:8]}", folder, environment)
    try:
        yield project
    finally:
        project.remove()


def health_of(container):
    """Docker's verdict, and what the last check printed."""
    health = container["State"]["Health"]
    return health["Status"], health["Log"][-1]["Output"].strip() if health["Log"] else ""


def log_of(container):
    command = ["docker", "logs", container["Id"]]
    return run_command(["sh", "-c", '"$@" 2>&1', "sh", *command])


def watch(container, condition):
    """The first status of a demo's agent that meets the condition.

    It is asked from here: a command started in a container can take longer than the run.
    """
    with tempfile.TemporaryDirectory() as folder:
        docker("cp", f"{container['Id']}:/state/plan/operator/.", folder)
        credentials = Credentials.in_folder(Path(folder))
    (network,) = container["NetworkSettings"]["Networks"].values()

    def look():
        with suppress(NoAnswerError):
            status = fetch_status(Target(f"{network['IPAddress']}:7400", credentials))
            assert not status.ended, f"too late: {status}"
            return condition(status) and status

    return wait_until(look, f"a status of {container['Name']}")
