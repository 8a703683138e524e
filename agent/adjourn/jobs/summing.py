"""The tree along which each sum is added up."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import networkx as nx

from adjourn.errors import InputError, quoted
from adjourn.jobs.sharing import Link, graph_among
from adjourn.problems.sums import Limit, Place, Places, cannot_hold, subtotal_name

_CHILDREN = 6

Shares = Mapping[Link, tuple[str, ...]]


@dataclass(frozen=True, slots=True)
class Trees:
    places: Mapping[str, Places]
    """By agent."""
    shares: Shares
    """Those that there were, and the subtotals."""
    adders: dict[str, list[str]]
    """By sum, with the root first."""


def read_limits(limits: object) -> dict[str, Limit]:
    """As `solve` takes them."""
    if not isinstance(limits, Mapping | None):
        raise InputError('limits must be a mapping such as {"feeder": (None, 120.0)}')
    read = {}
    for name, pair in (limits or {}).items():
        try:
            read[name] = Limit.between(pair)
        except InputError as error:
            raise InputError(f"limits: {quoted(str(name))}: {error}") from None
    return read


def grow_trees(
    adds: Mapping[str, Iterable[str]],
    limits: Mapping[str, Limit],
    shares: Shares,
    *,
    links_are_given: bool,
    may_hold: Mapping[str, Collection[str]],
    dial_only: Collection[str] = (),
) -> Trees:
    """`adds` has the sums of every agent, and `may_hold` those of which it could be the root.

    A sum takes the links that there are if they join its agents, and otherwise gets new ones.
    """
    adders = _adders(adds, limits, may_hold)
    rank = {agent: index for index, agent in enumerate(adds)}
    places: dict[str, dict[str, Place]] = {agent: {} for agent in adds}
    names, spare = defaultdict(tuple, shares), []

    def link(one: str, other: str) -> Link:
        first, second = sorted((one, other), key=rank.__getitem__)
        return first, second

    for name, agents in sorted(adders.items(), key=lambda it: (-len(it[1]), it[0])):
        tree = nx.bfs_tree(graph_among(agents, names), agents[0])
        if apart := [agent for agent in agents if agent not in tree]:
            if links_are_given:
                raise InputError(
                    f"links: agents {agents[0]} and {apart[0]} add to {name!r}, but no chain of"
                    " links joins them through agents that also add to it, if only zeros"
                )
            tree = _new_tree(agents, dial_only)
            leaves = [agent for agent in nx.dfs_preorder_nodes(tree, agents[0]) if not tree[agent]]
            spare += [pair for pair in pairwise(leaves) if not set(pair) <= set(dial_only)]
        height = max(nx.dag_longest_path_length(tree), 1)
        for agent in agents:
            limit = limits[name] if agent == agents[0] else None
            places[agent][name] = Place(tuple(tree[agent]), limit, height)
        for parent, child in tree.edges:
            names[link(parent, child)] += (subtotal_name(name, child),)
    # With its leaves in a chain, a tree has no agent whose lies could cut the network.
    for pair in spare:
        names.setdefault(link(*pair), ())
    return Trees(places, dict(names), adders)


def _adders(
    adds: Mapping[str, Iterable[str]],
    limits: Mapping[str, Limit],
    may_hold: Mapping[str, Collection[str]],
) -> dict[str, list[str]]:
    adders: dict[str, list[str]] = {name: [] for name in limits}
    for agent, names in adds.items():
        for name in dict.fromkeys(names):
            if name not in adders:
                raise InputError(f"agent {agent} adds to {quoted(name)}, which has no limit")
            adders[name].append(agent)
    for name, agents in adders.items():
        if not agents:
            raise InputError(f"limits: no agent adds to {quoted(str(name))}")
        agents.sort(key=lambda agent: name not in may_hold[agent])
        if name not in may_hold[agents[0]]:
            raise InputError(cannot_hold(name))
    return adders


def _new_tree(agents: Sequence[str], dial_only: Collection[str]) -> nx.DiGraph:
    """Level by level. Two that can only dial cannot be linked, so such agents come last."""
    root, *others = agents
    tree = nx.empty_graph([root], nx.DiGraph)
    for agent in sorted(others, key=lambda each: each in dial_only):
        near = [it for it in tree if agent not in dial_only or it not in dial_only] or [root]
        free = (it for it in near if len(tree[it]) < _CHILDREN)
        tree.add_edge(next(free, None) or min(near, key=tree.out_degree), agent)
    return tree
