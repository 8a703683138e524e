"""Compose files. Each container mounts its own bundle, and nothing of any other."""

import os
from collections.abc import Sequence
from pathlib import Path

from adjourn.files import write_whole
from adjourn.planning.manifest import MANIFEST_FILE, OPERATOR_FOLDER, Manifest
from adjourn.planning.targets import containers
from adjourn.planning.targets.containers import service_name
from adjourn.planning.targets.yaml_text import MERGE, Table, to_yaml

COMPOSE_FILE = "docker-compose.yml"

CONFINEMENT: Table = {
    "read_only": True,
    "tmpfs": [containers.SCRATCH],
    "cap_drop": ["ALL"],
    "security_opt": ["no-new-privileges:true"],
}
# Bounded, because an agent that refuses its input would refuse it for ever.
RESTART = "on-failure:10"
# Without z, SELinux keeps a container from the files.
_READ_ONLY = "ro,z"


def write_together(folder: Path, manifest: Manifest, image: str) -> None:
    """One file for all agents, on a network of their own."""
    common = _common(folder, image)
    agents = list(manifest.addresses)
    services = {service_name(a): _agent(common, manifest, a, f"./{a}") for a in agents}
    seen = [MANIFEST_FILE] if manifest.insecure else [MANIFEST_FILE, OPERATOR_FOLDER]
    services["operator"] = {
        MERGE: common,
        "profiles": ["operator"],
        "healthcheck": {"disable": True},
        "volumes": [f"./{name}:{containers.PLAN}/{name}:{_READ_ONLY}" for name in seen],
    }
    comment = (
        "docker compose up -d\n"
        f"docker compose run --rm operator status {containers.PLAN}\n"
        f"docker compose run --rm operator collect {containers.PLAN}"
    )
    _write(folder, comment, common, services, agents)


def write_apart(folder: Path, manifest: Manifest, image: str) -> None:
    """A file in each bundle. The container uses its machine's network, as the addresses assume."""
    common = _common(folder, image) | {"network_mode": "host"}
    for agent in manifest.addresses:
        services = {service_name(agent): _agent(common, manifest, agent, ".")}
        comment = 'ADJOURN_USER="$(stat -c %u:%g agent.toml)" docker compose up -d'
        _write(folder / agent, comment, common, services, [agent])


def _common(folder: Path, image: str) -> Table:
    user, group = _key_owner(folder)
    return {
        "image": image.replace("$", "$$"),
        "user": f"${{ADJOURN_USER:-{user}:{group}}}",
        **CONFINEMENT,
    }


def _key_owner(folder: Path) -> tuple[int, int]:
    """Only its owner can read a key, and no agent runs as root: so root gives the files away."""
    if os.geteuid() != 0:
        return os.geteuid(), os.getegid()
    for path in folder.rglob("*"):
        os.chown(path, containers.USER_ID, containers.USER_ID)
    return containers.USER_ID, containers.USER_ID


def _agent(common: Table, manifest: Manifest, agent: str, bundle: str) -> Table:
    return {
        MERGE: common,
        "restart": RESTART,
        "command": containers.agent_arguments(manifest.run_id),
        "volumes": [
            f"{bundle}:{containers.BUNDLE}:{_READ_ONLY}",
            f"{service_name(agent)}:{containers.STATE}",
        ],
    }


def _write(
    folder: Path, comment: str, common: Table, services: Table, agents: Sequence[str]
) -> None:
    volumes: Table = {service_name(agent): {} for agent in agents}
    project = {"x-common": common, "services": services, "volumes": volumes}
    write_whole(folder / COMPOSE_FILE, to_yaml(comment, [project]).encode())
