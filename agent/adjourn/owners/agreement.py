"""The run that a set of cards describes. Every owner derives the same one, and asks nobody."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from adjourn.errors import InputError, some
from adjourn.jobs.sharing import Link, check_shapes, choose_shares
from adjourn.jobs.summing import Shares, Trees, grow_trees
from adjourn.owners.card import Card, RunSettings, digest
from adjourn.planning.bundles import check_ids
from adjourn.planning.manifest import Manifest
from adjourn.planning.topology import survey
from adjourn.problems.sums import Limit, Places
from adjourn.standing.terms import check_deputies, standby_peers

Cards = Mapping[str, Card]


@dataclass(frozen=True, slots=True)
class Agreement:
    manifest: Manifest
    shares: Mapping[Link, tuple[str, ...]]
    """The names on each link, as far as cards list them."""
    fingerprint: str
    """Of all that the cards say. Owners who compare it know that no card was forged on its way."""
    places: Mapping[str, Places]


def agree(cards: Cards, run_name: str = "") -> Agreement:
    agents = list(cards)
    check_ids(agents)
    settings = _common_settings(cards)
    _check_keys(cards)
    trees = _trees(cards, _shares(cards))
    shares = trees.shares
    topology = survey(agents, shares, settings.tolerate)
    deputies = _deputies(cards, topology.links)
    standby = standby_peers(agents, topology.links, deputies)
    for link in (*topology.links, *((a, b) for a in agents for b in standby[a])):
        if not any(cards[end].address for end in link):
            raise InputError(
                f"agents {link[0]} and {link[1]} need a link, but both can only dial;"
                " one of them must have an address that the other can reach"
            )
    _check_addresses(cards)
    said = [card.model_dump(mode="json") for card in cards.values()]
    # An owner may move, or renew its certificate, in the middle of a run.
    lasting = [each | {"address": None, "authority": None} for each in said]
    certified = settings.termination.signed
    manifest = Manifest(
        run_id=digest(run_name, lasting, topology.links),
        name=run_name or ("grid" if settings.model else "problem"),
        model=settings.model and settings.model.value,
        termination=settings.termination,
        tolerance=settings.tolerance,
        diameter=topology.diameter,
        links=list(topology.links),
        status_only_links=[
            link
            for link in topology.links
            if link not in shares or not (shares[link] or settings.model)
        ],
        tolerates=topology.tolerates,
        cut_vertices=list(topology.cut_vertices),
        public_keys={a: card.signing_key for a, card in cards.items() if certified or deputies},
        deputies=deputies,
        adders=trees.adders,
        maximize={card.maximize for card in cards.values()} - {None} == {True},
        addresses={agent: card.address or "" for agent, card in cards.items()},
    )
    return Agreement(manifest, shares, digest(run_name, said), trees.places)


def _deputies(cards: Cards, links: Collection[Link]) -> dict[str, str]:
    deputies = {agent: card.deputy for agent, card in cards.items() if card.deputy}
    for agent, deputy in deputies.items():
        if (agent, deputy) not in links and (deputy, agent) not in links:
            raise InputError(f"the deputy of agent {agent}, agent {deputy}, is not its neighbor")
    check_deputies(cards, deputies)
    return deputies


def _common_settings(cards: Cards) -> RunSettings:
    first, *others = cards.values()
    for card in others:
        for (name, here), (_, there) in zip(first.settings, card.settings, strict=True):
            if here != there:
                raise InputError(
                    f"{name} is {_shown(here)} on the card of agent {first.agent} and"
                    f" {_shown(there)} on that of agent {card.agent}; all must give `adjourn init`"
                    " the same"
                )
    return first.settings


def _shown(setting: object) -> str:
    return "not set" if setting is None else str(setting)


def _check_keys(cards: Cards) -> None:
    owners: dict[str, str] = {}
    for agent, card in cards.items():
        for key in (card.signing_key, card.authority):
            if (first := owners.setdefault(key, agent)) != agent:
                raise InputError(
                    f"the cards of agents {first} and {agent} hold the same key;"
                    " a card vouches for one id, so each needs an `adjourn init` of its own"
                )


def _check_addresses(cards: Cards) -> None:
    owners: dict[str, str] = {}
    for agent, card in cards.items():
        if card.address and (first := owners.setdefault(card.address.lower(), agent)) != agent:
            raise InputError(f"the cards of agents {first} and {agent} both give {card.address}")


def _shares(cards: Cards) -> dict[Link, tuple[str, ...]]:
    links = _listed_links(cards)
    check_shapes({agent: card.shares for agent, card in cards.items()})
    names = {agent: card.shares for agent, card in cards.items()}
    dial_only = {agent for agent, card in cards.items() if not card.address}
    try:
        return choose_shares(names, links, dial_only)
    except InputError as error:
        raise InputError(f"{error}; the cards are those of agent {some(list(cards))}") from None


def _trees(cards: Cards, shares: Shares) -> Trees:
    """The first agent whose card gives a limit holds it."""
    check_shapes({agent: card.adds for agent, card in cards.items()}, "the sum")
    limits: dict[str, Limit] = {}
    for agent, card in cards.items():
        for name, limit in card.limits.items():
            if limits.setdefault(name, limit) != limit:
                raise InputError(
                    f"the card of agent {agent} limits {name!r} otherwise than another card does"
                )
    return grow_trees(
        {agent: card.adds for agent, card in cards.items()},
        limits,
        shares,
        links_are_given=_listed_links(cards) is not None,
        may_hold={agent: card.limits for agent, card in cards.items()},
        dial_only={agent for agent, card in cards.items() if not card.address},
    )


def _listed_links(cards: Cards) -> list[Link] | None:
    if all(card.neighbors is None for card in cards.values()):
        return None
    listed = [(agent, other) for agent, card in cards.items() for other in card.neighbors or ()]
    if absent := {other: agent for agent, other in listed if other not in cards}:
        wanted = [f"agent {other} (a neighbor of {agent})" for other, agent in absent.items()]
        raise InputError(f"there is no card for {some(wanted)}")
    for agent, other in listed:
        if agent not in (cards[other].neighbors or ()):
            raise InputError(
                f"a one-sided link: the card of agent {agent} lists agent {other} as a neighbor,"
                f" but that of agent {other} does not list agent {agent}"
            )
    return listed
