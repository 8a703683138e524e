"""From what agents left to the result of their run. Nothing here decides for them."""

import statistics
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from adjourn.audit.evidence import pool
from adjourn.audit.examination import explain
from adjourn.daemon.config import RESULT_FILE
from adjourn.errors import InputError
from adjourn.grid.labels import add_labels
from adjourn.grid.results import assemble, buses_of
from adjourn.node.result import AgentResult, AgentSummary
from adjourn.planning.manifest import Manifest, RunDescription
from adjourn.problems.base import Solution
from adjourn.results.audit import Review, public_keys, review, unchecked
from adjourn.results.run_result import GRAVEST_FIRST, RunResult
from adjourn.results.signed_answer import SignedAnswer
from adjourn.results.sums import add_up
from adjourn.status import SUSPENSIONS, Status
from adjourn.termination.protocol import Keys
from adjourn.termination.signing import verify_with

_Run = TypeVar("_Run", bound=RunResult)


def combine(
    manifest: Manifest, results: Mapping[str, AgentResult], missing: Mapping[str, str] | None = None
) -> RunResult:
    for agent, result in results.items():
        check_origin(manifest, agent, result)
        if result.series:
            raise InputError(f"agent {agent} ran a series, whose answers are in its intervals")
    run, found = sum_up(manifest, results, missing or {}, public_keys(manifest, manifest.run_id))
    run.labels = manifest.labels if run.others else {}
    if not has_answer(results, missing or {}):
        return run
    with fitting_together(manifest):
        run = run.model_copy(update=total(manifest, results) | tabulate(manifest, results))
    return unless_misstated(run, found)


def unless_misstated(run: _Run, found: Review | None, stand_ins: Collection[str] = ()) -> _Run:
    """An agent, or whoever handed its result over, may show other figures than were signed.

    One that is made to lie shows what it would really do, so a run with faults is left to `verify`.
    """
    if found and run.vouched and not run.faulty:
        answer = SignedAnswer(run, found, run, stand_ins)
        if fault := next(answer.misstatements(), ""):
            run.status, run.reason = Status.UNCONFIRMED, fault
    return run


def check_origin(manifest: Manifest, agent: str, result: AgentResult) -> None:
    if (result.run_id, result.agent) != (manifest.run_id, agent):
        raise InputError(
            f"the result given for agent {agent} of run {manifest.run_id}"
            f" is that of agent {result.agent} of run {result.run_id}"
        )


def sum_up(
    manifest: Manifest,
    results: Mapping[str, AgentResult],
    missing: Mapping[str, str],
    keys: Keys | None,
) -> tuple[RunResult, Review | None]:
    """How the run ended, without its answer; and what its evidence shows, if it has any."""
    results = _in_order(manifest, results)
    others = [a for a in manifest.addresses if a not in results and a not in missing]
    status, reason = _judge(manifest, results, missing)
    paces = [each.seconds_per_round for each in results.values() if each.seconds_per_round]
    summary_fields = set(AgentSummary.model_fields)
    run = RunResult(
        **{name: getattr(manifest, name) for name in RunDescription.model_fields},
        status=status,
        reason=reason,
        stop_round=max((each.stop_round for each in results.values()), default=None),
        agents={
            agent: AgentSummary(**{name: getattr(each, name) for name in summary_fields})
            for agent, each in results.items()
        },
        missing=dict(missing),
        others=others,
        parts=results if others else {},
        seconds_per_round=statistics.median(paces) if paces else None,
    )
    if has_answer(results, missing) and len(_claims(results)) == 1:
        run.solution_round = max(each.solution_round or 0 for each in results.values()) or None
        run.certificate = next((e.certificate for e in results.values() if e.certificate), None)
    if not keys:
        return run, None
    return run, _audit(run, [each for each in results.values() if each.run_id == keys.run_id], keys)


def _audit(run: RunResult, results: Sequence[AgentResult], keys: Keys) -> Review | None:
    if not (given := {each.agent: each.evidence for each in results if each.evidence}):
        return None
    if run.certificate:
        # A liar's copy could have statements in it that nobody has signed.
        valid = (it for each in results if (it := each.certificate) and not verify_with(it, keys))
        run.certificate = next(valid, run.certificate)
    found = review(run, keys, pool(given.values()), run.certificate, given)
    salts = {agent: it.cost_salts[agent] for agent, it in given.items() if agent in it.cost_salts}
    run.audit, run.suspects, run.evidence = found.audit, found.suspects, found.evidence(salts)
    objections = [f"agent {each.agent}: {each.objection}" for each in results if each.objection]
    if found.suspects and run.status not in (Status.WAITING, *SUSPENSIONS):
        run.status, run.reason = Status.UNCONFIRMED, explain(found.suspects)
    elif objections and run.status in (Status.CONVERGED, Status.UNCONFIRMED):
        run.status, run.reason = Status.UNCONFIRMED, objections[0]
    elif run.status is Status.CONVERGED and (doubts := found.doubts + unchecked(run, given, found)):
        run.status, run.reason = Status.UNCONFIRMED, doubts[0]
    return found


def has_answer(results: Mapping[str, AgentResult], missing: Collection[str]) -> bool:
    return not missing and all(each.cost is not None for each in results.values())


@contextmanager
def fitting_together(manifest: Manifest) -> Iterator[None]:
    try:
        yield
    except (ArithmeticError, LookupError, ValueError) as error:
        raise InputError(
            f"the values in the results of run {manifest.run_id} do not fit together;"
            f" an agent's {RESULT_FILE} is damaged ({type(error).__name__}: {error})"
        ) from None


def _in_order(manifest: Manifest, results: Mapping[str, AgentResult]) -> dict[str, AgentResult]:
    return {agent: results[agent] for agent in manifest.addresses if agent in results}


def _claims(results: Mapping[str, AgentResult]) -> dict[int | None, list[str]]:
    """Which agents hold the iterate of which round (under `async`, of which check)."""
    claims: dict[int | None, list[str]] = {}
    for agent, result in results.items():
        claims.setdefault(result.solution_check or result.solution_round, []).append(agent)
    return claims


def _judge(
    manifest: Manifest, results: Mapping[str, AgentResult], missing: Mapping[str, str]
) -> tuple[Status, str]:
    """A faulty agent's opinion of the stop is ignored, but its iterate is part of the answer."""
    for status in GRAVEST_FIRST:
        ended = [each for each in results.values() if each.status is status]
        if status is Status.UNCONFIRMED:
            ended = [each for each in ended if each.agent not in manifest.faulty]
        if ended:
            worst = max(ended, key=lambda each: each.mismatch or 0.0)
            if status in (Status.ROUND_LIMIT, Status.UNCONFIRMED):
                return status, f"agent {worst.agent}: {worst.reason}"
            return status, worst.reason
    if missing:
        return Status.WAITING, f"no result yet from agent {', '.join(missing)}"
    claims = _claims(results)
    if len(claims) > 1 or None in claims:
        parts = (f"{round_ or 'none'} at {', '.join(agents)}" for round_, agents in claims.items())
        return Status.UNCONFIRMED, f"the agents hold different solution rounds: {'; '.join(parts)}"
    for agent, result in results.items():
        residuals = (result.mismatch, result.price_mismatch)
        # Written so that NaN fails too.
        if not all(each is not None and each <= manifest.tolerance for each in residuals):
            return Status.UNCONFIRMED, f"agent {agent} missed its criterion in the solution round"
        for neighbor, seal in result.seals.items():
            if neighbor in results and results[neighbor].seals.get(agent, seal) != seal:
                return Status.UNCONFIRMED, (
                    f"the results of agents {agent} and {neighbor} do not belong together:"
                    " one is from before the run was started over"
                )
    return Status.CONVERGED, ""


def total(manifest: Manifest, results: Mapping[str, AgentResult]) -> dict[str, Any]:
    """The fields of a RunResult that hold the objective and its error."""
    results = _in_order(manifest, results)
    cost = sum(result.cost or 0.0 for result in results.values())
    answer: dict[str, Any] = {"objective": -cost if manifest.maximize else cost}
    errors = [each.cost_error for each in results.values() if each.cost_error is not None]
    # An owner's own cost is no optimum, so it has no gap.
    if len(errors) == len(manifest.addresses):
        answer["cost_error"] = error = sum(errors)
        # An objective that may be zero cannot be the measure of its own error.
        size = abs(cost) if abs(cost) > error else sum(abs(e.cost or 0.0) for e in results.values())
        answer["estimated_gap"] = error / max(size, error) if error else 0.0
    return answer


def tabulate(
    manifest: Manifest,
    results: Mapping[str, AgentResult],
    left_out: Mapping[str, AgentResult] | None = None,
) -> dict[str, Any]:
    """Those that hold the values. `left_out` has any results at all of agents that have none."""
    results = _in_order(manifest, results)
    if manifest.model:
        solutions = {agent: result.solution() for agent, result in results.items()}
        elsewhere = _far_areas(manifest, solutions, left_out or {})
        tables = assemble(solutions, elsewhere).model_dump(by_alias=True)
        add_labels(tables, manifest.labels, manifest.area_names)
        return tables
    named = {
        part: {
            agent: {name: each.to_numpy().tolist() for name, each in getattr(result, part).items()}
            for agent, result in results.items()
        }
        for part in ("values", "duals", "prices")
    }
    return named | {"sums": add_up(manifest.adders, named)}


def _far_areas(
    manifest: Manifest, solutions: Mapping[str, Solution], left_out: Mapping[str, AgentResult]
) -> dict[int, str]:
    """Whose the buses are that lie in no solution, as far as the links and `left_out` tell."""
    unknown = [a for a in manifest.addresses if a not in solutions and a not in left_out]
    areas: dict[int, str] = {}
    for agent, solution in solutions.items():
        if near := [a for a in unknown if {(a, agent), (agent, a)} & set(manifest.links)]:
            areas |= dict.fromkeys(buses_of(solution)[1], " or ".join(near))
    for agent, result in left_out.items():
        areas |= dict.fromkeys(buses_of(result.solution())[0], agent)
    return areas
