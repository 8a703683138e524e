"""What a series promises, as checks on a finished trial.

They read the scenario, the results and the script's own record, and trust no id or signature.
"""

from collections.abc import Iterator

from adjourn.simulation.series.scenario import Kind, SeriesScenario
from adjourn.simulation.series.script import Origin
from adjourn.simulation.series.trial import Trial
from adjourn.standing.result import IntervalResult
from adjourn.termination import Mode


def violations(trial: Trial) -> list[str]:
    """Every broken promise, each starting with its kind and a colon."""
    if trial.error:
        return [f"exception: {trial.error}"]
    found = [*_consents(trial)]
    for row in range(1, trial.scenario.rows + 1):
        results = converged(trial, row)
        if within_bounds(trial):
            found += two_answers(results)
        for result in results:
            found += _soundness(trial, result)
    return [*found, *_recovery(trial)]


def converged(trial: Trial, row: int) -> list[IntervalResult]:
    """The honest agents' results that say so."""
    liars = trial.scenario.liars
    results = (each.get(row) for agent, each in trial.results.items() if agent not in liars)
    return [result for result in results if result and result.vouched]


def within_bounds(trial: Trial) -> bool:
    """Two attempts among three agents may have only the liar in common."""
    unbound = trial.scenario.faults or trial.happened & {Kind.TWO_FACES, Kind.RELABEL}
    return len(trial.scenario.agents) != 3 or not unbound


def two_answers(results: list[IntervalResult]) -> Iterator[str]:
    answers = {(each.run_id, *_absent(each), _round(each)): each.agent for each in results}
    if len(answers) > 1:
        told = " and ".join(f"{agent} has {answer}" for answer, agent in answers.items())
        yield f"two answers: in interval {results[0].interval}, {told}"


def _absent(result: IntervalResult) -> list[str]:
    return [each.agent for each in result.stand_ins]


def _round(result: IntervalResult) -> int | None:
    return result.solution_check or result.solution_round


def _soundness(trial: Trial, result: IntervalResult) -> Iterator[str]:
    """Each honest seat solved what the result says, and was satisfied with it."""
    scenario, where = trial.scenario, f"agent {result.agent} in interval {result.interval}"
    origins = dict.fromkeys(scenario.agents, Origin(result.interval))
    origins |= {each.agent: Origin(held=each.interval) for each in result.stand_ins}
    hosts, liars = {each.agent: each.deputy for each in result.stand_ins}, scenario.liars
    seen = {**result.seals, result.agent: result.cost}
    for seat, origin in origins.items():
        if hosts.get(seat, seat) in liars:
            continue
        if seen.get(seat, origin.number) != origin.number:
            yield f"mixed answer: {where} has values of {seat} that are not of {origin}"
        if _round(result) not in trial.script.met.get((result.run_id, seat, origin), ()):
            yield f"early stop: {where} stopped on a round in which {seat} was not satisfied"


def _consents(trial: Trial) -> Iterator[str]:
    deputies, liars = trial.scenario.deputies, trial.scenario.liars
    for (absent, row), caller in trial.first_callers.items():
        if caller != deputies.get(absent):
            yield f"no call: {caller} put {absent} aside in interval {row}, before its deputy did"
    for agent in trial.results.keys() - liars:
        for row, result in trial.results[agent].items():
            for each in result.stand_ins:
                if (each.agent, each.interval) not in trial.script.made:
                    yield f"no consent: {agent} took a stand-in for {each.agent} in interval {row}"


def must_converge(trial: Trial) -> range:
    """The rows that must converge at all the living, with a stand-in only for one that is gone."""
    scenario, last = trial.scenario, trial.scenario.rows
    if not (scenario.deputies or scenario.deadline or scenario.liars or scenario.infeasible):
        # Such agents wait for each other, and lose nothing.
        return range(1, last + 1)
    if not (gone := scenario.gone) or gone not in trial.down:
        return range(last, last + 1)
    if not trial.replaceable:
        return range(0)
    troubled = scenario.mishaps[1:] or scenario.late or scenario.rests or scenario.infeasible
    first = last if troubled or _may_need_longer(scenario) else 1
    return range(max(trial.vanished_in + 1, first), last + 1)


def _may_need_longer(scenario: SeriesScenario) -> bool:
    """Deadlines are drawn with no time for the hold-off that follows a relapse."""
    if not scenario.deadline or scenario.termination is not Mode.FAULT_TOLERANT:
        return False
    unmet = (rounds for rows in scenario.unsatisfied.values() for rounds in rows.values())
    return any(max(rounds, default=0) > len(rounds) for rounds in unmet)


def _recovery(trial: Trial) -> Iterator[str]:
    if not (rows := must_converge(trial)):
        return
    absent = sorted(trial.down)
    for agent in trial.stuck_before_last_row:
        yield f"hang: agent {agent} waits for a later row to end an interval"
    for agent, results in trial.results.items():
        if agent in absent:
            continue
        if missing := set(range(1, trial.scenario.rows + 1)) - results.keys():
            kind = "hang" if trial.scenario.rows in missing else "lost result"
            yield f"{kind}: agent {agent} has no result of interval {min(missing)}"
        for result in filter(None, map(results.get, rows)):
            if not result.vouched or _absent(result) != absent:
                yield (
                    f"no recovery: interval {result.interval} is {result.status} at agent {agent},"
                    f" with stand-ins for {_absent(result)}"
                )
