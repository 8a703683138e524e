"""`adjourn join`: from everybody's cards to this owner's agent.toml."""

import shutil
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from adjourn.admm.settings import Settings
from adjourn.daemon.certificates import check_authority
from adjourn.daemon.config import (
    CONFIG_FILE,
    INTERVALS_FOLDER,
    AgentConfig,
    load_config,
    write_config,
)
from adjourn.daemon.journal import Journal
from adjourn.errors import InputError
from adjourn.files import write_whole
from adjourn.node.spec import NodeSpec
from adjourn.owners.agreement import Agreement, Cards, agree
from adjourn.owners.card import CARD_FILE, Card, read_card, read_cards, write_card
from adjourn.owners.site import CARDS_FOLDER, RUNS_FOLDER, TRUST_FOLDER, Site, read_site
from adjourn.planning import bundles
from adjourn.planning.manifest import OWNERS_MANIFEST_FILE, Manifest, has_manifest, read_manifest
from adjourn.termination.protocol import Network

# What concerns this machine alone, so that an owner's edits outlast a later `join`.
_LOCAL_SECTIONS = {"state", "journal", "timeouts", "metrics", "log", "faults", "value_faults"}


@dataclass(frozen=True, slots=True)
class Joined:
    config: AgentConfig
    manifest: Manifest
    fingerprint: str
    put_away: Path | None
    """Where the journal and the result of the run before now are."""


def join(folder: Path, card_paths: Sequence[Path], run_name: str = "") -> Joined:
    """With no cards, those of the last `join` serve. Nothing is written unless all is well."""
    site, own = read_site(folder), read_card(folder / CARD_FILE)
    cards = read_cards(folder / CARD_FILE, card_paths or _kept_cards(folder))
    for agent, card in cards.items():
        check_authority(card.authority, f"the card of agent {agent}")
    before = load_config(folder) if (folder / CONFIG_FILE).exists() else None
    agreement = agree(cards, run_name)
    if before and not run_name and has_manifest(folder):
        # To take in a renewed card must not abandon a run that has a name.
        same_name = agree(cards, read_manifest(folder).name)
        if same_name.manifest.run_id == before.run_id:
            agreement = same_name
    config = _configure(own, site, agreement, before)
    put_away = _make_way(folder, before, config.run_id)

    _keep_cards(folder, cards, config)
    labels = {own.agent: site.labels} if site.labels else {}
    manifest = agreement.manifest.model_copy(
        update={"notes": site.notes, "area_names": site.area_names, "labels": labels}
    )
    write_whole(folder / OWNERS_MANIFEST_FILE, manifest.model_dump_json(indent=1).encode())
    write_config(config, folder / CONFIG_FILE)
    return Joined(load_config(folder), manifest, agreement.fingerprint, put_away)


def _kept_cards(folder: Path) -> list[Path]:
    return sorted((folder / CARDS_FOLDER).glob("*.toml"))


def _keep_cards(folder: Path, cards: Cards, config: AgentConfig) -> None:
    others = {folder / CARDS_FOLDER / f"{a}.toml": cards[a] for a in cards if a != config.agent}
    trusted = {folder / each.ca: cards[each.id] for each in config.neighbors if each.ca}
    for path, card in others.items():
        write_card(card, path)
    for path, card in trusted.items():
        write_whole(path, card.authority.encode())
    for path in (*_kept_cards(folder), *(folder / TRUST_FOLDER).glob("*.pem")):
        if path not in others and path not in trusted:
            path.unlink()


def _configure(
    own: Card, site: Site, agreement: Agreement, before: AgentConfig | None
) -> AgentConfig:
    manifest, settings = agreement.manifest, own.settings
    shares = {}
    for link in manifest.links:
        if own.agent in link:
            (neighbor,) = set(link) - {own.agent}
            names = site.ties.get(neighbor) or agreement.shares.get(link, ())
            shares[neighbor] = tuple(sorted(names))
    spec = NodeSpec(
        run_id=manifest.run_id,
        network=Network(own.agent, tuple(manifest.addresses), tuple(shares), manifest.diameter),
        shares=shares,
        mode=settings.termination,
        admm=Settings(settings.method, settings.tolerance),
        max_rounds=settings.max_rounds,
        pause=settings.pause,
        audit=before.termination.audit if before else True,
    )
    series = before.series.model_dump(exclude={"deputies"}) if before else {}
    series["problem"] = site.for_series
    problem = site.problem.with_sums(agreement.places[own.agent])
    config = bundles.configure(spec, manifest, problem, site.listen, series)
    update: dict[str, Any] = {
        "neighbors": tuple(
            each.model_copy(update={"ca": Path(TRUST_FOLDER, f"{each.id}.pem")})
            for each in config.neighbors
        )
    }
    if before:
        kept = (_LOCAL_SECTIONS | {"proxy"}) & before.model_fields_set
        update |= {name: getattr(before, name) for name in kept}
    if site.proxy is not None:
        update["proxy"] = site.proxy or None
    return config.model_copy(update=update)


def _make_way(folder: Path, before: AgentConfig | None, run_id: str) -> Path | None:
    """A run's id is never used twice, since what was signed in it would count again."""
    if (folder / RUNS_FOLDER / run_id).exists():
        raise InputError(
            f"this run has been held already (see {folder / RUNS_FOLDER / run_id});"
            " agree on a new name for --run"
        )
    if before is None or before.run_id == run_id:
        return None
    if before.journal_path.exists():
        # It refuses while the agent runs, and on closing leaves the journal in one file.
        with closing(Journal(before.journal_path)):
            pass
    intervals = before.result_path.with_name(INTERVALS_FOLDER)
    left = [path for path in (before.journal_path, before.result_path, intervals) if path.exists()]
    if not left:
        return None
    place = folder / RUNS_FOLDER / before.run_id
    place.mkdir(parents=True)
    for path in (*left, folder / OWNERS_MANIFEST_FILE):
        if path.exists():
            shutil.move(path, place)
    return place
