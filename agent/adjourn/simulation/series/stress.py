"""Many series against the guarantees, with a count of the runs in which each thing happened."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator

import networkx as nx
from pydantic import BaseModel

from adjourn.simulation.series import guarantees
from adjourn.simulation.series.adversary import draw_series
from adjourn.simulation.series.trial import Trial
from adjourn.termination import Mode

_KEPT_FAILURES = 10


class SeriesReport(BaseModel):
    runs: int = 0
    violations: int = 0
    """Runs that broke a guarantee."""
    seen: Counter[str] = Counter()
    """The runs that had each setting, fault and outcome."""
    failures: dict[int, list[str]] = {}
    """The first few, by seed."""


def stress_series(
    seeds: Iterable[int],
    mode: Mode | None = None,
    on_run: Callable[[SeriesReport], None] | None = None,
) -> SeriesReport:
    report = SeriesReport()
    for seed in seeds:
        trial = Trial(draw_series(seed, mode)).play()
        broken = guarantees.violations(trial)
        report.runs += 1
        report.violations += bool(broken)
        report.seen.update({f"setting: {each}" for each in _settings(trial)})
        report.seen.update({f"fault: {each}" for each in trial.happened})
        report.seen.update({f"outcome: {each}" for each in _outcomes(trial)})
        if broken and len(report.failures) < _KEPT_FAILURES:
            report.failures[seed] = broken
        if on_run:
            on_run(report)
    report.seen = Counter(dict(sorted(report.seen.items())))
    return report


def _settings(trial: Trial) -> Iterator[str]:
    scenario, deputies = trial.scenario, trial.scenario.deputies
    yield scenario.termination
    yield f"{len(scenario.agents)} agents"
    settings = {
        "deadline": scenario.deadline,
        "no deputies": not deputies,
        "mutual deputies": any(deputies.get(deputy) == each for each, deputy in deputies.items()),
        "late row": scenario.late,
        "planned rest": scenario.rests,
        "lies about termination": scenario.faults,
    }
    yield from (name for name, holds in settings.items() if holds)


def _outcomes(trial: Trial) -> Iterator[str]:
    scenario = trial.scenario
    replaced: set[str] = set()
    for row in range(1, scenario.rows + 1):
        results = [each[row] for each in trial.results.values() if row in each]
        yield from (result.status for result in results)
        if not (agreed := guarantees.converged(trial, row)):
            continue
        replaced.update(each.agent for each in agreed[0].stand_ins)
        if count := len(agreed[0].stand_ins):
            yield "converged with a stand-in" if count == 1 else "converged with two stand-ins"
        if any(result.run_id != agreed[0].run_id for result in results):
            yield "converged beside a rival attempt"
        if not guarantees.within_bounds(trial) and any(guarantees.two_answers(agreed)):
            yield "two answers, with a liar among three"
    if not guarantees.within_bounds(trial):
        yield "a liar among three, so no promise of one answer"
    if replaced and replaced.intersection(nx.articulation_points(nx.Graph(scenario.edges))):
        yield "converged without a cut vertex"
    if trial.down:
        judged = guarantees.must_converge(trial)
        yield (
            "gone for good, and replaced"
            if judged
            else "gone for good, too soon or too late to judge"
        )
