"""Many scenarios against the guarantees, with a tally by mode."""

from collections.abc import Callable, Iterable, Iterator
from itertools import combinations

from pydantic import BaseModel

from adjourn.simulation.adversary import draw_scenario
from adjourn.simulation.guarantees import converged_rounds, violations, within_assumptions
from adjourn.simulation.outcome import stopped_early
from adjourn.simulation.scenario import Scenario
from adjourn.simulation.scripted import Simulation
from adjourn.status import Status
from adjourn.termination import Mode

_KEPT_FAILURES = 10


class Tally(BaseModel):
    runs: int = 0
    with_liars: int = 0
    violations: int = 0
    """Runs that broke a guarantee."""
    outside_assumptions: int = 0
    """Runs whose liars the mode does not promise to withstand."""
    early_outside_assumptions: int = 0
    left_behind: int = 0
    """Runs with liars, within assumptions and window, that left an honest agent `unconfirmed`."""
    different_rounds: int = 0
    """Runs within the assumptions in which honest agents converged on different rounds."""
    different_certificates: int = 0
    """Runs in which honest agents hold different certificates for one round."""
    liar_caught: int = 0
    changing_links: int = 0
    outside_window: int = 0
    """Runs whose links broke the window that the agents counted on."""
    split_outside_window: int = 0
    """Of those, the runs in which some honest agents converged and others did not."""

    def add(self, simulation: Simulation, broken: bool) -> None:
        self.runs += 1
        self.violations += broken
        honest = simulation.honest
        verdicts = [simulation.verdicts[agent] for agent in honest]
        self.changing_links += bool(simulation.scenario.window)
        if simulation.last_breach:
            self.outside_window += 1
            converged = {each.status is Status.CONVERGED for each in verdicts}
            self.split_outside_window += len(converged) > 1
        if not simulation.scenario.faults:
            return
        self.with_liars += 1
        self.liar_caught += any(simulation.protocols[agent].view().suspects for agent in honest)
        if not within_assumptions(simulation):
            self.outside_assumptions += 1
            self.early_outside_assumptions += bool(stopped_early(simulation))
            return
        if not simulation.last_breach:
            self.left_behind += any(each.status is Status.UNCONFIRMED for each in verdicts)
        self.different_rounds += len(converged_rounds(simulation)) > 1
        held = [each.certificate for each in verdicts if each.certificate]
        self.different_certificates += any(
            one.round == other.round and one != other for one, other in combinations(held, 2)
        )


class Failure(BaseModel):
    violations: list[str]
    scenario: Scenario


class StressReport(BaseModel):
    runs: int = 0
    violations: int = 0
    modes: dict[Mode, Tally] = {}
    failures: list[Failure] = []
    """The first few."""


def random_scenarios(runs: int, seed: int = 0, mode: Mode | None = None) -> Iterator[Scenario]:
    """Run n has the seed `seed` + n, and can be replayed from that alone."""
    return (draw_scenario(seed + run, mode) for run in range(runs))


def stress(
    scenarios: Iterable[Scenario], on_run: Callable[[StressReport], None] | None = None
) -> StressReport:
    report = StressReport()
    tallies = {mode: Tally() for mode in Mode}
    for scenario in scenarios:
        simulation = Simulation(scenario).run()
        broken = violations(simulation)
        tallies[scenario.termination].add(simulation, bool(broken))
        report.runs += 1
        report.violations += bool(broken)
        if broken and len(report.failures) < _KEPT_FAILURES:
            report.failures.append(Failure(violations=broken, scenario=scenario))
        if on_run:
            on_run(report)
    report.modes = {mode: tally for mode, tally in tallies.items() if tally.runs}
    return report
