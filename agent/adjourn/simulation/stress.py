"""Many scenarios against the guarantees, with a tally by mode."""

from collections.abc import Callable, Iterable, Iterator

from pydantic import BaseModel

from adjourn.simulation.adversary import draw_scenario
from adjourn.simulation.guarantees import violations, within_assumptions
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
    """Runs with liars, within the assumptions, in which an honest agent ended `unconfirmed`."""
    different_rounds: int = 0
    """Runs within the assumptions in which honest agents converged on different rounds."""
    liar_caught: int = 0

    def add(self, simulation: Simulation, broken: bool) -> None:
        self.runs += 1
        self.violations += broken
        if not simulation.scenario.faults:
            return
        self.with_liars += 1
        honest = simulation.honest
        self.liar_caught += any(simulation.protocols[agent].view().suspects for agent in honest)
        if not within_assumptions(simulation):
            self.outside_assumptions += 1
            self.early_outside_assumptions += bool(stopped_early(simulation))
            return
        verdicts = [simulation.verdicts[agent] for agent in honest]
        self.left_behind += any(each.status is Status.UNCONFIRMED for each in verdicts)
        rounds = {each.solution_round for each in verdicts if each.status is Status.CONVERGED}
        self.different_rounds += len(rounds) > 1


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
