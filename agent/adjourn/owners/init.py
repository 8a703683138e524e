"""`adjourn init`: from an owner's own file to its folder, its keys and its card."""

import ipaddress
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from adjourn import stand_ins
from adjourn.admm.settings import Settings
from adjourn.daemon import certificates
from adjourn.daemon.config import split_address
from adjourn.daemon.proxy import Proxy
from adjourn.errors import InputError
from adjourn.files import read_bytes
from adjourn.grid.formulation import Formulation
from adjourn.grid.naming import agent_named
from adjourn.jobs.from_grid import AreaPart, area_part
from adjourn.jobs.from_models import model_part
from adjourn.jobs.job import Factory
from adjourn.owners.card import CARD_FILE, Card, RunSettings, read_card, write_card
from adjourn.owners.site import OWN_NAMES, SITE_FILE, Site, write_site
from adjourn.planning import bundles
from adjourn.planning.options import Options, check_pause
from adjourn.problems.base import LocalProblem
from adjourn.stored import describe

_INSPECTION_PORT = 7400


@dataclass(frozen=True, slots=True)
class Reach:
    """How an agent and its neighbors find each other."""

    address: str | None
    dial_only: bool = False
    listen: str | None = None
    proxy: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if not (self.address or self.dial_only):
            raise InputError("give --address HOST:PORT, or --dial-only if nobody can reach you")
        for flag, text, parse in (
            ("--address", self.address, split_address),
            ("--listen", self.listen, split_address),
            ("--proxy", self.proxy, Proxy.parse),
        ):
            try:
                if text:
                    parse(text)
            except ValueError as error:
                raise InputError(f"{flag}: {error}") from None
        if self.public and _is_wildcard(split_address(self.public)[0]):
            raise InputError(f"--address: others cannot connect to {self.public}; give this site's")

    @property
    def public(self) -> str | None:
        return None if self.dial_only else self.address

    @property
    def local(self) -> str:
        """An agent that only dials still answers its owner's `status` and `collect`."""
        if self.listen:
            return self.listen
        if self.public:
            return bundles.listen_address(self.public)
        return f"127.0.0.1:{split_address(self.address)[1] if self.address else _INSPECTION_PORT}"


@dataclass(frozen=True, slots=True)
class Initialized:
    card: Card
    card_is_new: bool
    notes: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class _Part:
    problem: LocalProblem | Factory
    model: Formulation | None
    tolerance: float
    on_card: dict[str, Any]
    for_series: LocalProblem | None = None
    area: AreaPart | None = None


def initialize(
    file: str,
    agent: str,
    folder: Path,
    reach: Reach,
    options: Options,
    *,
    model: str | None = None,
    renew: bool = False,
    deputy: str | None = None,
    costs: Path | None = None,
) -> Initialized:
    """In a folder that it made before, this replaces the data and keeps the keys.

    `renew` replaces the TLS key and certificates too.
    """
    check_pause(options.pause, options.termination)
    part = _read_part(file, agent, model, costs)
    if area := part.area:
        agent = area.agent
        deputy = deputy and (agent_named(deputy, area.shares, area.area_names) or deputy)
        bundles.check_ids([agent])
    before = _earlier_card(folder, agent)
    if deputy and not isinstance(part.problem, Factory):
        stand_ins.check(part.problem)
    chosen = options.model_dump(include=set(RunSettings.model_fields))
    chosen |= {"model": part.model, "tolerance": options.tolerance or part.tolerance}
    try:
        public = {"agent": agent, "address": reach.public, "settings": RunSettings(**chosen)}
        public["deputy"] = deputy
        with nullcontext() if before else bundles.fresh_folder(folder):
            problem = bundles.write_problem(part.problem, folder, OWN_NAMES)
            site = Site(listen=reach.local, proxy=reach.proxy, problem=problem)
            if area:
                site.notes, site.labels = list(area.notes), area.labels
                site.ties, site.area_names = dict(area.shares), dict(area.area_names)
            if part.for_series:
                site.for_series = bundles.write_for_series(part.for_series, folder)
            card = Card(**public, **part.on_card, **_keys(agent, folder, before, renew))
            write_site(site, folder)
            write_card(card, folder / CARD_FILE)
    except ValidationError as error:
        raise InputError(f"{file}: {describe(error)}") from None
    return Initialized(card, card != before, area.notes if area else ())


def _earlier_card(folder: Path, agent: str) -> Card | None:
    if not (folder / SITE_FILE).is_file():
        bundles.check_unused(folder)
        return None
    card = read_card(folder / CARD_FILE)
    if card.agent != agent:
        raise InputError(f"{folder} is the folder of agent {card.agent}; name another")
    return card


def _read_part(file: str, agent: str, model: str | None, costs: Path | None) -> _Part:
    if Path(file).suffix.lower() != ".toml":
        formulation = Formulation(model or Formulation.DC)
        area = area_part(file, agent, formulation, costs=costs)
        on_card: dict[str, Any] = {"neighbors": sorted(area.shares)}
        tolerance = Settings().tolerance
        return _Part(area.problem, formulation, tolerance, on_card, area.for_series(), area)
    if model or costs:
        raise InputError(f"{'model' if model else 'costs'} is an option for grids only")
    bundles.check_ids([agent])
    own = model_part(Path(file), agent)
    on_card = {"neighbors": own.neighbors, "shares": own.shapes, "maximize": own.maximize}
    on_card |= {"adds": own.adds, "limits": own.limits}
    return _Part(own.factory, None, own.tolerance, on_card)


def _keys(agent: str, folder: Path, before: Card | None, renew: bool) -> dict[str, Any]:
    """The authority's key is forgotten once it has issued the agent's one certificate."""
    if before is None or renew:
        certificates.Authority.create(agent).issue_agent(agent, folder)
    if before is None:
        signing_key = certificates.create_signing_key(folder / bundles.SIGNING_KEY_FILE)
    else:
        signing_key = before.signing_key
    authority = read_bytes(folder / certificates.CA_FILE).decode(errors="replace")
    return {"signing_key": signing_key, "authority": authority}


def _is_wildcard(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_unspecified
    except ValueError:
        return False
