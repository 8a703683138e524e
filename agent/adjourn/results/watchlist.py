"""Finding agents to inspect: those of a plan, the one of a folder, or whoever is at an address."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from adjourn.daemon.client import NoAnswerError, Target, fetch_each, fetch_status
from adjourn.daemon.config import CONFIG_FILE, WRITTEN_BY, load_config, split_address
from adjourn.daemon.credentials import Credentials, agent_credentials
from adjourn.daemon.status import AgentStatus
from adjourn.errors import InputError
from adjourn.planning.manifest import MANIFEST_FILE, OPERATOR_FOLDER, read_manifest
from adjourn.results.places import Place, own_place, plan_places


@dataclass(frozen=True, slots=True)
class Watchlist:
    places: Mapping[str, Place]
    whole_plan: bool = False

    def look(self) -> dict[str, AgentStatus | NoAnswerError]:
        """An agent that has exited is represented by the result that it left."""
        try:
            answers = fetch_each(fetch_status, {n: it.target() for n, it in self.places.items()})
        except InputError as error:
            # A finished plan stays readable long after its keys.
            if not any(place.result_path.is_file() for place in self.places.values()):
                raise
            answers = dict.fromkeys(self.places, NoAnswerError(error))
        for name, place in self.places.items():
            result = place.read() if isinstance(answers[name], NoAnswerError) else None
            if result and (result.run_id, result.agent) == (place.run_id, name):
                answers[name] = AgentStatus.from_result(result)
                if outdated := place.outdated(result):
                    answers[name] = NoAnswerError(f"{place.address}: not running, and {outdated}")
        return answers


@dataclass(frozen=True, slots=True)
class AtAddress:
    """Whichever agent is there."""

    target: Target
    whole_plan: bool = False

    def look(self) -> dict[str, AgentStatus | NoAnswerError]:
        return fetch_each(fetch_status, {self.target.address: self.target})


def find_agents(
    place: str, plan: Path | None = None, state: Path | None = None, *, insecure: bool = False
) -> Watchlist | AtAddress:
    """`place` is a plan's folder, an agent's folder or file, or HOST:PORT."""
    path = Path(place)
    if (path / MANIFEST_FILE).is_file():
        return Watchlist(plan_places(path), whole_plan=True)
    if path.is_file() or (path / CONFIG_FILE).is_file():
        config = load_config(path, state)
        return Watchlist({config.agent: own_place(config)})
    if path.is_dir():
        raise InputError(f"{path} has neither {MANIFEST_FILE} nor {CONFIG_FILE}; {WRITTEN_BY}")
    try:
        split_address(place)
    except ValueError:
        raise InputError(f"{place!r} is no plan, no agent's folder and not HOST:PORT") from None
    if plan is None and not insecure:
        raise InputError("an address needs --plan DIR for its credentials, or --insecure")
    return AtAddress(Target(place, _credentials_in(plan) if plan else None))


def _credentials_in(folder: Path) -> Credentials | None:
    """A plan's, an agent's, or the three files themselves."""
    if (folder / MANIFEST_FILE).is_file():
        if read_manifest(folder).insecure:
            return None
        return Credentials.in_folder(folder / OPERATOR_FOLDER)
    if (folder / CONFIG_FILE).is_file():
        return agent_credentials(load_config(folder))
    return Credentials.in_folder(folder)
