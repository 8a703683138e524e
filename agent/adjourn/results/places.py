"""Where an agent of a run can be heard from: its folder, and its address."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from adjourn.daemon.config import CONFIG_FILE, RESULT_FILE, AgentConfig, load_config, split_address
from adjourn.daemon.credentials import Credentials, agent_credentials
from adjourn.daemon.inputs import changed_input
from adjourn.errors import InputError
from adjourn.node.result import AgentResult
from adjourn.planning.manifest import OPERATOR_FOLDER, read_manifest
from adjourn.stored import read_stored

if TYPE_CHECKING:
    from adjourn.daemon.client import Target

_WILDCARDS = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}


@dataclass(frozen=True, slots=True)
class Place:
    agent: str
    run_id: str
    address: str
    credentials: Callable[[], Credentials | None]
    """Raises InputError if they are missing or have expired."""
    result_path: Path
    config: AgentConfig | None
    """Where it is at hand, with the agent's data beside it."""

    def target(self) -> "Target":
        # Imported here so that reading finished folders loads no gRPC.
        from adjourn.daemon.client import Target

        return Target(self.address, self.credentials(), self.agent, self.run_id)

    def read(self) -> AgentResult | None:
        try:
            return read_stored(self.result_path, AgentResult)
        except InputError:
            # An agent that goes on removes its result at any moment.
            if self.result_path.exists():
                raise
            return None

    def outdated(self, result: AgentResult) -> str:
        """Why the result is not of the data that the agent's folder now holds, if it is not."""
        changed = self.config and changed_input(self.config, result.inputs)
        return f"its result is of other data: {changed} has changed since" if changed else ""


def plan_places(folder: Path) -> dict[str, Place]:
    """Every agent at its planned address, with the operator's credentials."""
    manifest = read_manifest(folder)

    @cache
    def credentials() -> Credentials | None:
        return None if manifest.insecure else Credentials.in_folder(folder / OPERATOR_FOLDER)

    places = {}
    for agent, address in manifest.addresses.items():
        config = _config_if_usable(folder / agent)
        path = config.result_path if config else folder / agent / RESULT_FILE
        places[agent] = Place(agent, manifest.run_id, address, credentials, path, config)
    return places


def own_place(config: AgentConfig) -> Place:
    """An agent on this machine, with its own credentials."""
    host, port = split_address(config.listen)
    address = f"{_WILDCARDS[host]}:{port}" if host in _WILDCARDS else config.listen
    credentials = cache(lambda: agent_credentials(config))
    return Place(config.agent, config.run_id, address, credentials, config.result_path, config)


def _config_if_usable(bundle: Path) -> AgentConfig | None:
    """An operator need not hold the bundles, nor be allowed to read them."""
    try:
        return load_config(bundle / CONFIG_FILE)
    except (InputError, OSError):
        return None
