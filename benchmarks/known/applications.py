"""A held-out family: models from applications, in the units that their users have.

It shows whether what works on the constructed problems carries over, so tune nothing on it. Each
model is written once, for any units. Its outcome is that of a central solve in plain ones.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import networkx as nx
import numpy as np

import adjourn
from benchmarks.known.case import ALLOWED_BREACH, Case, Description, Values
from benchmarks.known.central import in_one_piece, signed_cost, solve

FAMILY = "applications"


class _Units:
    """Draws raw units, or gives ones; and remembers in which each variable is."""

    def __init__(self, seed: int, raw: bool) -> None:
        self._rng, self._raw = np.random.default_rng([seed, 5]), raw
        self.money = self.one_of(1e-3, 1e3, 1e5, 1.5e7)
        self.of: dict[str, tuple[float, Any]] = {}

    def one_of(self, *sizes: float) -> float:
        """How many raw units make a plain one."""
        return float(self._rng.choice(sizes)) if self._raw else 1.0

    def origin(self, *coordinates: float) -> Any:
        return np.array(coordinates) * self._raw

    def variable(
        self, name: str, size: int, unit: float, origin: Any = 0, nonneg: bool = False
    ) -> cp.Variable:
        self.of[name] = unit, origin
        return cp.Variable(size, name=name, nonneg=nonneg)


def _dispatch(graph: Any, outcome: str, rng: np.random.Generator, units: _Units) -> list[Any]:
    """Areas with a ramp-limited plant and a battery exchange power over a few hours."""
    hours, power = int(rng.integers(3, 9)), units.one_of(0.1, 100, 1e5, 1e8)
    per_hour = units.one_of(1, 1e3, 3600)
    energy, quadratic = power * per_hour, rng.random() < 0.5
    shape = 1 + 0.3 * np.sin(np.arange(hours) * 0.8 + rng.uniform(0, 6))
    ties = {edge: units.variable(f"tie {edge}", hours, power) for edge in graph.edges}
    markets = dict(zip(rng.permutation(len(graph)), (2.0, rng.uniform(2.02, 3)), strict=False))
    cover, agents = rng.uniform(0.7, 0.89), []
    for area in graph:
        demand = rng.uniform(0.3, 1.5) * shape
        peak, own = demand.max(), {edge: tie for edge, tie in ties.items() if area in edge}
        made = units.variable(f"made {area}", hours, power, nonneg=True)
        charge = units.variable(f"charge {area}", hours, power, nonneg=True)
        release = units.variable(f"release {area}", hours, power, nonneg=True)
        stored = units.variable(f"stored {area}", hours + 1, energy, nonneg=True)
        # With a battery good for a tenth of its peak, the short areas cannot serve the peak hour.
        capacity = peak * (cover if outcome == "infeasible" else rng.uniform(1.02, 2))
        ramp = np.abs(np.diff(demand)).max() * rng.uniform(1.05, 1.5)
        supply = made + release - charge
        supply += sum(tie if area == edge[1] else -tie for edge, tie in own.items())
        cost = rng.uniform(1, 6) / power * cp.sum(made) + 0.05 / power * cp.sum(release)
        if quadratic:
            cost += rng.uniform(0.1, 1) / power**2 * cp.sum_squares(made)
        if outcome == "unbounded" and area in markets:
            bought = units.variable(f"bought {area}", hours, power)
            supply, cost = supply + bought, cost + markets[area] / power * cp.sum(bought)
        constraints = [
            supply == demand * power,
            made <= capacity * power,
            cp.abs(cp.diff(made)) <= ramp * power,
            charge + release <= 0.1 * peak * power,
            cp.diff(stored) == per_hour * (0.92 * charge - release / 0.92),
            stored <= 0.3 * peak * energy,
            stored[[0, hours]] == 0.15 * peak * energy,
        ]
        if outcome != "unbounded":
            least = 0.7 if outcome == "infeasible" else 0.1
            constraints += [cp.abs(tie) <= rng.uniform(least, 1) * power for tie in own.values()]
        agents.append((cp.Minimize(units.money * cost), constraints, list(own.values())))
    return agents


def _bandwidth(graph: Any, outcome: str, rng: np.random.Generator, units: _Units) -> list[Any]:
    """Routers divide their capacity among flows, for proportional fairness above a guarantee."""
    rate = units.one_of(1e-1, 1e2, 1.25e7, 1e8, 1e11)
    far = (rng.choice(len(graph), 2, replace=False).tolist() for _ in range(len(graph) // 2))
    routes = [nx.shortest_path(graph, *ends) for ends in far] + [list(e) for e in graph.edges]
    rates = [units.variable(f"flow {number}", 1, rate) for number in range(len(routes))]
    loads = [sum(router in route for route in routes) for router in graph]
    capacities = np.array(loads) * rng.uniform(0.3, 2, len(graph))
    guarantees = rng.uniform(0.02, 0.25, len(routes))
    source, sink = routes[0][0], routes[0][-1]
    if outcome == "infeasible":
        guarantees[0] = capacities[sink] * rng.uniform(1.01, 1.5)
        capacities[source] += guarantees[0]
    leased = {0} if outcome == "unbounded" else set()
    agents = []
    for router in graph:
        passing = [number for number, route in enumerate(routes) if router in route]
        own = [number for number in passing if routes[number][0] == router]
        utility = sum(rng.uniform(0.5, 3) * cp.log(rates[n][0] / (0.01 * rate)) for n in own)
        if leased and router in (source, sink):
            utility += (rng.uniform(1.01, 2) if router == source else -1) / rate * rates[0][0]
        constraints = [rates[n] >= (guarantees[n] * rate if n in own else 0) for n in passing]
        carried = sum(rates[number] for number in passing if number not in leased)
        constraints.append(carried <= capacities[router] * rate)
        shared = [rates[number] for number in passing]
        agents.append((cp.Maximize(units.money * utility), constraints, shared))
    return agents


def _depots(graph: Any, outcome: str, rng: np.random.Generator, units: _Units) -> list[Any]:
    """Each district places a depot near its customers and its neighbors' depots, on a map grid."""
    length = units.one_of(10, 1e4, 32808.4, 1e7)
    origin = units.origin(45, 540) * length
    places = [units.variable(f"depot {district}", 2, length, origin) for district in graph]
    angles = 2 * np.pi * rng.permutation(len(graph)) / len(graph)
    centers = (1 + len(graph) / 5) * np.column_stack([np.cos(angles), np.sin(angles)])
    radii, stretched = rng.uniform(0.15, 0.5, len(graph)), next(iter(graph.edges))
    agents = []
    for district, place in enumerate(places):
        customers = origin + length * rng.normal(centers[district], 0.6, (5, 2))
        cost = sum(rng.uniform(0.2, 1) * cp.norm(place - customer) for customer in customers)
        zone = cp.norm(place - (origin + length * centers[district])) <= radii[district] * length
        constraints = [zone]
        for other in graph[district]:
            cost += rng.uniform(0.1, 0.8) * cp.norm(place - places[other])
            apart, give = np.linalg.norm(centers[district] - centers[other]), radii[district]
            reach = apart + rng.uniform(0.01, 1)
            if outcome == "infeasible" and (district, other) == stretched:
                reach = (apart - give - radii[other]) * rng.uniform(0.7, 0.99)
            constraints.append(cp.norm(place - places[other]) <= reach * length)
        shared = [place, *(places[other] for other in graph[district])]
        agents.append((cp.Minimize(units.money / length * cost), constraints, shared))
    return agents


_MODELS = {"dispatch": _dispatch, "bandwidth": _bandwidth, "depots": _depots}


@dataclass(frozen=True)
class Application(Case):
    plain: Mapping[str, adjourn.Agent]
    units: Mapping[str, tuple[float, Any]]
    cost_unit: float
    """Negative if the objective is reported as a maximum."""

    def plain_objective(self, reported: float) -> float:
        return reported / self.cost_unit

    def cost(self, agent: str, values: Values) -> float:
        return float(signed_cost(self._at(agent, values)).value)

    def breach(self, agent: str, values: Values) -> float:
        problem = self._at(agent, values).problem
        signs = [sign for variable in problem.variables() for sign in variable.domain]
        violations = [np.max(each.violation()) for each in problem.constraints + signs]
        return float(np.max(violations)) / ALLOWED_BREACH

    def _at(self, agent: str, values: Values) -> adjourn.Agent:
        for variable in self.plain[agent].problem.variables():
            unit, origin = self.units[variable.name()]
            # Assigning to `value` would refuse a slightly negative one.
            variable.save_value((values[variable.name()] - origin) / unit)
        return self.plain[agent]


def describe(seed: int) -> Description:
    rng = np.random.default_rng([seed, 3])
    model, agents = str(rng.choice(list(_MODELS))), int(2 * 6.5 ** rng.random())
    topology = str(rng.choice(["chain", "star", "mesh"])) if agents > 3 else "chain"
    outcome = str(rng.choice(["", "infeasible", "unbounded"], p=[0.76, 0.12, 0.12]))
    solvable = not outcome or (model, outcome) == ("depots", "unbounded")
    traits = (model,) if solvable else (model, outcome)
    return Description(seed, FAMILY, topology, agents, "own names", traits)


def make(seed: int, restated: bool = True) -> Application:
    description = describe(seed)
    count = description.agents
    graph = {
        "chain": nx.path_graph(count),
        "star": nx.star_graph(count - 1),
        "mesh": nx.circulant_graph(count, [1, count // 2]),
    }[description.topology]

    def build(units: _Units) -> dict[str, adjourn.Agent]:
        model, rng = _MODELS[description.traits[0]], np.random.default_rng([seed, 4])
        parts = model(graph, description.expected, rng, units)
        return {
            f"a{number}": adjourn.Agent(cp.Problem(objective, constraints), shared)
            for number, (objective, constraints, shared) in enumerate(parts)
        }

    plain, units = build(_Units(seed, raw=False)), _Units(seed, restated)
    status, optimum = solve(in_one_piece(plain))
    if status != description.expected:
        raise RuntimeError(f"seed {seed} should be {description.expected}, but is {status}")
    maximizes = isinstance(plain["a0"].problem.objective, cp.Maximize)
    return Application(
        description=description,
        agents=build(units),
        links=[(f"a{a}", f"a{b}") for a, b in graph.edges],
        optimum=optimum,
        size=abs(optimum),
        plain=plain,
        units=units.of,
        cost_unit=-units.money if maximizes else units.money,
    )
