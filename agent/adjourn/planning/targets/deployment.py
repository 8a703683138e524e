"""Where a plan is to run: its agents' addresses, and the files for its engine."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from adjourn.errors import InputError
from adjourn.planning.bundles import loopback_addresses
from adjourn.planning.hosts import read_hosts
from adjourn.planning.manifest import Manifest
from adjourn.planning.targets import compose, containers, kubernetes, systemd


@dataclass(frozen=True, slots=True)
class Deployment:
    target: Literal["compose", "systemd", "kubernetes"] | None
    """None if people start the agents themselves."""
    base_port: int
    hosts: Path | None = None
    image: str | None = None
    executable: str | None = None

    def __post_init__(self) -> None:
        if self.image is not None:
            if not self._in_containers:
                raise InputError("--image goes with --target compose or kubernetes")
            if not self.image.isprintable() or self.image.split() != [self.image]:
                raise InputError(f"--image {self.image!r} is not the name of an image")
        if self.executable is not None:
            if self.target != "systemd":
                raise InputError("--executable goes with --target systemd")
            systemd.check_executable(self.executable)

    @property
    def _in_containers(self) -> bool:
        return self.target in ("compose", "kubernetes")

    def addresses(self, agents: Sequence[str]) -> dict[str, str]:
        if self.hosts:
            return read_hosts(self.hosts, agents, self.base_port)
        if self._in_containers:
            return containers.service_addresses(agents, self.base_port)
        return loopback_addresses(agents, range(self.base_port, self.base_port + len(agents)))

    def write_files(self, folder: Path, manifest: Manifest) -> None:
        if self.target == "systemd":
            systemd.write_units(folder, manifest, self.executable or systemd.EXECUTABLE)
        elif self.target:
            engine = compose if self.target == "compose" else kubernetes
            write = engine.write_apart if self.hosts else engine.write_together
            write(folder, manifest, self.image or containers.IMAGE)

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
            start = f"kubectl apply --server-side -f {place}/{kubernetes.KUBERNETES_FILE}"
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
