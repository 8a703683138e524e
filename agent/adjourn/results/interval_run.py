"""The whole of one interval of a series, read off what its agents left."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import Field

from adjourn.errors import InputError
from adjourn.node.result import AgentResult
from adjourn.planning.manifest import Manifest, RunDescription
from adjourn.results.audit import public_keys
from adjourn.results.combining import (
    fitting_together,
    has_answer,
    sum_up,
    tabulate,
    total,
    unless_misstated,
)
from adjourn.results.run_result import RunResult
from adjourn.standing.consent import interval_keys, is_given
from adjourn.standing.result import Consent, IntervalResult, interval_id
from adjourn.status import Status
from adjourn.termination.protocol import Keys
from adjourn.wording import amount

Recall = Callable[[str, int], IntervalResult | None]
"""An agent's result of an earlier interval, if it is at hand."""


@dataclass(frozen=True, slots=True)
class Agreed:
    """An interval that converged."""

    number: int
    label: str


class IntervalRun(RunResult):
    """`run_id` is the interval's own. Among `agents`, a stand-in has the absent agent's place."""

    interval: int
    label: str = ""
    seconds: float | None = None
    """The longest that an agent took."""
    stand_ins: list[str] = Field(default_factory=list)
    consents: list[Consent] = Field(default_factory=list)
    held_cost: float | None = None
    """The part of `objective` that is the absent agents'."""
    fallback: Agreed | None = None
    """Unless this one converged: the last interval that did."""
    schedule: "IntervalRun | None" = None
    """The whole of `fallback`, when this interval was asked for alone."""
    parts: dict[str, IntervalResult] = Field(default_factory=dict)  # type: ignore[assignment]


def combine_interval(
    manifest: Manifest,
    number: int,
    results: Mapping[str, IntervalResult],
    missing: Mapping[str, str] | None = None,
    *,
    passed: Collection[str] = (),
    recall: Recall = lambda _agent, _number: None,
) -> IntervalRun:
    """An agent with no result is missing, unless `missing` is given and does not name it: the
    result is then a part, like one owner's. Those in `passed` have gone on, and will leave none.
    """
    _check_origin(manifest, number, results)
    if missing is None:
        missing = {a: "it has left no result" for a in manifest.addresses if a not in results}
    leader = _leader(results)
    consents = _consents(leader, results)
    present = {agent: each for agent, each in results.items() if agent not in consents}
    lacking = {agent: why for agent, why in missing.items() if agent not in consents}
    members: dict[str, AgentResult] = dict(present)
    for agent, consent in consents.items():
        if consent.deputy in present and agent in present[consent.deputy].deputized:
            members[agent] = present[consent.deputy].deputized[agent]
        elif consent.deputy in present or consent.deputy in lacking:
            lacking[agent] = f"its deputy, agent {consent.deputy}, has no result of its stand-in"
    partial = len({*results, *missing}) < len(manifest.addresses)
    # In a part, a stand-in is judged with its deputy, but is not that owner's to account for.
    shown = {a: each for a, each in members.items() if a in results or a in missing}
    keys = keys_of(manifest, manifest.run_id, number, consents.values())

    ending, found = sum_up(manifest, members or results, lacking, keys)
    run = IntervalRun(
        **dict(ending)
        | {
            "run_id": interval_id(manifest.run_id, number, consents),
            "others": [a for a in manifest.addresses if a not in results and a not in missing],
            "parts": dict(results) if partial else {},
        },
        interval=number,
        label=next((each.label for each in results.values() if each.label), ""),
        seconds=max((each.seconds for each in present.values()), default=None),
        stand_ins=[agent for agent in manifest.addresses if agent in consents],
        consents=list(consents.values()),
    )
    run.agents = {a: each for a, each in run.agents.items() if a in shown or not shown}
    if run.status is Status.WAITING and (gone := [a for a in lacking if a in passed]):
        run.status = Status.UNCONFIRMED if members else Status.ABSENT
        run.reason = f"agent {', '.join(gone)} went on with no result of this interval"
    elif run.status is Status.CONVERGED and (doubt := _doubt(manifest, run, results, members)):
        run.status, run.reason = Status.UNCONFIRMED, doubt
    if not shown or not has_answer(shown, lacking):
        return run
    with fitting_together(manifest):
        run = run.model_copy(update=_answer(manifest, run, shown, recall))
    return unless_misstated(run, found, run.stand_ins)


def keys_of(
    run: RunDescription, series_id: str, number: int, consents: Collection[Consent]
) -> Keys | None:
    """The public keys of an interval, unless those of `run` or the deputies are unfit."""
    keys, absent = public_keys(run, series_id), [each.agent for each in consents]
    if not keys or any(it.deputy not in keys.public or it.deputy in absent for it in consents):
        return None
    return interval_keys(keys, interval_id(series_id, number, absent), consents)


def consent_faults(run: RunDescription, series_id: str, interval: IntervalRun) -> list[str]:
    """Why the interval's stand-ins had no right to speak, by the public keys of `run`."""
    known = public_keys(run, series_id)
    keys = known.public if known else {}
    return [
        f"agent {each.deputy} stood in for agent {each.agent} without its valid consent"
        for each in interval.consents
        if not (is_given(each, series_id, keys) and each.interval < interval.interval)
        or each.deputy in interval.stand_ins
        or each.deputy not in keys
    ]


def _check_origin(manifest: Manifest, number: int, results: Mapping[str, IntervalResult]) -> None:
    plain = interval_id(manifest.run_id, number)
    for agent, result in results.items():
        ours = f"{result.run_id}/".startswith(f"{plain}/")
        if not ours or (result.agent, result.interval) != (agent, number):
            raise InputError(
                f"the result given for agent {agent} in interval {plain}"
                f" is that of agent {result.agent} in {result.run_id}"
            )


def _leader(results: Mapping[str, IntervalResult]) -> IntervalResult | None:
    """Whose list of stand-ins counts. An agent that was cut off may have had another."""
    votes = Counter(each.run_id for each in results.values())
    return max(results.values(), key=lambda each: (each.vouched, votes[each.run_id]), default=None)


def _consents(
    leader: IntervalResult | None, results: Mapping[str, IntervalResult]
) -> dict[str, Consent]:
    """A deputy knows best which stand-in it ran."""
    consents = {each.agent: each for each in leader.stand_ins} if leader else {}
    for agent, consent in consents.items():
        told = results[consent.deputy].stand_ins if consent.deputy in results else []
        own = (each for each in told if (each.agent, each.deputy) == (agent, consent.deputy))
        consents[agent] = next(own, consent)
    return consents


def _doubt(
    manifest: Manifest,
    run: IntervalRun,
    results: Mapping[str, IntervalResult],
    members: Mapping[str, AgentResult],
) -> str:
    """Why agents that each converged did not do so together."""
    for agent, result in members.items():
        if (result.run_id, result.agent) != (run.run_id, agent):
            return f"agent {agent} ended interval {result.run_id}, and the others {run.run_id}"
    for agent in run.stand_ins:
        if agent in results and results[agent].vouched:
            return f"agent {agent} converged by itself, and the others with its stand-in"
    return next(iter(consent_faults(manifest, manifest.run_id, run)), "")


def _holds(stand_in: AgentResult) -> bool:
    """A user's fallback model has a cost or constraints of its own. Held values have neither."""
    return not (stand_in.cost or stand_in.duals)


def _answer(
    manifest: Manifest, run: IntervalRun, members: Mapping[str, AgentResult], recall: Recall
) -> dict[str, Any]:
    absent = [each for each in run.consents if each.agent in members]
    if not absent:
        return total(manifest, members) | tabulate(manifest, members)
    holding = [each for each in absent if manifest.model or _holds(members[each.agent])]
    recalled = {each.agent: recall(each.agent, each.interval) for each in holding}
    held = {agent: it for agent, it in recalled.items() if it and it.vouched}
    # A held schedule is not being optimized, so it adds nothing to the error.
    costed = dict(members) | {
        agent: members[agent].model_copy(update={"cost": it.cost}) for agent, it in held.items()
    }
    answer = total(manifest, costed)
    answer["held_cost"] = total(manifest, {c.agent: costed[c.agent] for c in absent})["objective"]
    if unknown := [each for each in holding if each.agent not in held]:
        known = amount(answer["objective"], grid=bool(manifest.model))
        whose = ", ".join(f"agent {each.agent} in interval {each.interval}" for each in unknown)
        why = f"the cost held for {whose} is not at hand; without it the objective is {known}"
        answer = {"reason": "; ".join(filter(None, [run.reason, why]))}
    if not manifest.model:
        return answer | tabulate(manifest, members)
    present = {agent: each for agent, each in members.items() if agent not in run.stand_ins}
    answer |= tabulate(manifest, present, held)
    for agent, result in held.items():
        # Its prices and inner flows are of another interval, and only its dispatch still holds.
        generators = tabulate(manifest, {agent: result})["generators"]
        answer["generators"] += [each | {"held_from": result.interval} for each in generators]
    return answer
