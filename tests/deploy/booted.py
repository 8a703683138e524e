"""A machine of its own: a container with systemd as process 1, and no network but loopback."""

import uuid
from contextlib import contextmanager
from dataclasses import dataclass

from tests.commands import run_command
from tests.deploy.projects import PATIENCE_SECONDS, docker, succeeds, wait_until

PACKAGES = ("systemd", "mount")

# Docker mounts the container's cgroups read-only, and systemd mounts them itself if none is there.
# A machine id spares us the questions of a first boot.
_BOOT = """
    umount -R /sys/fs/cgroup
    mkdir -p /var/log /var/tmp
    systemd-machine-id-setup
    exec /lib/systemd/systemd --unit=multi-user.target
"""
# Enough to confine services, and far less than --privileged: no devices and no kernel settings.
_RIGHTS = ("--cap-add=SYS_ADMIN", "--cgroupns=private", "--security-opt=apparmor=unconfined")


@dataclass(frozen=True)
class Machine:
    name: str

    def run(self, script):
        """As root, in its home."""
        # `-e` alone overlooks a failure before `&&`.
        lines = "".join(f"{line} || exit\n" for line in script.splitlines() if line.strip())
        command = ["docker", "exec", "--workdir=/root", self.name, "sh", "-c", lines]
        return run_command(command, timeout=PATIENCE_SECONDS)

    def unit(self, name):
        shown = self.run(f"systemctl show {name}")
        return dict(line.split("=", 1) for line in shown.splitlines())

    def log(self, name):
        return self.run(f"journalctl --output=cat -u {name}")

    def forget_logs(self):
        self.run("journalctl --rotate && journalctl --vacuum-time=1us")

    def add_address(self, address):
        process = docker("inspect", "--format={{.State.Pid}}", self.name).strip()
        run_command(["nsenter", "-t", process, "-n", "ip", "address", "add", address, "dev", "lo"])


@contextmanager
def booted(image, *flags):
    machine = Machine(f"adjourn-test-{uuid.uuid4().hex[:8]}")
    common = [f"--name={machine.name}", "--network=none", "--env=container=docker", *_RIGHTS]
    try:
        docker("run", "--detach", *common, "--tmpfs=/run", *flags, image, "sh", "-ec", _BOOT)
        up = ["docker", "exec", machine.name, "systemctl", "is-active", "multi-user.target"]
        wait_until(lambda: succeeds(*up), "systemd")
        yield machine
    finally:
        succeeds("docker", "rm", "--force", machine.name)
