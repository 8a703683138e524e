"""From format 1's records to format 2's: what was sent and judged is worked out, once."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from adjourn.errors import InputError
from adjourn.node.format1.rule import Rule, Slots
from adjourn.problems.base import LocalProblem, SolveError
from adjourn.v1.peer_pb2 import Frame

Decoded = dict[str, Any]

# How every factory's variables were described.
_FROM_A_FACTORY = {
    "penalty": 1.0,
    "tolerance": 1.0,
    "price_tolerance": 1.0,
    "relative": True,
    "cost_tolerance": 1.0,
    "price_limit": math.inf,
}


def migrate(
    old: Decoded,
    old_increments: Sequence[Any],
    problem: LocalProblem,
    variables: Sequence[Mapping[str, Any]],
) -> tuple[Decoded, list[Decoded]]:
    """A checkpoint and its increments. `variables` are a problem file's, or none for a factory."""
    variables = variables or [
        {"name": each.name, "shape": each.shape, **_FROM_A_FACTORY} for each in problem.variables
    ]
    slots = Slots(variables, old["plan"]["neighbors"])
    checkpoint = _checkpoint(old, slots)
    increments = []
    if old_increments:
        rule = Rule(slots, old["plan"], old["consensus"])
        increments = [_increment(rule, *each) for each in old_increments]
    if not old["result"]:
        checkpoint["doubted"] = old["mailbox"]["taken"] + len(increments)
        if getattr(problem, "kind", None) == "convex":
            _rebuild_states(checkpoint, increments, problem)
    return checkpoint, increments


def _checkpoint(old: Decoded, slots: Slots) -> Decoded:
    state = old["consensus"]
    wishes = state["penalties"]["wishes"][0] if state.get("wishing") else None
    sent = slots.offers(state["mine"], wishes)
    candidates = [
        [step, round_, iterate, prices, _judgment(primal, dual, satisfied)]
        for step, round_, iterate, prices, (primal, dual), satisfied in old["history"]["candidates"]
    ]
    kept = ("plan", "round", "solves", "iterate", "result", "mailbox", "termination")
    new = {name: old[name] for name in kept}
    if "check" in old:
        time, prices, sent = old["check"]
        new["check"] = [time, prices]
    return new | {
        "history": old["history"] | {"candidates": candidates},
        "sent": sent,
        "doubted": 0,
        "rule": None,
    }


def _increment(rule: Rule, heard: Mapping[str, bytes], iterate: list[Any] | None) -> Decoded:
    prices = rule.prices()
    judged = rule.update({n: Frame.FromString(frame).round.offer for n, frame in heard.items()})
    sent = rule.offer(np.frombuffer(iterate[0]), iterate[1]) if iterate else rule.offer(None, 0.0)
    return {
        "heard": heard,
        "judgment": _judgment(*judged),
        "prices": prices.tobytes(),
        "iterate": iterate,
        "sent": sent,
    }


def _judgment(mismatch: float, price_mismatch: float, satisfied: bool) -> Decoded:
    return {
        "mismatch": mismatch,
        "price_mismatch": price_mismatch,
        "satisfied": satisfied,
        "gap": math.inf,
    }


def _rebuild_states(checkpoint: Decoded, increments: list[Decoded], problem: LocalProblem) -> None:
    """A convex solver's state began with one number, the target and the penalty."""
    iterates = [candidate[2] for candidate in checkpoint["history"]["candidates"]]
    iterates += [each["iterate"] for each in (checkpoint, *increments) if each["iterate"]]
    # No stopping protocol looks further back, so the history drops all older ones unread.
    window = 5 * checkpoint["plan"]["diameter"] + len(checkpoint["plan"]["list of agents"]) + 2
    for iterate in iterates[-window:]:
        size = np.frombuffer(iterate[0]).size
        target, penalty = np.frombuffer(iterate[2])[1 : 1 + 2 * size].reshape(2, size).copy()
        try:
            iterate[2] = problem.solve(target, penalty, None).state.tobytes()
        except SolveError as error:
            raise InputError(
                f"an earlier release made a solve that this one cannot repeat ({error});"
                " finish the run with that release, or delete every agent's journal and result"
            ) from None
