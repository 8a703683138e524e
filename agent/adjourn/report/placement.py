"""Where to draw each agent."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import networkx as nx
import numpy as np
from numpy.typing import NDArray

WIDTH, HEIGHT = 640, 480
_MOST_FOR_DENSE_METHODS = 300

Points = NDArray[np.float64]


@dataclass(frozen=True, slots=True)
class Placement:
    centers: dict[str, tuple[float, float]]
    """Within WIDTH by HEIGHT, with y downward."""
    radius: float


def place(agents: Sequence[str], links: Sequence[tuple[str, str]]) -> Placement:
    graph = nx.Graph()
    graph.add_nodes_from(agents)
    graph.add_edges_from(links)
    radius = min(max(80 / math.sqrt(len(agents)), 2.0), 24.0)
    small = len(agents) <= _MOST_FOR_DENSE_METHODS
    layout = nx.kamada_kawai_layout(graph) if small else nx.spectral_layout(graph)
    points = np.array([layout[agent] for agent in agents], np.float64)
    points -= points.mean(axis=0)
    # The long way of the network goes across the page.
    _, axes = np.linalg.eigh(points.T @ points)
    points = _fit(points @ axes[:, ::-1], radius)
    if small:
        for _ in range(60):
            points = _fit(points + _push_apart(points, 2.9 * radius), radius)
    centers = {
        agent: (x, y) for agent, (x, y) in zip(agents, points.round(1).tolist(), strict=True)
    }
    return Placement(centers, round(radius, 1))


def _fit(points: Points, radius: float) -> Points:
    frame = np.array([WIDTH, HEIGHT])
    low, high = points.min(axis=0), points.max(axis=0)
    scale = (frame - radius * np.array([5, 4]) - 8) / np.maximum(high - low, 1e-9)
    # Some stretching fills the frame; more would make a zigzag of a line.
    fitted: Points = frame / 2 + (points - (low + high) / 2) * np.minimum(scale, 1.6 * scale.min())
    return fitted


def _push_apart(points: Points, least: float) -> Points:
    apart = points[:, None] - points[None, :]
    distance = np.maximum(np.linalg.norm(apart, axis=2, keepdims=True), 1e-6)
    push: Points = (apart / distance * np.maximum(least - distance, 0)).sum(axis=1) / 3
    return push
