"""Machines as network namespaces on a private bridge, which has no route to anywhere else."""

import json
import os
import shlex
import shutil
import signal
import subprocess
import uuid
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.commands import run_command
from tests.deploy.guide import path_with_adjourn

_LOSS = """
table inet loss {{
  chain input {{
    type filter hook input priority 0;
    iifname "eth0" numgen random mod 100 < {percent} counter drop
  }}
}}
"""
_SSH = """#!/bin/sh
host=$1
shift
cd {homes}/"$host" && HOME=$PWD exec ip netns exec {prefix}-"$host" sh -c "$*"
"""


@dataclass(frozen=True)
class Machines:
    prefix: str
    folder: Path

    def home(self, address):
        return self.folder / "homes" / address

    def run(self, address, script, timeout):
        return run_command(
            [*self.enter(address), "bash", "-e", "-o", "pipefail", "-c", script],
            cwd=self.home(address),
            env=os.environ | {"PATH": f"{self.folder}/bin{os.pathsep}{path_with_adjourn()}"},
            timeout=timeout,
        )

    def enter(self, address):
        return ["ip", "netns", "exec", f"{self.prefix}-{address}"]

    def processes(self, address):
        return list(map(int, _ip(f"netns pids {self.prefix}-{address}").split()))

    def dropped_packets(self, address):
        listing = json.loads(run_command([*self.enter(address), "nft", "-j", "list", "ruleset"]))
        (rule,) = (entry["rule"] for entry in listing["nftables"] if "rule" in entry)
        return sum(step["counter"]["packets"] for step in rule["expr"] if "counter" in step)


@contextmanager
def lossy_machines(addresses, folder, loss_percent):
    """The addresses share a /24. On each machine `ssh ADDRESS COMMAND` reaches the others."""
    if os.geteuid() != 0 or not all(map(shutil.which, ("ip", "nft"))):
        pytest.skip("network namespaces need root, iproute2 and nftables")
    machines = Machines(f"adjourn-{uuid.uuid4().hex[:8]}", folder)
    switch = f"{machines.prefix}-switch"
    trial = subprocess.run(["ip", "netns", "add", switch], capture_output=True, text=True)
    if trial.returncode:
        pytest.skip(f"this machine allows no network namespace: {trial.stderr.strip()}")
    with ExitStack() as stack:
        stack.callback(_ip, f"netns delete {switch}")
        _ip(f"-n {switch} link add name lan up type bridge")
        for port, address in enumerate(addresses):
            name = f"{machines.prefix}-{address}"
            _ip(f"netns add {name}")
            stack.callback(_ip, f"netns delete {name}")
            stack.callback(_end_processes, machines, address)
            _ip(f"-n {switch} link add port{port} up master lan type veth peer eth0 netns {name}")
            _ip(f"-n {name} address add {address}/24 dev eth0")
            _ip(f"-n {name} link set eth0 up")
            _ip(f"-n {name} link set lo up")
            rules = _LOSS.format(percent=loss_percent)
            run_command([*machines.enter(address), "nft", "-f", "-"], input=rules)
            machines.home(address).mkdir(parents=True)
        ssh = folder / "bin" / "ssh"
        ssh.parent.mkdir()
        ssh.write_text(_SSH.format(homes=shlex.quote(f"{folder}/homes"), prefix=machines.prefix))
        ssh.chmod(0o755)
        yield machines


def _ip(arguments):
    return run_command(["ip", *arguments.split()])


def _end_processes(machines, address):
    for process in machines.processes(address):
        with suppress(ProcessLookupError):
            os.kill(process, signal.SIGKILL)
