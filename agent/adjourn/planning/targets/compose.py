"""Compose files. Each container mounts its own bundle, and nothing of any other."""

import os
from collections.abc import Sequence
from pathlib import Path

from adjourn.daemon.config import AgentConfig
from adjourn.files import write_whole
from adjourn.planning.manifest import MANIFEST_FILE, OPERATOR_FOLDER, Manifest
from adjourn.planning.targets import containers
from adjourn.planning.targets.names import service_name
from adjourn.planning.targets.yaml_text import MERGE, Table, to_yaml
from adjourn.systems import user_id

COMPOSE_FILE = "docker-compose.yml"
UP = "up -d --force-recreate"
"""Compose does not see that a mounted bundle has changed."""

CONFINEMENT: Table = {
    "read_only": True,
    "tmpfs": [containers.SCRATCH],
    "cap_drop": ["ALL"],
    "security_opt": ["no-new-privileges:true"],
}
# With no limit, and after a reboot too. Bad input does not end containers.SERVICE.
RESTART = "unless-stopped"
# Without z, SELinux keeps a container from the files.
_READ_ONLY = "ro,z"


def write_together(folder: Path, manifest: Manifest, image: str) -> None:
    """One file for all agents, on a network of their own."""
    common = _common(folder, image)
    agents = list(manifest.addresses)
    services = {service_name(a): _agent(common, manifest.run_id, a, f"./{a}") for a in agents}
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


def write_alone(bundle: Path, config: AgentConfig, image: str) -> None:
    """A file in the bundle. The container uses its machine's network, as the addresses assume."""
    common = _common(bundle, image) | {"network_mode": "host"}
    services = {service_name(config.agent): _agent(common, config.run_id, config.agent, ".")}
    comment = f'ADJOURN_USER="$(stat -c %u:%g agent.toml)" docker compose {UP}'
    _write(bundle, comment, common, services, [config.agent])


def _common(folder: Path, image: str) -> Table:
    user, group = _key_owner(folder)
    return {
        "image": image.replace("$", "$$"),
        "user": f"${{ADJOURN_USER:-{user}:{group}}}",
        **CONFINEMENT,
    }


def _key_owner(folder: Path) -> tuple[int, int]:
    """Only its owner can read a key, and no agent runs as root: so root gives the files away."""
    if (user := user_id()) is None:
        return containers.USER_ID, containers.USER_ID
    if user != 0:
        return user, os.getegid()
    # Under sudo the folder may be a person's, who must not lose it.
    found = folder.stat()
    owner = (found.st_uid, found.st_gid) if found.st_uid else (containers.USER_ID,) * 2
    for path in (folder, *folder.rglob("*")):
        os.chown(path, *owner, follow_symlinks=False)
    return owner


def _agent(common: Table, run_id: str, agent: str, bundle: str) -> Table:
    return {
        MERGE: common,
        "restart": RESTART,
        "entrypoint": [containers.SERVICE],
        "command": containers.agent_arguments(run_id),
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
