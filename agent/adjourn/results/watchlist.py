"""Finding agents to inspect: those of a plan, the one of a folder, or whoever is at an address."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from adjourn.daemon.client import NoAnswerError, Target, fetch_each, fetch_status
from adjourn.daemon.config import CONFIG_FILE, RESULT_FILE, load_config, split_address
from adjourn.daemon.credentials import Credentials, agent_credentials
from adjourn.daemon.status import AgentStatus
from adjourn.errors import InputError
from adjourn.node.result import AgentResult
from adjourn.planning.manifest import MANIFEST_FILE, OPERATOR_FOLDER, Manifest, read_manifest
from adjourn.stored import read_stored

_WILDCARDS = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}


@dataclass(frozen=True, slots=True)
class Watchlist:
    """Where to ask, and where the agents of a run leave their results when they exit."""

    targets: Callable[[], dict[str, Target]]
    """Raises InputError if the credentials are missing or have expired."""
    run_id: str | None = None
    result_paths: dict[str, Path] = field(default_factory=dict)
    whole_plan: bool = False

    def look(self) -> dict[str, AgentStatus | NoAnswerError]:
        try:
            answers = fetch_each(fetch_status, self.targets())
        except InputError as error:
            # A finished plan stays readable long after its keys.
            if not any(path.is_file() for path in self.result_paths.values()):
                raise
            answers = dict.fromkeys(self.result_paths, NoAnswerError(error))
        for name, path in self.result_paths.items():
            if isinstance(answers[name], NoAnswerError) and path.is_file():
                result = read_stored(path, AgentResult)
                if (result.run_id, result.agent) == (self.run_id, name):
                    answers[name] = AgentStatus.from_result(result)
        return answers


def find_agents(
    place: str, plan: Path | None = None, state: Path | None = None, *, insecure: bool = False
) -> Watchlist:
    """`place` is a plan's folder, an agent's folder or file, or HOST:PORT."""
    path = Path(place)
    if (path / MANIFEST_FILE).is_file():
        manifest = read_manifest(path)
        results = {agent: path / agent / RESULT_FILE for agent in manifest.addresses}
        return Watchlist(
            lambda: plan_targets(path, manifest), manifest.run_id, results, whole_plan=True
        )
    if path.is_file() or (path / CONFIG_FILE).is_file():
        return _one_agent(path, state)
    if path.is_dir():
        raise InputError(f"{path} has neither {MANIFEST_FILE} nor {CONFIG_FILE}")
    try:
        split_address(place)
    except ValueError:
        raise InputError(f"{place!r} is no plan, no agent's folder and not HOST:PORT") from None
    if plan is None and not insecure:
        raise InputError("an address needs --plan DIR for its credentials, or --insecure")
    return Watchlist(lambda: {place: Target(place, _credentials_in(plan) if plan else None)})


def plan_targets(folder: Path, manifest: Manifest) -> dict[str, Target]:
    """Every agent at its planned address, with the operator's credentials."""
    credentials = None if manifest.insecure else Credentials.in_folder(folder / OPERATOR_FOLDER)
    return {
        agent: Target(address, credentials, agent, manifest.run_id)
        for agent, address in manifest.addresses.items()
    }


def _one_agent(path: Path, state: Path | None) -> Watchlist:
    config = load_config(path, state)
    host, port = split_address(config.listen)
    address = f"{_WILDCARDS[host]}:{port}" if host in _WILDCARDS else config.listen
    agent, run_id = config.agent, config.run_id
    return Watchlist(
        lambda: {agent: Target(address, agent_credentials(config), agent, run_id)},
        run_id,
        {agent: config.result_path},
    )


def _credentials_in(folder: Path) -> Credentials | None:
    """A plan's, an agent's, or the three files themselves."""
    if (folder / MANIFEST_FILE).is_file():
        if read_manifest(folder).insecure:
            return None
        return Credentials.in_folder(folder / OPERATOR_FOLDER)
    if (folder / CONFIG_FILE).is_file():
        return agent_credentials(load_config(folder))
    return Credentials.in_folder(folder)
