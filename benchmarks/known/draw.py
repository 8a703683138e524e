"""From a seed, the kind of problem; and from that, who holds which entries."""

import itertools
from dataclasses import dataclass

import networkx as nx
import numpy as np

from benchmarks.known.case import Description

FAMILIES = ("lp", "qp", "soc", "exp")
ZEROS = ("zero-values", "zero-prices", "zero-cost")
TRAITS = (
    "ordinary",
    "offsets",
    "loose",
    "correlated",
    *ZEROS,
    "thin-gain",
    "thin-interval",
    "infeasible",
    "unbounded",
    "barely",
    "far-conflict",
)
_MAIN_TRAITS = {
    "": 0.38,
    "correlated": 0.12,
    "zero": 0.14,
    "thin-gain": 0.09,
    "thin-interval": 0.07,
    "infeasible": 0.12,
    "unbounded": 0.08,
}
PRIVATE = "own"


def describe(seed: int) -> Description:
    rng = np.random.default_rng([seed, 0])
    agents = int(2 * 10.5 ** (rng.random() ** 1.4))
    topology = str(rng.choice(["chain", "star", "mesh"])) if agents > 2 else "chain"
    main = str(rng.choice(list(_MAIN_TRAITS), p=list(_MAIN_TRAITS.values())))
    traits, margin, thin = {main}, None, float(10 ** rng.uniform(-6, -3))
    if main == "zero":
        traits = {str(rng.choice(ZEROS))} | {zero for zero in ZEROS if rng.random() < 0.25}
    elif main.startswith("thin"):
        margin = thin
    elif main in ("infeasible", "unbounded"):
        margin = float(10 ** rng.uniform(-1.5, 0))
        if rng.random() < 0.3:
            traits, margin = traits | {"barely"}, thin
        if agents > 2 and rng.random() < 0.5:
            traits.add("far-conflict")
    if rng.random() < 0.25:
        traits.add("loose")
    if "zero-values" not in traits and rng.random() < 0.5:
        traits.add("offsets")
    listed = tuple(trait for trait in TRAITS if trait in traits) or ("ordinary",)
    sharing = str(rng.choice(["one name", "link names"]))
    return Description(seed, str(rng.choice(FAMILIES)), topology, agents, sharing, listed, margin)


@dataclass(frozen=True)
class Layout:
    """Agents are numbers, and entries are positions in one vector for the whole problem."""

    links: list[tuple[int, int]]
    holders: dict[str, tuple[int, ...]]
    entries: dict[str, list[int]]
    private: list[list[int]]
    path: list[int]
    """Linked agents through which a conflict, a thin interval or an endless trade runs."""
    steps: list[str]
    """The name that each link of the path carries."""
    endless: dict[str, int]
    """In an unbounded problem, the entry of each step's name that can grow for ever."""
    count: int

    def variables(self, agent: int) -> dict[str, list[int]]:
        held = {name: self.entries[name] for name, by in self.holders.items() if agent in by}
        return held | ({PRIVATE: self.private[agent]} if self.private[agent] else {})

    def finite(self, entries: list[int]) -> list[int]:
        return [entry for entry in entries if entry not in self.endless.values()]


def lay_out(description: Description, rng: np.random.Generator) -> Layout:
    agents, traits = description.agents, description.traits
    links = _links(description.topology, agents, rng)
    far = "far-conflict" in traits or ("thin-interval" in traits and rng.random() < 0.4)
    path = _path(links, far, rng)
    holders: dict[str, tuple[int, ...]]
    if description.sharing == "one name":
        holders, steps = {"x": tuple(range(agents))}, ["x"] * (len(path) - 1)
    else:
        holders = {f"x{a}_{b}": (a, b) for a, b in links}
        steps = [f"x{min(pair)}_{max(pair)}" for pair in itertools.pairwise(path)]
    trading = steps if "unbounded" in traits else []
    numbers = itertools.count()
    entries = {
        name: list(itertools.islice(numbers, int(rng.integers(1 + several, 5))))
        for name in holders
        for several in [name in trading or "correlated" in traits]
    }
    private = [list(itertools.islice(numbers, int(rng.integers(0, 4)))) for _ in range(agents)]
    endless = {name: entries[name][-1] for name in trading}
    return Layout(links, holders, entries, private, path, steps, endless, next(numbers))


def _links(topology: str, agents: int, rng: np.random.Generator) -> list[tuple[int, int]]:
    if topology == "star":
        return [(0, leaf) for leaf in range(1, agents)]
    links = set(itertools.pairwise(range(agents)))
    if topology == "mesh":
        chords = (sorted(rng.choice(agents, 2, replace=False)) for _ in range(agents // 3))
        links |= {(0, agents - 1)} | {(int(a), int(b)) for a, b in chords}
    return sorted(links)


def _path(links: list[tuple[int, int]], far: bool, rng: np.random.Generator) -> list[int]:
    paths = [path for _, to in nx.all_pairs_shortest_path(nx.Graph(links)) for path in to.values()]
    if not far or len(links) == 1:
        paths = [path for path in paths if len(path) == 2]
    else:
        # In a triangle no shortest path runs through a third agent.
        paths = [path for path in paths if 3 <= len(path) <= 6] or [[0, 1, 2]]
    return list(paths[rng.integers(len(paths))])
