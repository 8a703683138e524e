"""Where a plan or one owner's agent is to run: addresses, and the files for the engine."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from adjourn.daemon.config import AgentConfig, load_config
from adjourn.errors import InputError
from adjourn.planning.bundles import loopback_addresses
from adjourn.planning.hosts import read_hosts
from adjourn.planning.manifest import Manifest
from adjourn.planning.targets import compose, containers, kubernetes, systemd
from adjourn.planning.targets.names import service_name

Target = Literal["compose", "systemd", "kubernetes"]
_IN_CONTAINERS = ("compose", "kubernetes")


def check_flags(target: Target | None, image: str | None, executable: str | None) -> None:
    """For a command to call before it changes anything."""
    if image is not None:
        if target not in _IN_CONTAINERS:
            raise InputError("--image goes with --target compose or kubernetes")
        if not image.isprintable() or image.split() != [image]:
            raise InputError(f"--image {image!r} is not the name of an image")
    if executable is not None:
        if target != "systemd":
            raise InputError("--executable goes with --target systemd")
        systemd.check_executable(executable)


def write_for_owner(
    target: Target,
    folder: Path,
    config: AgentConfig,
    *,
    image: str | None = None,
    executable: str | None = None,
) -> list[tuple[str, str]]:
    """Write the files that run the one agent in `folder`, in place of an earlier run's.

    Returns the next steps as labelled commands, fit to paste into a shell.
    """
    check_flags(target, image, executable)
    _write_alone(target, folder, config, image, executable)
    place, adjourn = shlex.quote(str(folder)), "adjourn"
    if target == "compose":
        start = [("start with", f"docker compose -f {place}/{compose.COMPOSE_FILE} {compose.UP}")]
    elif target == "systemd":
        first, *rest = systemd.install_steps(folder, config.agent)
        start = [("as root", first), *(("and", step) for step in rest)]
    else:
        start = [("start with", f"{kubernetes.APPLY} {place}/{kubernetes.KUBERNETES_FILE}")]
        adjourn = f"kubectl exec statefulset/{service_name(config.agent)} -- adjourn"
        place = containers.BUNDLE
    return [*start, ("watch", f"{adjourn} status {place}"), ("then", f"{adjourn} collect {place}")]


def _write_alone(
    target: Target, bundle: Path, config: AgentConfig, image: str | None, executable: str | None
) -> None:
    if target == "systemd":
        systemd.write_unit(bundle, config, executable or systemd.EXECUTABLE)
    else:
        engine = compose if target == "compose" else kubernetes
        engine.write_alone(bundle, config, image or containers.IMAGE)


@dataclass(frozen=True, slots=True)
class Deployment:
    target: Target | None
    """None if people start the agents themselves."""
    base_port: int
    hosts: Path | None = None
    image: str | None = None
    executable: str | None = None

    def __post_init__(self) -> None:
        check_flags(self.target, self.image, self.executable)

    def addresses(
        self, agents: Sequence[str], names: Mapping[str, str] | None = None
    ) -> dict[str, str]:
        if self.hosts:
            return read_hosts(self.hosts, agents, self.base_port, names)
        if self.target in _IN_CONTAINERS:
            return containers.service_addresses(agents, self.base_port)
        return loopback_addresses(agents, range(self.base_port, self.base_port + len(agents)))

    def write_files(self, folder: Path, manifest: Manifest) -> None:
        if self.target in _IN_CONTAINERS and not self.hosts:
            engine = compose if self.target == "compose" else kubernetes
            engine.write_together(folder, manifest, self.image or containers.IMAGE)
        elif self.target:
            for bundle in (folder / agent for agent in manifest.addresses):
                _write_alone(self.target, bundle, load_config(bundle), self.image, self.executable)

    def next_steps(self, folder: Path) -> list[tuple[str, str]]:
        """Labelled commands, fit to paste into a shell."""
        plan = shlex.quote(str(folder))
        place = f"{plan}/AGENT" if self.hosts else plan
        collect = f"adjourn collect {plan}"
        if self.target == "compose":
            engine = f"docker compose -f {place}/{compose.COMPOSE_FILE}"
            start = f"{engine} up -d"
            inside = f"{engine} run --rm operator collect {containers.PLAN}"
        elif self.target == "kubernetes":
            start = f"{kubernetes.APPLY} {place}/{kubernetes.KUBERNETES_FILE}"
            inside = (
                f"kubectl exec deploy/{kubernetes.OPERATOR} -- adjourn collect {containers.PLAN}"
            )
        elif self.target == "systemd":
            unit = f"{plan}/AGENT/adjourn-AGENT.service"
            return [("install each", f"{unit}, as its first lines say"), ("then", collect)]
        else:
            stay = " --stay" if self.hosts else ""
            start = f"adjourn agent {plan}/AGENT/agent.toml{stay}"
            return [("start each with", start), ("then", collect)]
        if self.hosts:
            return [("start each with", start), ("then", collect)]
        return [("start with", start), ("then", inside)]
