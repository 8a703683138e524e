"""Which agents link to share which names."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

import networkx as nx

from adjourn.errors import InputError

Link = tuple[str, str]


def choose_shares(
    names: Mapping[str, Iterable[str]],
    links: Iterable[Sequence[str]] | None,
    dial_only: Collection[str] = (),
) -> dict[Link, tuple[str, ...]]:
    """The names on each link, given the names that each agent holds and any links the user set."""
    holders = defaultdict(list)
    for agent, held in names.items():
        for name in held:
            holders[name].append(agent)
    given = None if links is None else _read_links(links, list(names))
    shares: dict[Link, list[str]] = {link: [] for link in given or ()}
    for name, agents in holders.items():
        if len(agents) == 1:
            raise InputError(f"agent {agents[0]} shares {name!r}, but no other agent does")
        among = (
            _own_links(agents, dial_only) if given is None else _links_among(name, agents, given)
        )
        for link in among:
            shares.setdefault(link, []).append(name)
    return {link: tuple(carried) for link, carried in shares.items()}


def check_shapes(shapes: Mapping[str, Mapping[str, tuple[int, ...]]], kind: str = "shared") -> None:
    """`shapes` is by agent and name."""
    seen: dict[str, tuple[str, tuple[int, ...]]] = {}
    for agent, held in shapes.items():
        for name, shape in held.items():
            first, expected = seen.setdefault(name, (agent, shape))
            if shape != expected:
                raise InputError(
                    f"{kind} {name!r} has shape {expected} at agent {first}, "
                    f"but shape {shape} at agent {agent}"
                )


def _own_links(agents: Sequence[str], dial_only: Collection[str]) -> list[Link]:
    """Two that can only dial cannot be linked, so each of them calls two of the others in turn."""
    reachable = [agent for agent in agents if agent not in dial_only] or agents
    links = _sparse_links(reachable) if len(reachable) > 1 else []
    callers = [agent for agent in agents if agent not in reachable]
    for turn, caller in enumerate(callers):
        for step in range(min(2, len(reachable))):
            called = reachable[(2 * turn + step) % len(reachable)]
            one, other = sorted((caller, called), key=agents.index)
            links.append((one, other))
    return links


def _sparse_links(agents: Sequence[str]) -> list[Link]:
    """A ring with chords of geometrically growing length; up to five agents, that is every pair.

    Degree and diameter both grow with the logarithm of the number of agents.
    """
    count = len(agents)
    levels = max(2, math.ceil(math.log(count, 5)))
    strides = {round(count ** (level / levels)) for level in range(levels)}
    edges = sorted(map(sorted, nx.circulant_graph(count, strides).edges))
    return [(agents[one], agents[other]) for one, other in edges]


def _read_links(links: Iterable[Sequence[str]], agents: Sequence[str]) -> list[Link]:
    """Each link once, with its ends in the order of the agents."""
    rank = {agent: index for index, agent in enumerate(agents)}
    read = []
    for link in links:
        if not isinstance(link, list | tuple) or len(link) != 2 or link[0] == link[1]:
            raise InputError(f"links: {link!r} is not a pair of different agents")
        if unknown := [end for end in link if not isinstance(end, str) or end not in rank]:
            raise InputError(f"links: there is no agent {unknown[0]!r}")
        one, other = sorted(link, key=rank.__getitem__)
        read.append((one, other))
    return list(dict.fromkeys(read))


def graph_among(agents: Collection[str], links: Iterable[Link]) -> nx.Graph:
    graph = nx.empty_graph(agents)
    graph.add_edges_from([(one, other) for one, other in links if one in graph and other in graph])
    return graph


def _links_among(name: str, agents: Sequence[str], links: Sequence[Link]) -> list[Link]:
    graph = graph_among(agents, links)
    reached = nx.node_connected_component(graph, agents[0])
    if apart := [agent for agent in agents if agent not in reached]:
        raise InputError(
            f"links: agents {agents[0]} and {apart[0]} share {name!r}, but no chain of links "
            "joins them through agents that also share it"
        )
    return [link for link in links if graph.has_edge(*link)]
