"""The paper's experiments (section V, the figure of P6, VI-A) on any network and criteria."""

from collections.abc import Sequence
from itertools import combinations, pairwise

import networkx as nx
from pydantic import BaseModel

from adjourn.simulation.outcome import Outcome, simulate
from adjourn.simulation.scenario import AgentFault, Scenario
from adjourn.simulation.scripted import Simulation
from adjourn.termination import Mode, Phase, paper_attack
from adjourn.termination.faults import Ranges, closed_ranges


class Persistence:
    """A watcher that measures how long honest agents hold false entries, in rounds on end.

    As in P6, only entries about honest agents count: nobody can refute what a liar says of itself.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.single = 0
        """Any one false entry."""
        self.whole = 0
        """A full vector with a false entry in it."""
        self._bursts = {span for fault in scenario.faults for span in closed_ranges(fault.rounds)}
        self._entry_ages: dict[tuple[str, str, int], int] = {}
        self._vector_ages: dict[str, int] = {}

    def __call__(self, simulation: Simulation) -> None:
        now, diameter = simulation.round, simulation.diameter
        spreading = any(first <= now <= last + diameter for first, last in self._bursts)
        if not spreading and not self._entry_ages:
            return
        criteria = {agent: simulation.criteria[agent] for agent in simulation.honest}
        entry_ages: dict[tuple[str, str, int], int] = {}
        vector_ages = {}
        for holder in criteria:
            vector = simulation.protocols[holder].view().satisfied_at
            false = [
                (holder, agent, stamp)
                for agent, stamp in vector.items()
                if agent in criteria and not criteria[agent][stamp]
            ]
            entry_ages |= {entry: self._entry_ages.get(entry, 0) + 1 for entry in false}
            if false and len(vector) == len(simulation.agents):
                vector_ages[holder] = self._vector_ages.get(holder, 0) + 1
        self._entry_ages, self._vector_ages = entry_ages, vector_ages
        self.single = max([self.single, *entry_ages.values()])
        self.whole = max([self.whole, *vector_ages.values()])


class Attack(BaseModel):
    """A row of Table I."""

    outcome: Outcome
    single_fault_rounds: int
    global_fault_rounds: int


class SectionFive(BaseModel):
    first_clean_round: int | None
    """T_G."""
    attack_until: int
    basic: Outcome
    fault_tolerant: Outcome
    attacks: list[Attack]


def section_five(scenario: Scenario, liars: Sequence[str], until: int) -> SectionFive:
    """Both methods undisturbed, then the paper's attack by the first one, two, ... of `liars`."""
    tolerant = scenario.varied(termination=Mode.FAULT_TOLERANT)
    attacks = []
    for count in range(1, len(liars) + 1):
        faults = [
            AgentFault(fault.kind, fault.rounds, agent=liar)
            for liar in liars[:count]
            for fault in paper_attack(until)
        ]
        attacked = tolerant.varied(faults=faults)
        persistence = Persistence(attacked)
        name = f"the paper's attack by {', '.join(liars[:count])}"
        attacks.append(
            Attack(
                outcome=simulate(attacked, persistence, name=name),
                single_fault_rounds=persistence.single,
                global_fault_rounds=persistence.whole,
            )
        )
    return SectionFive(
        first_clean_round=first_clean_round(scenario),
        attack_until=until,
        basic=simulate(scenario.varied(termination=Mode.BASIC), name="the basic method"),
        fault_tolerant=simulate(tolerant, name="the fault-tolerant method"),
        attacks=attacks,
    )


def first_clean_round(scenario: Scenario) -> int | None:
    rounds = enumerate(zip(*scenario.criteria().values(), strict=True))
    return next((round for round, met in rounds if all(met)), None)


def closing_pause(phases: Sequence[tuple[int, Phase]]) -> int:
    """The rounds before its stop in which an agent held a full vector, and so need not solve."""
    (since, phase), (stop, _) = [(0, Phase.WORKING), *phases][-2:]
    return stop - since if phase is Phase.INFORMED else 0


class TightNetwork(BaseModel):
    scenario: Scenario
    agents: int
    diameter: int
    persistence_rounds: int
    networks_tried: int


def tightest_network(agents: int, diameter: int) -> TightNetwork:
    """Search for the network in which one false entry lasts longest (P6).

    The correction travels longest when the honest agents form a path with the victim at one
    end, so what is left to search is where the liar attaches.
    """
    path = [*(f"i{number}" for number in range(1, agents - 1)), "k"]
    satisfied: dict[str, Ranges] = dict.fromkeys(["j", *path[:-1]], ((1,),))
    # By then the true entries have settled.
    lie = AgentFault("claim-all", ((diameter + 3,),), about=("k",), agent="j")
    measured = []
    for size in range(1, agents):
        for neighbors in combinations(path, size):
            edges = [*pairwise(path), *(("j", neighbor) for neighbor in neighbors)]
            if nx.diameter(nx.Graph(edges)) == diameter:
                scenario = Scenario(
                    edges=edges,
                    satisfied=satisfied,
                    faults=[lie],
                    max_rounds=3 * diameter + agents + 3,
                )
                persistence = Persistence(scenario)
                Simulation(scenario).run(persistence)
                measured.append((persistence.single, scenario))
    rounds, scenario = max(measured, key=lambda pair: pair[0])
    return TightNetwork(
        scenario=scenario,
        agents=agents,
        diameter=diameter,
        persistence_rounds=rounds,
        networks_tried=len(measured),
    )
